package texture

import (
	"cmp"
	"math/bits"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
)

const (
	ddsHeaderSize = 128
	ddsDX10Size   = 20

	// In the header's flags.
	ddsHasMipCount = 0x20000
	ddsHasDepth    = 0x800000
	// In its caps and caps2.
	ddsMipmap   = 0x400000
	ddsCube     = 0x200
	ddsAllFaces = 0xFC00
	ddsVolume   = 0x200000
	// In the DX10 header.
	dx10Texture1D, dx10Texture2D, dx10Texture3D = 2, 3, 4
	dx10Cube                                    = 0x4
	dx10AlphaMode, dx10Premultiplied            = 0x7, 2
)

type ddsHeader struct {
	flags, height, width, pitch, depth, levels, caps, caps2 uint32

	dx10                       bool
	dimension, misc, arraySize uint32
}

// ddsReading is one way to take a header, whose flags and counts can disagree.
type ddsReading struct {
	kind     Type
	layers   int64
	levels   uint32
	rowAlign int64
}

func (l Loader) parseDDS(file *input.File, _ *scratch.Arena) (Info, content, error) {
	data := file.Peek(0, ddsHeaderSize+ddsDX10Size)
	h := ddsHeader{
		flags: le32(data, 8), height: le32(data, 12), width: le32(data, 16), pitch: le32(data, 20),
		depth: le32(data, 24), levels: le32(data, 28), caps: le32(data, 108), caps2: le32(data, 112),
		dx10: string(data[84:88]) == "DX10",
	}
	var (
		v             view
		premultiplied bool
		err           error
	)
	start := int64(ddsHeaderSize)
	if h.dx10 {
		extra := data[ddsHeaderSize:]
		if len(extra) < ddsDX10Size {
			return Info{}, nil, truncated("the DX10 header", ddsHeaderSize+ddsDX10Size, file.Size())
		}
		h.dimension = le32(extra, 4)
		h.misc = le32(extra, 8)
		h.arraySize = le32(extra, 12)
		premultiplied = le32(extra, 16)&dx10AlphaMode == dx10Premultiplied
		v, err = dxgiView(le32(extra, 0))
		start += ddsDX10Size
	} else {
		v, premultiplied, err = legacyView(data[76:108])
		if writer := string(data[68:72]); (writer == "NVTT" || writer == "NVT3") && le32(data, 80)&pixelNVTTSRGB != 0 {
			v = v.asSRGB()
		}
	}
	if err != nil {
		return Info{}, nil, err
	}
	base := v.info()
	base.Premultiplied = premultiplied
	store := storageOf(v.format, false)

	payload := file.Size() - start
	reading := h.choose(base, &store, payload)
	info, err := h.info(base, reading)
	if err != nil {
		return Info{}, nil, err
	}
	info, _, err = l.admit(info, ErrMalformed)
	if err != nil {
		return Info{}, nil, err
	}
	if info.Layers == 1 {
		reading.levels = uint32(info.Levels) // levels that are dropped need not be there
		if reading.layerSize(info, &store) > payload {
			info.Levels = cmp.Or(h.wholeLevels(info, reading, &store, payload), info.Levels)
			reading.levels = uint32(info.Levels)
		}
	}
	layerPitch := reading.layerSize(info, &store)
	if need := layerPitch * int64(info.Layers); need > payload {
		if faces := bits.OnesCount32(h.caps2 & ddsAllFaces); info.Type == TypeCube && faces > 0 && faces < cubeFaces {
			return Info{}, nil, fail(ErrMalformed, "the cube has only %d of its 6 faces", faces)
		}
		return Info{}, nil, truncated(info.describe(), need, payload)
	}

	// The file holds each layer's whole mip chain in turn.
	extents := make([]extent, 0, info.Levels*store.aspects.count)
	for level := range info.Levels {
		for aspect := range store.aspects.count {
			stored := store.grid(info, level, aspect).Padded(reading.rowAlign)
			extents = append(extents, extentAt(start, file.Size(), stored, layerPitch))
			start += stored.Size()
		}
	}
	return info, &placement{info: info, store: store, extents: extents, layersFirst: true}, nil
}

// plainReading takes the header at its word.
func (h *ddsHeader) plainReading() ddsReading {
	r := ddsReading{kind: Type2D, layers: int64(max(h.arraySize, 1)), levels: max(h.levels, 1), rowAlign: 1}
	switch {
	case h.misc&dx10Cube != 0 || h.caps2&ddsCube != 0:
		r.kind = TypeCube
		r.layers = r.layers * cubeFaces
	case h.dimension == dx10Texture1D && h.height <= 1:
		r.kind = Type1D
	case h.dimension == dx10Texture3D,
		h.dimension != dx10Texture2D && (h.caps2&ddsVolume != 0 || h.flags&ddsHasDepth != 0 && h.depth > 1):
		r.kind = Type3D
	}
	return r
}

// choose returns the plain reading, unless that does not account for the
// payload's length and a known mistake of writers does, to the byte.
func (h *ddsHeader) choose(base Info, store *storage, length int64) ddsReading {
	plain := h.plainReading()
	readings := []ddsReading{plain}
	vary := func(applies bool, change func(*ddsReading)) {
		if applies {
			r := plain
			change(&r)
			readings = append(readings, r)
		}
	}
	// The mip count is left over from something else.
	vary(h.flags&ddsHasMipCount == 0 && h.caps&ddsMipmap == 0, func(r *ddsReading) { r.levels = 1 })
	// Each layer has its whole chain, whatever the count, so the next starts elsewhere.
	vary(plain.kind != Type3D && plain.layers > 1 && plain.levels <= maxFileLevels, func(r *ddsReading) {
		r.levels = uint32(bits.Len32(h.width | h.height))
	})
	// A volume's array size is left over, or repeats its depth.
	vary(plain.kind == Type3D, func(r *ddsReading) { r.layers = 1 })
	// The array size counts faces, not cubes.
	vary(plain.kind == TypeCube && h.arraySize%cubeFaces == 0 && h.arraySize > 0, func(r *ddsReading) {
		r.layers /= cubeFaces
	})
	// A volume or a cube is not flagged as one.
	vary(plain.kind == Type2D && plain.layers == 1 && h.depth > 1, func(r *ddsReading) { r.kind = Type3D })
	vary(plain.kind == Type2D && h.caps2&ddsAllFaces == ddsAllFaces, func(r *ddsReading) {
		r.kind = TypeCube
		r.layers = r.layers * cubeFaces
	})
	// Rows are padded to 4 bytes, as in a Windows bitmap.
	row := int64(h.width) * int64(store.aspects.blocks[0].Size)
	vary(row%4 != 0 && int64(h.pitch) == blocks.RoundUp(row, 4), func(r *ddsReading) { r.rowAlign = 4 })

	if len(readings) == 1 {
		return plain
	}
	for _, r := range readings {
		info, err := h.info(base, r)
		if err == nil {
			info, _, err = info.normalize(ErrMalformed)
		}
		if err == nil && blocks.Product(r.layerSize(info, store), r.layers) == length {
			return r
		}
	}
	return plain
}

func (h *ddsHeader) info(info Info, r ddsReading) (Info, error) {
	depth := uint32(1)
	info.Type = r.kind
	if r.kind == Type3D {
		depth = h.depth
		if r.layers > 1 {
			return info, fail(ErrUnsupported, "Vulkan has no arrays of 3D textures, and the file holds %d of depth %d",
				r.layers, depth)
		}
	}
	if err := info.setExtent(h.width, h.height, depth, r.layers); err != nil {
		return info, err
	}
	if h.height == 0 && r.kind != Type1D {
		return info, fail(ErrMalformed, "the extent %dx0 has no texels", h.width)
	}
	err := info.setLevels(r.levels)
	return info, err
}

// layerSize is the bytes of one layer's mip chain, with any levels that are dropped.
func (r ddsReading) layerSize(info Info, store *storage) (size int64) {
	for level := range int(r.levels) {
		for aspect := range store.aspects.count {
			size += store.grid(info, level, aspect).Padded(r.rowAlign).Size()
		}
	}
	return size
}
