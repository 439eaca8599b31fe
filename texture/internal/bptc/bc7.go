package bptc

import (
	"math/bits"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// mode is the size of each field of a BC7 block, in the order in which they lie.
type mode struct {
	subsets                                   uint
	partitionBits, rotationBits, selectorBits uint
	colourBits, alphaBits                     uint // for each channel of each end
	endsForEachP                              uint // how many ends share a lowest bit; 0 if they have none
	indexBits, secondIndexBits                uint
}

var modes = [8]mode{
	{subsets: 3, partitionBits: 4, colourBits: 4, endsForEachP: 1, indexBits: 3},
	{subsets: 2, partitionBits: 6, colourBits: 6, endsForEachP: 2, indexBits: 3},
	{subsets: 3, partitionBits: 6, colourBits: 5, indexBits: 2},
	{subsets: 2, partitionBits: 6, colourBits: 7, endsForEachP: 1, indexBits: 2},
	{subsets: 1, rotationBits: 2, selectorBits: 1, colourBits: 5, alphaBits: 6, indexBits: 2, secondIndexBits: 3},
	{subsets: 1, rotationBits: 2, colourBits: 7, alphaBits: 8, indexBits: 2, secondIndexBits: 2},
	{subsets: 1, colourBits: 7, alphaBits: 7, endsForEachP: 1, indexBits: 4},
	{subsets: 2, partitionBits: 6, colourBits: 5, alphaBits: 5, endsForEachP: 1, indexBits: 2},
}

const alphaChannel = 3

// BC7 writes RGBA8. A block of the reserved mode is transparent black.
func BC7(out []byte, pitch int, block []byte) {
	number := uint(bits.TrailingZeros8(block[0]))
	if number == uint(len(modes)) {
		for y := range 4 {
			clear(out[y*pitch:][:16])
		}
		return
	}
	m := &modes[number]
	in := blockformat.BitsOf(block)
	in.Take(number + 1)
	partition := PartitionOf(m.subsets, uint(in.Take(m.partitionBits)))
	rotation := uint(in.Take(m.rotationBits))
	secondIsForColour := in.Take(m.selectorBits) == 1
	var ends [8]blockformat.Lanes // two for each subset
	m.readEnds(ends[:2*m.subsets], &in)
	var weights [16]uint8
	readWeights(&weights, &in, m.indexBits, m.subsets, partition)
	if m.secondIndexBits == 0 {
		putSubsets(out, pitch, &ends, partition, &weights)
		return
	}

	var second [16]uint8
	readWeights(&second, &in, m.secondIndexBits, 1, partition)
	// A rotation has alpha change places with red, green or blue. Doing that to the ends does it to every texel.
	channel := (rotation + alphaChannel) % 4
	from := exchangeAlpha(ends[0], channel)
	to := exchangeAlpha(ends[1], channel)
	secondMask := blockformat.Channel(channel)
	if secondIsForColour {
		secondMask = ^secondMask
	}
	for texel := range weights {
		byFirst := blockformat.Mix(from, to, weights[texel])
		bySecond := blockformat.Mix(from, to, second[texel])
		mixed := byFirst&^secondMask | bySecond&secondMask
		le.PutUint32(out[texel/4*pitch+texel%4*4:], rounded(mixed))
	}
}

func rounded(mixed blockformat.Lanes) uint32 { return ((mixed + 32*blockformat.EachLane) >> 6).RGBA8() }

func putSubsets(out []byte, pitch int, ends *[8]blockformat.Lanes, partition *Partition, weights *[16]uint8) {
	subsets := partition.Subsets[:16]
	for y := range 4 {
		row := out[y*pitch:][:16]
		for x := range 4 {
			subset := (subsets[4*y+x] - '0') % 4
			le.PutUint32(row[4*x:], rounded(blockformat.Mix(ends[2*subset], ends[2*subset+1], weights[4*y+x])))
		}
	}
}

func exchangeAlpha(colour blockformat.Lanes, channel uint) blockformat.Lanes {
	difference := (colour>>blockformat.LaneOf(channel) ^ colour>>blockformat.LaneOf(alphaChannel)) & 0xFF
	return colour ^ difference<<blockformat.LaneOf(channel) ^ difference<<blockformat.LaneOf(alphaChannel)
}

// readEnds reads each channel of all the ends in turn, then their lowest bits, and widens them to 8 bits.
func (m *mode) readEnds(ends []blockformat.Lanes, in *blockformat.Bits) {
	count := uint(len(ends))
	for channel, width := range [...]uint{m.colourBits, m.colourBits, m.colourBits, m.alphaBits} {
		values := in.Take(count * width)
		lane := blockformat.LaneOf(uint(channel))
		mask := uint64(1)<<width - 1
		for n := range ends {
			ends[n] |= blockformat.Lanes(values&mask) << lane
			values >>= width & 15
		}
	}
	colourBits, alphaBits := m.colourBits, m.alphaBits
	if m.endsForEachP != 0 {
		shared := m.endsForEachP - 1
		lowest := in.Take(count >> shared)
		for n := range ends {
			ends[n] = ends[n]<<1 | blockformat.Lanes(lowest>>(n>>shared)&1)*blockformat.EachLane
		}
		colourBits++
		alphaBits++
	}
	alphaMask := blockformat.Channel(alphaChannel)
	for n, end := range ends {
		alpha := blockformat.LowBytes
		if m.alphaBits != 0 {
			alpha = widened(end, alphaBits)
		}
		ends[n] = widened(end, colourBits)&^alphaMask | alpha&alphaMask
	}
}

// widened repeats the top bits of each lane below them, from a width of at least 4 to one of 8.
func widened(lanes blockformat.Lanes, width uint) blockformat.Lanes {
	lanes <<= (8 - width) & 15
	return (lanes | lanes>>(width&15)) & blockformat.LowBytes
}
