package etc1s

import (
	"math"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// exchanged swaps the bits under a mask with those that lie some places above them.
func exchanged(word, mask uint32, by uint) uint32 {
	change := (word ^ word>>by) & mask
	return word ^ (change | change<<by)
}

// transposed turns a selector's rows into columns.
func transposed(selector uint32) uint32 {
	selector = exchanged(selector, 0x00CC00CC, 6) // texels, within each square of four
	return exchanged(selector, 0x0000F0F0, 12)    // and then the squares
}

// etcPattern puts the texels column by column. For alpha they get 3 bits each, and the first is highest.
func etcPattern(selector uint32, alpha bool) (p pattern) {
	columns := transposed(selector)
	if alpha {
		for at := 0; at < 32; at += 2 {
			p.alpha = p.alpha<<3 | uint64(columns>>at&3)
		}
	}
	p.used = shadesIn(columns)

	// These gather each texel's low bit into the lower half, and its high bit into the upper. Each step doubles the
	// length of the runs of like bits.
	planes := exchanged(columns, 0x22222222, 1)
	planes = exchanged(planes, 0x0C0C0C0C, 2)
	planes = exchanged(planes, 0x00F000F0, 4)
	planes = exchanged(planes, 0x0000FF00, 8)
	high, low := uint16(planes>>16), uint16(planes)
	p.colour = uint32(blockformat.ETC1Indices(high, low))
	return p
}

// putETC loses nothing of colour, since ETC1S is a part of ETC1.
func (t *Transcoder) putETC(out []byte, colours, alphas []reference) {
	endpoints := t.codebook.endpoints
	patterns := t.patterns
	size := len(out) / len(colours)
	for x, block := range colours {
		// Both halves have one base and one table. The block is differential, and each channel's 5 bits lie above a
		// difference of 0.
		e := &endpoints[block.endpoint]
		base := uint64(e.base[0])<<16 | uint64(e.base[1])<<8 | uint64(e.base[2])
		control := blockformat.ETC1Control(uint64(e.intensity), uint64(e.intensity), 1, 0)
		indices := uint64(patterns[block.selector].colour)

		at := size*x + size - 8 // after alpha, if the format has it
		be.PutUint64(out[at:at+8], base<<(blockformat.ETC1ColoursAt+3)|control|indices)
	}
	if t.format != blockformat.ETC2 {
		return
	}
	for x := range colours {
		word := blockformat.FlatAlpha(255)
		if alphas != nil {
			word = t.eac(alphas[x])
		}
		be.PutUint64(out[16*x:], word)
	}
}

// eac returns the block of EAC for one of an alpha slice.
func (t *Transcoder) eac(block reference) uint64 {
	const headerMask = 0xFFFF << 48
	fit := t.alphaFit(block)
	return fit&headerMask | indicesOf(fit, t.patterns[block.selector].alpha)
}

// indicesOf replaces each texel's shade by the index that a fit gives it. Both take 3 bits, which is an octal digit.
func indicesOf(fit, shades uint64) uint64 {
	const each = 0o1111111111111111
	low := shades & each
	high := shades >> 1 & each
	// Each term has a 1 at the texels of one shade, and multiplies that by the shade's index.
	return (each^(low|high))*(fit&7) |
		(low&^high)*(fit>>3&7) |
		(high&^low)*(fit>>6&7) |
		(low&high)*(fit>>9&7)
}

// fitEAC returns the header that comes nearest to the shades in use, above the index of each shade.
func fitEAC(shades [4]int32, used uint8) (fit uint64) {
	least, most := int32(255), int32(0)
	for n, shade := range shades {
		if used>>n&1 != 0 {
			least = min(least, shade)
			most = max(most, shade)
		}
	}
	if least == most {
		return blockformat.FlatAlpha(uint8(least))
	}

	// Every table is tried, with the multipliers at which it about spans the shades, and the bases near their centre.
	best := int32(math.MaxInt32)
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
					if used>>n&1 == 0 {
						continue
					}
					index, distance := blockformat.Nearest(&values, shade)
					distance *= alphaPenalty(shade)
					word |= uint64(index) << (3 * n)
					sum += distance * distance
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
