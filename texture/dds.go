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
	dx10Texture1D     = 2
	dx10Texture2D     = 3
	dx10Texture3D     = 4
	dx10Cube          = 0x4
	dx10AlphaMode     = 0x7 // a mask
	dx10Premultiplied = 2
)

// ddsHeader is what a file says of its shape.
type ddsHeader struct {
	flags, height, width, pitch, depth, levels, caps, caps2 uint32

	// These are zero unless there is a DX10 header.
	dimension, misc, arraySize uint32

	size int64 // of the magic number and the headers, which the texels follow
}

// ddsReading is one way to take a header, whose flags and counts can disagree.
type ddsReading struct {
	kind     Type
	layers   int64
	levels   uint32
	rowAlign int64
}

// readDDSHeader returns the header, and an Info that has the format but no shape yet.
func readDDSHeader(file *input.File) (h ddsHeader, base Info, err error) {
	// The offsets are those of DDS_HEADER, plus 4 for the magic number.
	data := file.Peek(0, ddsHeaderSize+ddsDX10Size)
	h = ddsHeader{
		flags:  le32(data, 8),
		height: le32(data, 12),
		width:  le32(data, 16),
		pitch:  le32(data, 20),
		depth:  le32(data, 24),
		levels: le32(data, 28),
		caps:   le32(data, 108),
		caps2:  le32(data, 112),
		size:   ddsHeaderSize,
	}
	pixelFormat := data[76:108]
	if code := pixelFormat[8:12]; string(code) != "DX10" {
		v, premultiplied, err := legacyView(pixelFormat)
		if err != nil {
			return h, Info{}, err
		}
		writer := string(data[68:72]) // NVIDIA's tools sign a reserved field
		pixelFlags := le32(pixelFormat, 4)
		if (writer == "NVTT" || writer == "NVT3") && pixelFlags&pixelNVTTSRGB != 0 {
			v = v.asSRGB()
		}
		base = v.info()
		base.Premultiplied = premultiplied
		return h, base, nil
	}

	// A DDS_HEADER_DXT10 follows, and names the format.
	h.size += ddsDX10Size
	dx10 := data[ddsHeaderSize:]
	if len(dx10) < ddsDX10Size {
		return h, Info{}, truncated("the DX10 header", h.size, file.Size())
	}
	h.dimension = le32(dx10, 4)
	h.misc = le32(dx10, 8)
	h.arraySize = le32(dx10, 12)
	v, err := dxgiView(le32(dx10, 0))
	if err != nil {
		return h, Info{}, err
	}
	base = v.info()
	base.Premultiplied = le32(dx10, 16)&dx10AlphaMode == dx10Premultiplied
	return h, base, nil
}

func (l Loader) parseDDS(file *input.File, _ *scratch.Arena) (Info, content, error) {
	h, base, err := readDDSHeader(file)
	if err != nil {
		return Info{}, nil, err
	}
	store := storageOf(base.Format, false)
	payload := file.Size() - h.size
	reading := h.choose(base, &store, payload)
	info, err := h.info(base, reading)
	if err != nil {
		return Info{}, nil, err
	}
	info, _, err = l.admit(info, ErrMalformed)
	if err != nil {
		return Info{}, nil, err
	}
	// With one layer, nothing comes after the last level, so a chain that ends early moves no other texel.
	if info.Layers == 1 {
		reading.levels = uint32(info.Levels) // levels that are dropped need not be there
		if reading.layerSize(info, &store) > payload {
			whole := h.wholeLevels(info, reading, &store, payload)
			info.Levels = cmp.Or(whole, info.Levels)
			reading.levels = uint32(info.Levels)
		}
	}
	layerPitch := reading.layerSize(info, &store)
	if need := layerPitch * int64(info.Layers); need > payload {
		faces := bits.OnesCount32(h.caps2 & ddsAllFaces)
		if info.Type == TypeCube && faces > 0 && faces < cubeFaces {
			return Info{}, nil, fail(ErrMalformed, "the cube has only %d of its 6 faces", faces)
		}
		return Info{}, nil, truncated(info.describe(), need, payload)
	}

	// The file holds each layer's whole mip chain in turn.
	start := h.size
	sections := make([]section, 0, info.Levels*store.aspects.count)
	for level := range info.Levels {
		for aspect := range store.aspects.count {
			stored := store.grid(info, level, aspect).Padded(reading.rowAlign)
			sections = append(sections, sectionAt(start, file.Size(), stored, layerPitch))
			start += stored.Size()
		}
	}
	return info, &placement{info: info, store: store, sections: sections, layersFirst: true}, nil
}

// plainReading takes the header at its word.
func (h *ddsHeader) plainReading() ddsReading {
	r := ddsReading{kind: Type2D, layers: int64(max(h.arraySize, 1)), levels: max(h.levels, 1), rowAlign: 1}
	flaggedAsVolume := h.caps2&ddsVolume != 0 || h.flags&ddsHasDepth != 0 && h.depth > 1
	switch {
	case h.misc&dx10Cube != 0 || h.caps2&ddsCube != 0:
		r.kind = TypeCube
		r.layers *= cubeFaces
	case h.dimension == dx10Texture1D && h.height <= 1:
		r.kind = Type1D
	case h.dimension == dx10Texture3D:
		r.kind = Type3D
	case flaggedAsVolume && h.dimension != dx10Texture2D: // a DX10 header overrules the flags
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
		r.layers *= cubeFaces
	})
	// Rows are padded to 4 bytes, as in a Windows bitmap.
	row := int64(h.width) * int64(store.aspects.blocks[0].Size)
	vary(row%4 != 0 && int64(h.pitch) == blocks.RoundUp(row, 4), func(r *ddsReading) { r.rowAlign = 4 })

	if len(readings) == 1 {
		return plain
	}
	for _, r := range readings {
		info, err := h.info(base, r)
		if err != nil {
			continue
		}
		info, _, err = info.normalize(ErrMalformed)
		if err != nil {
			continue
		}
		if size := blocks.Product(r.layerSize(info, store), r.layers); size == length {
			return r
		}
	}
	return plain
}

// info gives an Info the shape that the header has under one reading.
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
