package texture

import (
	"encoding/binary"
	"fmt"

	"github.com/vkhic/vkhic/texture/internal/etc1s"
	"github.com/vkhic/vkhic/texture/internal/inflate"
	"github.com/vkhic/vkhic/texture/internal/raster"
	"github.com/vkhic/vkhic/texture/internal/uastc"
	"github.com/vkhic/vkhic/vk"
)

const (
	modelETC1S, modelUASTC = 163, 166
	transferSRGB           = 2

	ktx2Remedy = "convert the file first, for example with `ktx transcode` from KTX-Software"
)

// laterBasisModels names the descriptor's colour models that need a transcoder which this package lacks.
var laterBasisModels = map[byte]string{167: "UASTC HDR", 168: "UASTC HDR 6x6", 169: "XUASTC", 170: "XUBC7"}

// ktx2Basis returns a file's codec, if it has one.
func ktx2Basis(format vk.Format, scheme uint32, descriptor []byte) (Basis, error) {
	if format != vk.FormatUndefined && scheme != schemeBasisLZ {
		return "", nil
	} else if len(descriptor) <= dfdFlagsAt {
		return "", fail(ErrMalformed, "the header names no format, and the data format descriptor is missing or truncated")
	}
	switch model := descriptor[dfdModelAt]; {
	case laterBasisModels[model] != "":
		return "", basisError(laterBasisModels[model], ktx2Remedy)
	case (model == modelETC1S) != (scheme == schemeBasisLZ):
		return "", basisError(fmt.Sprintf("colour model %d with supercompression scheme %d", model, scheme), ktx2Remedy)
	case model == modelETC1S:
		return BasisETC1S, nil
	case model == modelUASTC:
		return BasisUASTC, nil
	}
	return "", nil
}

// parseBasis reads the images of a file whose Info has been admitted as RGBA8.
func parseBasis(info Info, data []byte, levels [][]byte, scheme uint32, declaredLevels int) (*Source, error) {
	s, opaque := &Source{info: info, encoded: new(encoded)}, true
	var err error
	if info.Basis == BasisETC1S {
		err = s.encoded.readETC1S(info, data, levels, declaredLevels)
	} else {
		err = s.encoded.readUASTC(info, data, levels, scheme)
	}
	if err != nil {
		return nil, err
	}
	for _, image := range s.encoded.images {
		opaque = opaque && len(image.alpha) == 0 && (info.Basis == BasisETC1S || uastc.IsOpaque(image.colour))
	}
	if opaque && info.Format == vk.FormatR8G8B8A8SRGB {
		s.info.Format = vk.FormatR8G8B8SRGB
	} else if opaque {
		s.info.Format = vk.FormatR8G8B8Unorm
	}
	return s, nil
}

func imagesIn(info Info, level int) int64 {
	_, _, depth := info.LevelExtent(level)
	return int64(info.Layers) * int64(depth)
}

func (e *encoded) readUASTC(info Info, data []byte, levels [][]byte, scheme uint32) error {
	info.Format = vk.FormatASTC4x4UnormBlock // whose blocks are as large
	store := storageOf(info.Format, true)
	if err := unpackKTX2Levels(data, levels, scheme, info, &store); err != nil {
		return err
	}
	for level, blocks := range levels {
		g := store.grid(info, level, 0)
		e.images = append(e.images, encodedImage{level: level, colour: blocks[:g.RowBytes*g.Rows*imagesIn(info, level)]})
	}
	return nil
}

func (e *encoded) readETC1S(info Info, data []byte, levels [][]byte, declaredLevels int) (err error) {
	const headerSize, entrySize, isPFrame = 20, 20, 2
	global := data[min(binary.LittleEndian.Uint64(data[64:]), uint64(len(data))):]
	if len(global) < headerSize {
		return truncated("the header of the BasisLZ global data", headerSize, len(global))
	}
	ends := [4]int64{headerSize}
	for level := range declaredLevels {
		ends[0] += entrySize * imagesIn(info, level)
	}
	for n := range 3 {
		ends[n+1] = ends[n] + int64(le32(global, 4+4*n))
	}
	if ends[3] > int64(len(global)) {
		return truncated("the BasisLZ global data", ends[3], len(global))
	}

	entries := global[headerSize:]
	e.images = make([]encodedImage, 0, (ends[0]-headerSize)/entrySize)
	for level, stored := range levels {
		for range imagesIn(info, level) {
			if le32(entries, 0)&isPFrame != 0 {
				return basisError("ETC1S video, whose frames depend on each other", ktx2Remedy)
			}
			image := encodedImage{level, section(stored, le32(entries, 4), le32(entries, 8)), section(stored, le32(entries, 12), le32(entries, 16))}
			if uint32(len(image.colour)) != le32(entries, 8) || uint32(len(image.alpha)) != le32(entries, 16) || len(image.colour) == 0 {
				return fail(ErrMalformed, "truncated: an ETC1S image of level %d is empty, or runs past the level's %d bytes", level, len(stored))
			}
			e.images, entries = append(e.images, image), entries[entrySize:]
		}
	}
	counts := le32(global, 0)
	if e.codebook, err = etc1s.ReadCodebook(int(counts&0xFFFF), int(counts>>16), global[ends[0]:ends[1]], global[ends[1]:ends[2]], global[ends[2]:ends[3]]); err != nil {
		return within("ETC1S", err, ErrMalformed)
	}

	// Transcoding sets aside the whole texture, so the data must bear out a fair part of it first.
	if size, _ := info.Size(); !inflate.Plausible(size, len(data)) {
		for _, image := range e.images[:imagesIn(info, 0)] {
			if err := e.codebook.Check(image.colour, info.Width, info.Height/4/raster.Trust+1); err != nil {
				return within("an ETC1S image of level 0", err, ErrMalformed)
			}
		}
	}
	return nil
}
