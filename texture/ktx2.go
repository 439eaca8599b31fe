package texture

import (
	"encoding/binary"
	"fmt"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture/internal/inflate"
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
	dfdModelAt, dfdTransferAt, dfdFlagsAt = 12, 14, 15
	dfdPremultiplied                      = 1
)

func (l Loader) parseKTX2(data []byte) (*Source, error) {
	shape := ktxShape{
		width: le32(data, 20), height: le32(data, 24), depth: le32(data, 28),
		layers: le32(data, 32), faces: le32(data, 36), levels: le32(data, 40),
	}
	scheme := le32(data, 44)
	// The lengths of these two sections are advisory; the descriptor's is not needed.
	var descriptor []byte
	if at := le32(data, 48); at >= ktx2HeaderSize {
		descriptor = section(data, at, dfdFlagsAt+1)
	}
	pairs := section(data, le32(data, 56), le32(data, 60))

	format := vk.Format(le32(data, 12))
	basis, err := ktx2Basis(format, scheme, descriptor)
	if err != nil {
		return nil, err
	}
	if basis != "" {
		if format = vk.FormatR8G8B8A8Unorm; descriptor[dfdTransferAt] == transferSRGB {
			format = vk.FormatR8G8B8A8SRGB
		}
		shape.levels = max(shape.levels, 1) // as for a compressed format, 0 cannot ask for mips
	}
	v, err := ktx2View(format, descriptor, pairs)
	if err != nil {
		return nil, err
	}
	info := ktxInfo(v, pairs, binary.LittleEndian)
	info.Premultiplied = len(descriptor) > dfdFlagsAt && descriptor[dfdFlagsAt]&dfdPremultiplied != 0
	if err := shape.apply(&info); err != nil {
		return nil, err
	}
	if info, _, err = l.admit(info, ErrMalformed); err != nil {
		return nil, err
	}
	if basis != "" { // a thin texture takes more in blocks than as RGBA8
		inBlocks := info
		inBlocks.Format = vk.FormatASTC4x4UnormBlock
		if _, _, err = l.admit(inBlocks, ErrMalformed); err != nil {
			return nil, err
		}
	}

	levels, err := ktx2Levels(data, info.Levels, int(max(shape.levels, 1)))
	if err != nil {
		return nil, err
	}
	if info.Basis = basis; basis != "" {
		return parseBasis(info, data, levels, scheme, int(shape.levels))
	}
	store := storageOf(info.Format, true)
	if err := unpackKTX2Levels(data, levels, scheme, info, &store); err != nil {
		return nil, err
	}
	runs := make([]run, info.Levels)
	for level := range runs {
		g := store.grid(info, level, 0)
		runs[level] = runAt(levels[level], g, g.Size())
	}
	return store.source(info, runs)
}

// unpackKTX2Levels makes sure that each level holds all its blocks, inflating it if need be.
func unpackKTX2Levels(data []byte, levels [][]byte, scheme uint32, info Info, store *storage) error {
	sizes := make([]int64, info.Levels)
	for level := range sizes {
		sizes[level] = store.grid(info, level, 0).Size() * int64(info.Layers)
	}
	switch scheme {
	case schemeNone:
		return checkKTX2Levels(data, levels, sizes, info, store)
	case schemeZstd:
		return inflateLevels(levels, sizes, "Zstandard", inflate.Zstd{})
	case schemeZlib:
		return inflateLevels(levels, sizes, "ZLIB", inflate.Zlib{})
	}
	return fail(ErrUnsupported, "supercompression scheme %d is not supported; Zstandard (2) and ZLIB (3) are", scheme)
}

func ktx2View(format vk.Format, descriptor, pairs []byte) (view, error) {
	if format != vk.FormatUndefined {
		if info, ok := format.Info(); !ok || len(info.Planes) > 0 {
			return view{}, fail(ErrUnsupported, "the file's format, %v, is unknown or has no layout in KTX2", format)
		}
		return view{format: format}, nil
	}
	// A writer that knows no Vulkan name for its format gives another API's.
	if gl := ktxValue(pairs, binary.LittleEndian, "KTXglFormat"); len(gl) >= 12 {
		return glView(le32(gl, 0), le32(gl, 4), le32(gl, 8))
	}
	if dxgi := ktxValue(pairs, binary.LittleEndian, "KTXdxgiFormat__"); len(dxgi) >= 4 {
		if v, err := dxgiView(le32(dxgi, 0)); err != nil || aspectsOf(v.format).count == 1 {
			return v, err
		}
	}
	return view{}, fail(ErrUnsupported, "the file's format (colour model %d) has no Vulkan equivalent", descriptor[dfdModelAt])
}

// ktx2Levels returns the bytes from the start of each level that is kept to the
// start of whichever level follows it. The index's lengths are advisory.
func ktx2Levels(data []byte, kept, declared int) ([][]byte, error) {
	indexEnd := ktx2HeaderSize + declared*ktx2IndexEntrySize
	if len(data) < indexEnd {
		return nil, truncated("the level index", int64(indexEnd), len(data))
	}
	offset := func(level int) uint64 {
		return binary.LittleEndian.Uint64(data[ktx2HeaderSize+level*ktx2IndexEntrySize:])
	}
	for level := range declared {
		if start := offset(level); start < uint64(indexEnd) {
			return nil, fail(ErrMalformed, "level %d starts at byte %d, inside the header", level, start)
		} else if start >= uint64(len(data)) {
			return nil, fail(ErrMalformed, "truncated: level %d starts at byte %d, and the file has %d", level, start, len(data))
		}
	}
	levels := make([][]byte, kept)
	for level := range levels {
		start, end := offset(level), uint64(len(data))
		for other := range kept {
			if other != level && offset(other) >= start {
				end = min(end, offset(other))
			}
		}
		levels[level] = data[start:end]
	}
	return levels, nil
}

func checkKTX2Levels(data []byte, levels [][]byte, sizes []int64, info Info, store *storage) error {
	for level, size := range sizes {
		if int64(len(levels[level])) < size {
			return truncated(fmt.Sprintf("level %d", level), size, len(levels[level]))
		}
		// A length that fits KTX 1's padded rows, and is more than padding at the
		// end would explain, leaves two ways to read the level.
		declared := binary.LittleEndian.Uint64(data[ktx2HeaderSize+level*ktx2IndexEntrySize+8:])
		padded := store.grid(info, level, 0).Padded(4).Size() * int64(info.Layers)
		if declared == uint64(padded) && padded <= int64(len(levels[level])) && padded > blocks.RoundUp(size, 4*int64(store.aspects.blocks[0].Size)) {
			return fail(ErrMalformed, "ambiguous: level %d has %d bytes, as if its rows were padded, but KTX2 packs them into %d", level, declared, size)
		}
	}
	return nil
}

// inflateLevels replaces each level with what it inflates to. The levels share
// one allocation, in order.
func inflateLevels(levels [][]byte, sizes []int64, name string, codec inflate.Codec) error {
	levelError := func(level int, err error) error {
		return within(fmt.Sprintf("the %s data of level %d", name, level), err, ErrMalformed)
	}
	var total int64
	var compressed int
	for level, size := range sizes {
		total, compressed = total+size, compressed+len(levels[level])
	}
	if int64(int(total)) != total {
		return fail(ErrTooLarge, "%d bytes are too many to address", total)
	}
	if !inflate.Plausible(total, compressed) {
		for level, size := range sizes {
			if err := codec.Prove(levels[level], size); err != nil {
				return levelError(level, err)
			}
		}
	}
	rest := make([]byte, total)
	for level, size := range sizes {
		if err := codec.Inflate(rest[:size], levels[level]); err != nil {
			return levelError(level, err)
		}
		levels[level], rest = rest[:size], rest[size:]
	}
	return nil
}
