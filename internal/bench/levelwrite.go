package bench

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"os"
	"path/filepath"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// A generated level has as many files as fit these, and at least one.
const (
	generatedLevelBytes = 32 << 20
	mostGeneratedFiles  = 64
)

// shippedFormat returns the format that a game would ship for the device.
func shippedFormat(device *hic.Device) vk.Format {
	const fallback = vk.FormatR8G8B8A8Unorm
	up, err := uploader.New(device, uploader.Options{})
	if err != nil {
		return fallback // the trials meet the same error, and report it
	}
	defer func() { _ = up.Close() }() // it has made nothing
	compressed := []vk.Format{vk.FormatBC7UnormBlock, vk.FormatASTC4x4UnormBlock, vk.FormatETC2R8G8B8A8UnormBlock}
	for _, format := range compressed {
		_, err := up.Decide(Generated(format, 4).info, uploader.TextureOptions{})
		if err == nil {
			return format
		}
	}
	return fallback
}

// withAllLevels returns a square texture's description with its whole mip chain.
func withAllLevels(info texture.Info) texture.Info {
	info.Levels = bits.Len(uint(info.Width))
	return info
}

// checkGenerated says why a level cannot be made of a texture, before any time goes to painting and writing it.
func (s *session) checkGenerated(info texture.Info) error {
	format, _ := info.Format.Info()
	if format.Chroma != "" || bits.OnesCount32(uint32(format.Aspects)) != 1 {
		return fmt.Errorf("%w: its files cannot hold Y'CbCr, or depth with stencil", vk.ErrUnsupported)
	}
	size, err := info.Size()
	if err != nil {
		return fmt.Errorf("%w: %w", vk.ErrUnsupported, err)
	}
	_, err = s.pathsThatFit(uint64(size))
	if err != nil {
		return err
	}
	up, err := uploader.New(s.device, uploader.Options{})
	if err != nil {
		return err
	}
	_, err = up.Decide(info, uploader.TextureOptions{})
	return errors.Join(err, up.Close())
}

// writeLevel fills a folder with KTX2 files of one shape.
func writeLevel(ctx context.Context, folder string, info texture.Info) ([]LevelFile, error) {
	texels, err := allocate(info)
	if err != nil {
		return nil, err
	}
	paint(texels, info)
	source, err := texture.FromBytes(info, texels)
	if err != nil {
		return nil, err
	}
	fitting := max(generatedLevelBytes/len(texels), 1)
	files := make([]LevelFile, min(fitting, mostGeneratedFiles))
	for i := range files {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		texels[0] = byte(i) // so that no file's texture passes for another's
		content, err := encodeKTX2(source)
		if err != nil {
			return nil, err
		}
		path := filepath.Join(folder, fmt.Sprintf("%02d.ktx2", i))
		err = os.WriteFile(path, content, 0o600)
		if err != nil {
			return nil, err
		}
		files[i], err = OpenLevelFile(path)
		if err != nil {
			return nil, err
		}
		files[i].image = info
	}
	return files, nil
}

// ktx2Header is what follows the identifier; see section 3 of the KTX 2.0 specification.
type ktx2Header struct {
	Format, TypeSize                 uint32
	Width, Height, Depth             uint32
	Layers, Faces, Levels            uint32
	Supercompression                 uint32
	DescriptorOffset, DescriptorSize uint32
	PairsOffset, PairsSize           uint32
	GlobalOffset, GlobalSize         uint64
}

type ktx2Level struct{ Offset, Size, InflatedSize uint64 }

// encodeKTX2 writes a 2D texture with one aspect. It has no data format descriptor, which only other readers need.
func encodeKTX2(source *texture.Source) ([]byte, error) {
	const identifier = "\xABKTX 20\xBB\r\n\x1A\n"
	info := source.Info()
	header := ktx2Header{
		Format:   uint32(info.Format),
		TypeSize: 1,
		Width:    uint32(info.Width),
		Height:   uint32(info.Height),
		Faces:    1,
		Levels:   uint32(info.Levels),
	}
	index := make([]ktx2Level, info.Levels)
	file := make([]byte, len(identifier)+binary.Size(header)+binary.Size(index))
	// The smallest level is stored first.
	for level := info.Levels - 1; level >= 0; level-- {
		texels, err := source.Subresource(level, 0, 0)
		if err != nil {
			return nil, err
		}
		size := uint64(len(texels.Data))
		index[level] = ktx2Level{Offset: uint64(len(file)), Size: size, InflatedSize: size}
		file = append(file, texels.Data...)
	}
	at := copy(file, identifier)
	headerSize, headerErr := binary.Encode(file[at:], binary.LittleEndian, header)
	_, indexErr := binary.Encode(file[at+headerSize:], binary.LittleEndian, index)
	return file, errors.Join(headerErr, indexErr)
}
