package etc1s

import (
	"math"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// etcPattern puts the texels column by column. For alpha they get 3 bits each, and the first is highest.
func etcPattern(selector uint32, alpha bool) (p pattern) {
	exchange := func(mask uint32, by uint) {
		change := (selector ^ selector>>by) & mask
		selector ^= change | change<<by
	}
	exchange(0x00CC00CC, 6)
	exchange(0x0000F0F0, 12)
	for at := 0; alpha && at < 32; at += 2 {
		p.alpha = p.alpha<<3 | uint64(selector>>at&3)
	}
	p.used = shadesIn(selector)
	// These gather each texel's low bit into the lower half, and its high bit into the upper.
	exchange(0x22222222, 1)
	exchange(0x0C0C0C0C, 2)
	exchange(0x00F000F0, 4)
	exchange(0x0000FF00, 8)
	p.colour = uint32(blockformat.ETC1Indices(uint16(selector>>16), uint16(selector)))
	return p
}

// putETC loses nothing of colour, since ETC1S is a part of ETC1.
func (t *Transcoder) putETC(out []byte, colours, alphas []reference) {
	endpoints := t.codebook.endpoints
	patterns := t.patterns
	size := len(out) / len(colours)
	for x, block := range colours {
		const differential = 1 << 33
		e := &endpoints[block.endpoint]
		at := size*x + size - 8
		be.PutUint64(out[at:at+8], uint64(e.base[0])<<59|uint64(e.base[1])<<51|uint64(e.base[2])<<43|
			uint64(e.intensity)*(1<<37|1<<34)|differential|uint64(patterns[block.selector].colour))
	}
	for x := 0; t.format == blockformat.ETC2 && x < len(colours); x++ {
		word := blockformat.FlatAlpha(255)
		if alphas != nil {
			word = t.eac(alphas[x])
		}
		be.PutUint64(out[16*x:], word)
	}
}

func (t *Transcoder) eac(block reference) uint64 {
	const each = 0o1111111111111111
	fit := t.alphaFit(block)
	shades := t.patterns[block.selector].alpha
	low := shades & each
	high := shades >> 1 & each
	return fit>>48<<48 | (each^(low|high))*(fit&7) | low&^high*(fit>>3&7) | high&^low*(fit>>6&7) | low&high*(fit>>9&7)
}

// fitEAC returns the header that comes nearest to the shades in use, above the index of each shade.
func fitEAC(shades [4]int32, used uint8) (fit uint64) {
	least, most, best := int32(255), int32(0), int32(math.MaxInt32)
	for n, shade := range shades {
		if used>>n&1 != 0 {
			least = min(least, shade)
			most = max(most, shade)
		}
	}
	if least == most {
		return blockformat.FlatAlpha(uint8(least))
	}
	for table := range int32(16) {
		spanning := (most - least) / (2*blockformat.Reach(table) - 1)
		for multiplier := max(spanning, 1); multiplier <= min(spanning+2, 15); multiplier++ {
			centred := blockformat.Centred(least, most, multiplier, table)
			for base := max(centred.Base-2, 0); base <= min(centred.Base+2, 255); base++ {
				choice := blockformat.Alpha{Base: base, Multiplier: multiplier, Table: table}
				values := choice.Values()
				word := choice.Header()
				sum := int32(0)
				for n, shade := range shades {
					if used>>n&1 != 0 {
						index, distance := blockformat.Nearest(&values, shade)
						distance *= alphaPenalty(shade)
						word = word | uint64(index)<<(3*n)
						sum = sum + distance*distance
					}
				}
				if sum < best {
					fit = word
					best = sum
				}
			}
		}
		if best == 0 {
			break
		}
	}
	return fit
}
