package etc1s

import (
	"math"
	"math/bits"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// A fit for BC7 is one word. From its lowest bit it holds the two ends of each channel in turn, as mode 5 stores them,
// and from weightsAt the weight of each shade in 2 bits.
const (
	colourBits, alphaBits = 7, 8 // of an end
	channelBits           = 2 * colourBits

	colourEnds = 1<<(3*channelBits) - 1
	lowEnds    = 0x7F | 0x7F<<channelBits | 0x7F<<(2*channelBits)
	weightsAt  = 48
	fitted     = 1 << 63 // tells any fit from an empty slot
)

// putBC7 writes mode 5, whose colour and alpha each have four shades of their own.
func (t *Transcoder) putBC7(out []byte, colours, alphas []reference) {
	// BC7 does not store this bit of the first weight, so it must be 0. If it is not, the ends change places and the
	// weights are inverted, which gives the same texels.
	const anchorTop = 0b10
	for x, block := range colours {
		p := t.patterns[block.selector]
		slot := &t.colourFits[shadeSets*int(block.endpoint)+int(p.used)]
		fit := *slot
		if fit == 0 {
			e := t.codebook.endpoints[block.endpoint]
			fit = fitBC7([][4]int32{e.shades(0), e.shades(1), e.shades(2)}, p.used, colourBits)
			*slot = fit
		}
		colour := fit & colourEnds
		weights := weightsOf(fit, p.colour)
		if weights&anchorTop != 0 {
			colour = swapEnds(colour)
			weights = ^weights
		}

		alpha := uint16(0xFFFF) // both ends are opaque
		alphaWeights := uint32(0)
		if alphas != nil {
			alphaFit := t.alphaFit(alphas[x])
			alpha = uint16(alphaFit)
			alphaWeights = weightsOf(alphaFit, t.patterns[alphas[x].selector].colour)
			if alphaWeights&anchorTop != 0 {
				alpha = bits.ReverseBytes16(alpha)
				alphaWeights = ^alphaWeights
			}
		}
		made := (*[16]byte)(out[16*x : 16*x+16])
		blockformat.PutMode5(made, 0, colour, uint64(alpha), weights, alphaWeights)
	}
}

// swapEnds exchanges the low and the high end of red, green and blue.
func swapEnds(colour uint64) uint64 {
	return (colour&lowEnds)<<colourBits | (colour>>colourBits)&lowEnds
}

// weightsOf replaces each texel's shade by the weight that a fit gives it.
func weightsOf(fit uint64, selector uint32) uint32 {
	low := selector & eachTexel
	high := selector >> 1 & eachTexel
	weights := uint32(fit >> weightsAt)
	// Each term has a 1 at the texels of one shade, and multiplies that by the shade's weight.
	return (eachTexel^(low|high))*(weights&3) |
		(low&^high)*(weights>>2&3) |
		(high&^low)*(weights>>4&3) |
		(low&high)*(weights>>6&3)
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
	brightest := (bits.Len8(used) - 1) & 3
	span := brightness[brightest] - brightness[darkest]
	if span == 0 { // one value, which can be exact
		const allAtWeight1 = 0b01_01_01_01
		for c, shades := range channels {
			fit |= blockformat.ExactInMode5(uint8(shades[darkest])) << (channelBits * c)
		}
		if width == alphaBits {
			fit = uint64(channels[0][darkest]) * 0x0101 // at both ends
		}
		return fitted | allAtWeight1<<weightsAt | fit
	}

	// Shades lie about as the weights do, unless they are clamped; then weights by brightness come nearer.
	const inOrder = 0b11_10_01_00
	var byBrightness uint8
	for n, value := range brightness {
		thirds := (6*(value-brightness[darkest]) + span) / (2 * span) // of the span, rounded
		weight := min(max(thirds, 0), 3)
		byBrightness |= uint8(weight) << (2 * n)
	}
	best := int32(math.MaxInt32)
	for _, weights := range [...]uint8{byBrightness, inOrder} {
		word := fitted | uint64(weights)<<weightsAt
		sum := int32(0)
		for c := range channels {
			ends, squares := fitChannel(&channels[c], used, weights, width)
			word |= ends << (channelBits * c)
			sum += squares
		}
		if sum < best {
			fit = word
			best = sum
		}
		// The second try is spared if it would be the same, or could be no better.
		if weights == inOrder || best == 0 {
			break
		}
	}
	return fit
}

// fitChannel returns the best ends around the line of least squares, and their squared error.
func fitChannel(shades *[4]int32, used, shadeWeights uint8, width uint) (ends uint64, best int32) {
	var weights, values [4]int32
	var count, sumW, sumWW, sumV, sumWV int32 // W is a weight, and V a value
	for n, value := range shades {
		if used>>n&1 == 0 {
			continue
		}
		// These are BC7's weights of 2 bits, in 64ths.
		weight := [...]int32{0, 21, 43, 64}[shadeWeights>>(2*n)&3]
		weights[count&3] = weight
		values[count&3] = value
		count++
		sumW += weight
		sumWW += weight * weight
		sumV += value
		sumWV += weight * value
	}

	// The line is (start + slope*weight) / spread. The caller gives two weights at least, so spread is not 0.
	spread := count*sumWW - sumW*sumW
	start := sumV*sumWW - sumW*sumWV
	slope := count*sumWV - sumW*sumV

	// Each end is rounded down, but not to the highest number, and is tried both there and one above.
	roundedDown := func(scaled int32) int32 {
		value := max(scaled/spread, 0)
		return min(value>>(8-width), 1<<width-2)
	}
	first, second := roundedDown(start), roundedDown(start+64*slope)
	best = math.MaxInt32
	for try := range int32(4) {
		low := first + try&1
		high := second + try>>1

		// A decoder widens the ends to 8 bits by repeating them, and rounds what it mixes.
		from := low<<(8-width) | low>>(2*width-8)
		to := high<<(8-width) | high>>(2*width-8)
		sum := int32(0)
		for n, weight := range weights[:count] {
			decoded := (from*(64-weight) + to*weight + 32) >> 6
			distance := decoded - values[n]
			if width == alphaBits {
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
