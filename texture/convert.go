package texture

import (
	"context"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/texture/internal/input"
)

// convert hands on a band of a file whose texels are not as Vulkan has them: big-endian, or with depth and stencil
// together.
func (p *placement) convert(in band.Band, to *flow) error {
	for aspect := range aspectsOf(p.info.Format).count {
		out := in
		out.Aspect = aspect
		if err := to.place(&out); err != nil {
			return err
		}
		rest := out.Data
		for row := range rowsOfBand(&in) {
			p.convertRow(rest[:out.RowPitch], row, aspect)
			rest = rest[out.RowPitch:]
		}
		if err := to.add(out); err != nil {
			return err
		}
	}
	return nil
}

func (p *placement) convertRow(out, in []byte, aspect int) {
	both := p.store.interleaved
	if both.size == 0 {
		copy(out, in)
		swapWords(out, p.wordSize)
		return
	}
	// The aspect is length bytes at some place in the file's texel, and takes size bytes in Vulkan's.
	at := both.stencilAt
	length := 1
	size := 1
	if aspect == 0 { // depth
		at = both.depthAt
		length = both.depthSize
		size = int(aspectsOf(p.info.Format).blocks[0].Size)
	}
	clear(out) // 24 bits of depth leave a byte over
	// The words are swapped in a copy, since the file's own bytes must not change.
	var room [8]byte
	texel := room[:both.size]
	for len(out) > 0 {
		copy(texel, in)
		swapWords(texel, p.wordSize)
		copy(out[:length], texel[at:])
		out = out[size:]
		in = in[both.size:]
	}
}

// swapWords reverses the bytes of each word.
func swapWords(data []byte, wordSize int) {
	for ; wordSize > 1 && len(data) >= wordSize; data = data[wordSize:] {
		slices.Reverse(data[:wordSize])
	}
}

// convertAll converts all the texels that lie in some data into one slice.
func (p *placement) convertAll(info Info, data []byte) (*Source, error) {
	unconverted := &stored{content: p, data: input.InMemory(data)}
	from := &Source{info: info, stored: unconverted}
	return from.collect(context.Background(), info)
}
