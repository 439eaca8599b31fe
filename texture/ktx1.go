package texture

import (
	"encoding/binary"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
)

const (
	ktx1HeaderSize = 64
	ktx1ByteOrder  = 0x04030201
)

func (l Loader) parseKTX1(in *input.File, memory *scratch.Arena) (Info, content, error) {
	data := in.Keep(0, ktx1HeaderSize, memory)
	var order binary.ByteOrder = binary.LittleEndian
	if order.Uint32(data[12:]) != ktx1ByteOrder {
		order = binary.BigEndian
		if order.Uint32(data[12:]) != ktx1ByteOrder {
			return Info{}, nil, fail(ErrMalformed, "ambiguous: the byte order mark is %#08x, which is neither order",
				le32(data, 12))
		}
	}
	word := func(at int) uint32 { return order.Uint32(data[at:]) }
	glType, glFormat, glInternalFormat := word(16), word(24), word(28)
	shape := ktxShape{
		width:  word(36),
		height: word(40),
		depth:  word(44),
		layers: word(48),
		faces:  word(52),
		levels: word(56),
	}

	v, err := glView(glInternalFormat, glFormat, glType)
	if err != nil {
		return Info{}, nil, err
	}
	info := ktxInfo(v, pairsAt(in, ktx1HeaderSize, word(60), order))
	if err := shape.apply(&info); err != nil {
		return Info{}, nil, err
	}
	info, _, err = l.admit(info, ErrMalformed)
	if err != nil {
		return Info{}, nil, err
	}

	file := ktx1File{in: in, order: order, info: info, store: storageOf(info.Format, true)}
	file.levels = int(max(shape.levels, 1))
	layout, err := file.choose(ktx1HeaderSize + int64(word(60)))
	if err != nil {
		return Info{}, nil, err
	}
	p := &placement{info: info, store: file.store, extents: make([]extent, info.Levels)}
	for level := range p.extents {
		at := layout.levels[level]
		p.extents[level] = extentAt(at.start, at.end, at.stored, at.layerPitch)
	}
	if order == binary.BigEndian {
		p.wordSize = file.wordSize(glType)
	}
	return info, p, nil
}

type ktx1File struct {
	in     *input.File
	order  binary.ByteOrder
	info   Info
	store  storage
	levels int // as declared
}

// ktx1Padding is one way in which writers lay out a file.
type ktx1Padding struct {
	start       int64 // of the first level's size field
	row, image  int64 // alignments
	followSizes bool  // the next level is where this one's size field says
}

// ktx1Layout is where the levels lie under one ktx1Padding, and the evidence for it.
type ktx1Layout struct {
	levels []ktx1Level
	need   int64 // bytes up to the last texel
	fits   bool  // every texel is within the file
	exact  bool  // and nothing but padding follows
	// found says that each level's size field holds a size that some writer
	// would give it, and agrees that it holds the size under this padding.
	found, agrees bool
}

type ktx1Level struct {
	start, end, layerPitch int64
	stored                 blocks.Grid
}

// choose finds the layout. The specification's stands unless the size fields
// and the file's length bear out another.
func (f *ktx1File) choose(start int64) (ktx1Layout, error) {
	standard := f.walk(ktx1Padding{start: start, row: 4, image: 4})
	if standard.fits && standard.agrees {
		return standard, nil
	}
	var bent ktx1Layout
	for _, padding := range [...]ktx1Padding{
		{start: start, row: 1, image: 4},
		{start: start, row: 1, image: 1},
		{start: blocks.RoundUp(start, 4), row: 4, image: 4},
	} {
		if other := f.walk(padding); other.fits && other.agrees && (!bent.fits || other.exact && !bent.exact) {
			bent = other
		}
	}
	switch {
	case bent.fits && !bent.exact && standard.exact && standard.found:
		return bent, fail(ErrMalformed,
			"ambiguous: the image sizes say that rows are not padded, and the file's length says that they are")
	case bent.fits:
		return bent, nil
	case !standard.fits:
		return standard, truncated("the header and "+f.info.describe(), standard.need, f.in.Size())
	case standard.exact || standard.found || f.levels == 1:
		return standard, nil
	}
	// The levels may be longer than their texels. That is harmless only where
	// the surplus cannot lie between rows or layers.
	if long := f.walk(ktx1Padding{start: start, row: 4, image: 4, followSizes: true}); long.exact {
		if f.info.Layers == 1 && f.info.Depth == 1 && isCompressed(f.info.Format) {
			return long, nil
		}
		return long, fail(ErrMalformed,
			"ambiguous: the levels are longer than their texels, with padding that KTX does not have")
	}
	return standard, nil
}

func (f *ktx1File) walk(p ktx1Padding) ktx1Layout {
	layout := ktx1Layout{levels: make([]ktx1Level, f.levels), found: true, agrees: true}
	layers := int64(f.info.Layers)
	length := f.in.Size()
	plainCube := f.info.Type == TypeCube && !f.info.Array
	at := p.start
	for level := range layout.levels {
		tight := f.store.grid(f.info, level, 0)
		stored := tight.Padded(p.row)
		layerPitch := stored.Size()
		if plainCube {
			layerPitch = blocks.RoundUp(layerPitch, p.image)
		}
		var declared int64
		if at+4 <= length {
			declared = int64(f.order.Uint32(f.in.Peek(at, 4)))
		}
		// Only a plain cube's field should count one face, but writers mix the two up.
		counts := func(g blocks.Grid) bool {
			size := g.Size()
			return declared == size || declared == size*layers || declared == size*layers/int64(f.info.faces())
		}
		layout.agrees = layout.agrees && counts(stored)
		layout.found = layout.found && (counts(tight) || counts(tight.Padded(4)))

		at += 4
		layout.need = at + layerPitch*(layers-1) + stored.Size() - (stored.RowBytes - tight.RowBytes)
		layout.levels[level] = ktx1Level{start: at, end: layout.need, layerPitch: layerPitch, stored: stored}
		size := layerPitch * layers
		if p.followSizes {
			size = max(size, declared)
		}
		at += blocks.RoundUp(size, p.image)
	}
	layout.fits = layout.need <= length
	layout.exact = layout.fits && length <= at && (!p.followSizes || length == at)
	return layout
}

// wordSize is the unit of byte order. The header's glTypeSize repeats it.
func (f *ktx1File) wordSize(glType uint32) int {
	format, _ := f.info.Format.Info()
	switch {
	case format.Compression != "":
		return 1
	case f.store.interleaved.size != 0, glType == glPacked8888, glType == glPacked8888Rev:
		return 4
	case format.PackedBits != 0:
		return int(format.PackedBits / 8)
	}
	return int(format.Components[0].Bits / 8)
}
