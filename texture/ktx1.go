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
	order, err := ktx1Order(data)
	if err != nil {
		return Info{}, nil, err
	}
	word := func(at int) uint32 { return order.Uint32(data[at:]) }
	glType := word(16)
	glFormat := word(24)
	glInternalFormat := word(28)
	pairsLength := word(60)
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
	pairs := pairsAt(in, ktx1HeaderSize, pairsLength, order)
	info := ktxInfo(v, pairs)
	if err := shape.apply(&info); err != nil {
		return Info{}, nil, err
	}
	info, _, err = l.admit(info, ErrMalformed)
	if err != nil {
		return Info{}, nil, err
	}

	file := ktx1File{in: in, order: order, info: info, store: storageOf(info.Format, true)}
	file.levels = int(max(shape.levels, 1))
	layout, err := file.choose(ktx1HeaderSize + int64(pairsLength))
	if err != nil {
		return Info{}, nil, err
	}
	p := &placement{info: info, store: file.store, sections: make([]section, info.Levels)}
	for level := range p.sections {
		at := layout.levels[level]
		p.sections[level] = sectionAt(at.start, at.end, at.stored, at.layerPitch)
	}
	if order == binary.BigEndian {
		p.wordSize = file.wordSize(glType)
	}
	return info, p, nil
}

// ktx1Order finds the byte order in which the header's mark reads as it should.
func ktx1Order(header []byte) (binary.ByteOrder, error) {
	mark := header[12:]
	switch {
	case binary.LittleEndian.Uint32(mark) == ktx1ByteOrder:
		return binary.LittleEndian, nil
	case binary.BigEndian.Uint32(mark) == ktx1ByteOrder:
		return binary.BigEndian, nil
	}
	return nil, fail(ErrMalformed, "ambiguous: the byte order mark is %#08x, which is neither order", le32(mark, 0))
}

// ktx1File is a file whose levels are being looked for. It has no index: each level follows a field with its size.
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
	var bent ktx1Layout // the best of the layouts that the specification does not allow
	for _, padding := range [...]ktx1Padding{
		{start: start, row: 1, image: 4},                    // rows are not padded
		{start: start, row: 1, image: 1},                    // nothing is
		{start: blocks.RoundUp(start, 4), row: 4, image: 4}, // the length of the pairs leaves out their padding
	} {
		other := f.walk(padding)
		better := !bent.fits || other.exact && !bent.exact
		if other.fits && other.agrees && better {
			bent = other
		}
	}
	switch {
	case bent.fits && !bent.exact && standard.exact && standard.found:
		const complaint = "ambiguous: the image sizes say that rows are not padded, " +
			"and the file's length says that they are"
		return bent, fail(ErrMalformed, complaint)
	case bent.fits:
		return bent, nil
	case !standard.fits:
		return standard, truncated("the header and "+f.info.describe(), standard.need, f.in.Size())
	case standard.exact || standard.found || f.levels == 1:
		return standard, nil
	}
	// The levels may be longer than their texels. That is harmless only where
	// the surplus cannot lie between rows or layers.
	long := f.walk(ktx1Padding{start: start, row: 4, image: 4, followSizes: true})
	if !long.exact {
		return standard, nil
	}
	if f.info.Layers == 1 && f.info.Depth == 1 && isCompressed(f.info.Format) {
		return long, nil
	}
	const complaint = "ambiguous: the levels are longer than their texels, with padding that KTX does not have"
	return long, fail(ErrMalformed, complaint)
}

// walk goes through the levels as if the file had one kind of padding, and notes how well that holds up.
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
		if plainCube { // the specification's cubePadding
			layerPitch = blocks.RoundUp(layerPitch, p.image)
		}
		var declared int64
		if at+4 <= length {
			field := f.in.Peek(at, 4)
			declared = int64(f.order.Uint32(field))
		}
		// Only a plain cube's field should count one face, but writers mix the two up.
		counts := func(g blocks.Grid) bool {
			size := g.Size()
			return declared == size || declared == size*layers || declared == size*layers/int64(f.info.faces())
		}
		layout.agrees = layout.agrees && counts(stored)
		layout.found = layout.found && (counts(tight) || counts(tight.Padded(4)))

		at += 4
		// The padding of the very last row need not be in the file.
		lastLayer := at + layerPitch*(layers-1)
		rowPadding := stored.RowBytes - tight.RowBytes
		layout.need = lastLayer + stored.Size() - rowPadding
		layout.levels[level] = ktx1Level{start: at, end: layout.need, layerPitch: layerPitch, stored: stored}
		size := layerPitch * layers
		if p.followSizes {
			size = max(size, declared)
		}
		at += blocks.RoundUp(size, p.image) // the specification's mipPadding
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
