package texture

import (
	"encoding/binary"
	"fmt"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/inflate"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/vk"
)

const (
	ktx2HeaderSize     = 80
	ktx2IndexEntrySize = 24

	schemeNone    = 0
	schemeBasisLZ = 1
	schemeZstd    = 2
	schemeZlib    = 3

	// Offsets in the data format descriptor, and its one flag.
	dfdModelAt       = 12
	dfdTransferAt    = 14
	dfdFlagsAt       = 15
	dfdPremultiplied = 1
)

func (l Loader) parseKTX2(file *input.File, memory *scratch.Arena) (Info, content, error) {
	data := file.Keep(0, ktx2HeaderSize+maxFileLevels*ktx2IndexEntrySize, memory) // with the level index
	format := vk.Format(le32(data, 12))
	shape := ktxShape{
		width:  le32(data, 20),
		height: le32(data, 24),
		depth:  le32(data, 28),
		layers: le32(data, 32),
		faces:  le32(data, 36),
		levels: le32(data, 40),
	}
	scheme := le32(data, 44)
	descriptorAt := le32(data, 48)
	pairsStart := le32(data, 56)
	pairsLength := le32(data, 60)

	// The lengths of these two sections are advisory; the descriptor's is not needed.
	var descriptor []byte
	if descriptorAt >= ktx2HeaderSize {
		descriptor = file.Keep(int64(descriptorAt), dfdFlagsAt+1, memory)
	}
	pairs := pairsAt(file, pairsStart, pairsLength, binary.LittleEndian)

	basis, err := ktx2Basis(format, scheme, descriptor)
	if err != nil {
		return Info{}, nil, err
	}
	if basis != "" { // it counts as having alpha until readBasis has looked
		format = vk.FormatR8G8B8A8Unorm
		if descriptor[dfdTransferAt] == transferSRGB {
			format = vk.FormatR8G8B8A8SRGB
		}
		shape.levels = max(shape.levels, 1) // as for a compressed format, 0 cannot ask for mips
	}
	v, err := ktx2View(format, descriptor, pairs)
	if err != nil {
		return Info{}, nil, err
	}
	info := ktxInfo(v, pairs)
	info.Premultiplied = len(descriptor) > dfdFlagsAt && descriptor[dfdFlagsAt]&dfdPremultiplied != 0
	if err := shape.apply(&info); err != nil {
		return Info{}, nil, err
	}
	info, _, err = l.admit(info, ErrMalformed)
	if err != nil {
		return Info{}, nil, err
	}
	if basis != "" { // a thin texture takes more in blocks than as RGBA8
		inBlocks := info
		inBlocks.Format = vk.FormatASTC4x4UnormBlock
		_, _, err = l.admit(inBlocks, ErrMalformed)
		if err != nil {
			return Info{}, nil, err
		}
	}

	k := ktx2File{in: file, memory: memory, header: data, scheme: scheme, declaredLevels: int(max(shape.levels, 1))}
	if err := k.findLevels(info.Levels); err != nil {
		return Info{}, nil, err
	}
	if basis != "" {
		info.Basis = basis
		return k.readBasis(info)
	}
	p, err := k.placeLevels(info)
	return info, p, err
}

// ktx2File is a file whose header is being read.
type ktx2File struct {
	in             *input.File
	memory         *scratch.Arena
	header         []byte
	scheme         uint32
	declaredLevels int
	levels         []section // those that are kept
}

// placeLevels makes sure, as far as it can without inflating them, that the levels hold all their blocks.
func (k *ktx2File) placeLevels(info Info) (*placement, error) {
	p := &placement{info: info, store: storageOf(info.Format, true), sections: k.levels}
	for level, e := range p.sections {
		g := p.store.grid(info, level, 0)
		p.sections[level] = sectionAt(e.start, e.end, g, g.Size())
	}
	switch k.scheme {
	case schemeNone:
		return p, k.checkLevels(p)
	case schemeZstd:
		p.codec = inflate.Zstd{}
		p.codecName = "Zstandard"
	case schemeZlib:
		p.codec = inflate.Zlib{}
		p.codecName = "ZLIB"
	default:
		const complaint = "supercompression scheme %d is not supported; Zstandard (2) and ZLIB (3) are"
		return nil, fail(ErrUnsupported, complaint, k.scheme)
	}
	return p, p.prove(k.in, k.memory)
}

// ktx2View returns the format that the header names, or else the one that the key/value data does.
func ktx2View(format vk.Format, descriptor []byte, pairs ktxPairs) (view, error) {
	if format != vk.FormatUndefined {
		if info, ok := format.Info(); !ok || len(info.Planes) > 0 {
			return view{}, fail(ErrUnsupported, "the file's format, %v, is unknown or has no layout in KTX2", format)
		}
		return view{format: format}, nil
	}
	// A writer that knows no Vulkan name for its format gives another API's.
	if gl := pairs.value("KTXglFormat"); len(gl) >= 12 {
		internal, pixelFormat, glType := le32(gl, 0), le32(gl, 4), le32(gl, 8)
		return glView(internal, pixelFormat, glType)
	}
	if dxgi := pairs.value("KTXdxgiFormat__"); len(dxgi) >= 4 {
		v, err := dxgiView(le32(dxgi, 0))
		if err != nil {
			return view{}, err
		}
		// Planes have no layout in KTX2, and DXGI may not order depth and stencil as KTX does.
		if aspectsOf(v.format).count == 1 {
			return v, nil
		}
	}
	const complaint = "the file's format (colour model %d) has no Vulkan equivalent"
	return view{}, fail(ErrUnsupported, complaint, descriptor[dfdModelAt]) // ktx2Basis has seen that it is there
}

// indexEntry returns where the index says that a level starts, and its length, which is advisory.
func (k *ktx2File) indexEntry(level int) (start, length uint64) {
	entry := k.header[ktx2HeaderSize+level*ktx2IndexEntrySize:]
	return binary.LittleEndian.Uint64(entry), binary.LittleEndian.Uint64(entry[8:])
}

// findLevels takes each level that is kept to end where the next one in the file starts.
func (k *ktx2File) findLevels(kept int) error {
	indexEnd := int64(ktx2HeaderSize + k.declaredLevels*ktx2IndexEntrySize)
	size := k.in.Size()
	if size < indexEnd {
		return truncated("the level index", indexEnd, size)
	}
	k.levels = make([]section, kept)
	for level := range k.declaredLevels {
		start, _ := k.indexEntry(level)
		switch {
		case start < uint64(indexEnd):
			return fail(ErrMalformed, "level %d starts at byte %d, inside the header", level, start)
		case start >= uint64(size):
			return fail(ErrMalformed, "truncated: level %d starts at byte %d, and the file has %d", level, start, size)
		case level < kept:
			k.levels[level] = section{start: int64(start), end: size}
		}
	}
	// The specification puts the smallest level first, but no order is counted on.
	for level := range k.levels {
		e := &k.levels[level]
		for other := range k.levels {
			if start := k.levels[other].start; other != level && start >= e.start {
				e.end = min(e.end, start)
			}
		}
	}
	return nil
}

// checkLevels makes sure that levels which are not supercompressed are long enough, and can be read in only one way.
func (k *ktx2File) checkLevels(p *placement) error {
	for level, e := range p.sections {
		size := p.inflatedSize(level)
		have := e.end - e.start
		if have < size {
			return truncated(fmt.Sprintf("level %d", level), size, have)
		}
		// A length that fits KTX 1's padded rows, and is more than padding at the
		// end would explain, leaves two ways to read the level.
		_, declared := k.indexEntry(level)
		paddedLayer := p.store.grid(p.info, level, 0).Padded(4)
		padded := paddedLayer.Size() * int64(p.info.Layers)
		blockSize := int64(p.store.aspects.blocks[0].Size)
		explained := blocks.RoundUp(size, 4*blockSize)
		if declared == uint64(padded) && padded <= have && padded > explained {
			const complaint = "ambiguous: level %d has %d bytes, as if its rows were padded, " +
				"but KTX2 packs them into %d"
			return fail(ErrMalformed, complaint, level, declared, size)
		}
	}
	return nil
}
