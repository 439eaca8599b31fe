package etc1s

import (
	"math"
	"math/bits"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// A fit for BC7 holds the two ends of each channel in turn, and from weightsAt the weight of each shade.
const (
	weightsAt = 48
	lowEnds   = 0x7F | 0x7F<<14 | 0x7F<<28
	fitted    = 1 << 63
)

// putBC7 writes mode 5, whose colour and alpha each have four shades of their own.
func (t *Transcoder) putBC7(out []byte, colours, alphas []reference) {
	for x, block := range colours {
		p := t.patterns[block.selector]
		slot := &t.colourFits[16*int(block.endpoint)+int(p.used)]
		fit := *slot
		if fit == 0 {
			e := t.codebook.endpoints[block.endpoint]
			fit = fitBC7([][4]int32{e.shades(0), e.shades(1), e.shades(2)}, p.used, 7)
			*slot = fit
		}
		// The first weight must be in the lower half, or else the ends change places.
		colour, weights := fit&(1<<42-1), weightsOf(fit, p.colour)
		if weights&2 != 0 {
			colour = colour&lowEnds<<7 | colour>>7&lowEnds
			weights = ^weights
		}
		alpha := uint16(0xFFFF)
		alphaWeights := uint32(0)
		if alphas != nil {
			fit := t.alphaFit(alphas[x])
			alpha = uint16(fit)
			alphaWeights = weightsOf(fit, t.patterns[alphas[x].selector].colour)
			if alphaWeights&2 != 0 {
				alpha = bits.ReverseBytes16(alpha)
				alphaWeights = ^alphaWeights
			}
		}
		blockformat.PutMode5((*[16]byte)(out[16*x:16*x+16]), 0, colour, uint64(alpha), weights, alphaWeights)
	}
}

func weightsOf(fit uint64, selector uint32) uint32 {
	low := selector & lowBits
	high := selector >> 1 & lowBits
	weights := uint32(fit >> weightsAt)
	return (lowBits^(low|high))*(weights&3) | low&^high*(weights>>2&3) | high&^low*(weights>>4&3) |
		low&high*(weights>>6&3)
}

// fitBC7 fits the shades in use of some channels, with ends of some bits.
func fitBC7(channels [][4]int32, used uint8, width uint) (fit uint64) {
	var brightness [4]int32
	for _, shades := range channels {
		for n, shade := range shades {
			brightness[n] += shade
		}
	}
	darkest := bits.TrailingZeros8(used) & 3
	span := brightness[(bits.Len8(used)-1)&3]
	span -= brightness[darkest]
	if span == 0 { // one value, which can be exact
		for c, shades := range channels {
			fit |= blockformat.ExactInMode5(uint8(shades[darkest])) << (14 * c)
		}
		if width == 8 {
			fit = uint64(channels[0][darkest]) * 0x101
		}
		return fitted | 0b01010101<<weightsAt | fit
	}
	// Shades lie about as the weights do, unless they are clamped; then weights by brightness come nearer.
	inOrder, byBrightness := uint8(0b11100100), uint8(0)
	for n, value := range brightness {
		byBrightness |= uint8(min(max((6*(value-brightness[darkest])+span)/(2*span), 0), 3)) << (2 * n)
	}
	best := int32(math.MaxInt32)
	for _, weights := range [...]uint8{byBrightness, inOrder} {
		word := fitted | uint64(weights)<<weightsAt
		sum := int32(0)
		for c := range channels {
			ends, squares := fitChannel(&channels[c], used, weights, width)
			word = word | ends<<(14*c)
			sum = sum + squares
		}
		if sum < best {
			fit = word
			best = sum
		}
		if weights == inOrder || best == 0 {
			break
		}
	}
	return fit
}

// fitChannel returns the best ends around the line of least squares, and their squared error.
func fitChannel(shades *[4]int32, used, shadeWeights uint8, width uint) (ends uint64, best int32) {
	var weights, values [4]int32
	var count, sumW, sumWW, sumV, sumWV int32
	for n, value := range shades {
		if used>>n&1 != 0 {
			weight := [...]int32{0, 21, 43, 64}[shadeWeights>>(2*n)&3]
			weights[count&3], values[count&3] = weight, value
			count = count + 1
			sumW = sumW + weight
			sumWW = sumWW + weight*weight
			sumV = sumV + value
			sumWV = sumWV + weight*value
		}
	}
	spread, start := count*sumWW-sumW*sumW, sumV*sumWW-sumW*sumWV
	below := func(value int32) int32 { return min(max(value/spread, 0)>>(8-width), 1<<width-2) }
	first, second := below(start), below(start+64*(count*sumWV-sumW*sumV))
	best = math.MaxInt32
	for try := range int32(4) {
		low := first + try&1
		high := second + try>>1
		sum := int32(0)
		from := low<<(8-width) | low>>(2*width-8)
		to := high<<(8-width) | high>>(2*width-8)
		for n, weight := range weights[:count] {
			distance := (from*(64-weight)+to*weight+32)>>6 - values[n]
			if width == 8 {
				distance *= alphaPenalty(values[n])
			}
			sum += distance * distance
		}
		if sum < best {
			ends = uint64(low | high<<width)
			best = sum
		}
	}
	return ends, best
}
