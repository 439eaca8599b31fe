package texture

import (
	"encoding/binary"
	"math"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/vk"
)

// container is a kind of file that holds texels in a GPU's own formats.
type container struct {
	name, magic string
	headerSize  int
	parse       func(Loader, *input.File, *scratch.Arena) (Info, content, error)
}

var containers = [...]container{
	{name: "KTX2", magic: "\xABKTX 20\xBB\r\n\x1A\n", headerSize: ktx2HeaderSize, parse: Loader.parseKTX2},
	{name: "KTX", magic: "\xABKTX 11\xBB\r\n\x1A\n", headerSize: ktx1HeaderSize, parse: Loader.parseKTX1},
	{name: "DDS", magic: "DDS ", headerSize: ddsHeaderSize, parse: Loader.parseDDS},
	{name: "ASTC", magic: "\x13\xAB\xA1\x5C", headerSize: astcHeaderSize, parse: Loader.parseASTC},
	{name: ".basis", magic: "sB\x13\x00\x4D\x00", headerSize: 6, parse: Loader.refuseBasisFile},
}

// refuseBasisFile is the parser of Basis Universal's own container, which is known only so that the error can help.
func (Loader) refuseBasisFile(*input.File, *scratch.Arena) (Info, content, error) {
	const remedy = "convert the file first, or encode it as KTX2 with `basisu -ktx2`"
	return Info{}, nil, basisError("a .basis file", remedy)
}

// containerOf also matches a file that ends within the magic number.
func containerOf(data []byte) *container {
	for n := range containers {
		c := &containers[n]
		length := min(len(data), len(c.magic))
		if string(data[:length]) == c.magic[:length] {
			return c
		}
	}
	return nil
}

// read parses the header. A parser can count on headerSize bytes being there.
func (c *container) read(l Loader, file *input.File, memory *scratch.Arena) (*Source, error) {
	if file.Size() < int64(c.headerSize) {
		err := truncated("the header", int64(c.headerSize), file.Size())
		return nil, within(c.name, err)
	}
	info, texels, err := c.parse(l, file, memory)
	if err != nil {
		return nil, within(c.name, err)
	}
	return storedSource(info, c.name, texels), nil
}

// maxFileLevels is the length of the mip chain of the widest image that a
// header can describe.
const maxFileLevels = 32

// setExtent stores a header's counts, which may not fit an int.
func (i *Info) setExtent(width, height, depth uint32, layers int64) error {
	if max(int64(width), int64(height), int64(depth), layers) > math.MaxInt32 {
		return fail(ErrTooLarge, "%dx%dx%d with %d layers is too large to address",
			width, max(height, 1), max(depth, 1), layers)
	}
	i.Width = int(width)
	i.Height = int(height)
	i.Depth = int(depth)
	i.Layers = int(layers)
	return nil
}

// setLevels stores a header's level count. Some writers go on past the level of
// one texel; Vulkan cannot hold those levels, so they are dropped.
func (i *Info) setLevels(declared uint32) error {
	if declared > maxFileLevels {
		return fail(ErrMalformed, "the header declares %d mip levels, but %dx%d has at most %d",
			declared, i.Width, max(i.Height, 1), i.fullChain())
	}
	i.Levels = min(int(declared), i.fullChain())
	return nil
}

// interleaving is how a file keeps depth and stencil together in one texel.
type interleaving struct {
	size, depthAt, depthSize, stencilAt int
}

// storage is how a file lays out the texels of a format.
type storage struct {
	aspects     aspectList
	interleaved interleaving // zero unless the file's one aspect holds depth and stencil
	minBlocks   int64        // the least blocks across and down that a level is stored with
}

// storageOf describes a format in a file. KTX puts 24-bit depth above the
// stencil byte, and DDS below it.
func storageOf(format vk.Format, stencilFirst bool) storage {
	s := storage{aspects: aspectsOf(format), minBlocks: 1}
	switch format {
	case vk.FormatD16UnormS8Uint:
		s.interleaved = interleaving{size: 4, depthSize: 2, stencilAt: 2}
	case vk.FormatD24UnormS8Uint:
		s.interleaved = interleaving{size: 4, depthSize: 3, stencilAt: 3}
		if stencilFirst {
			s.interleaved = interleaving{size: 4, stencilAt: 0, depthAt: 1, depthSize: 3}
		}
	case vk.FormatD32SfloatS8Uint:
		s.interleaved = interleaving{size: 8, depthSize: 4, stencilAt: 4}
	case vk.FormatPVRTC12BPPUnormBlockIMG, vk.FormatPVRTC14BPPUnormBlockIMG,
		vk.FormatPVRTC12BPPSRGBBlockIMG, vk.FormatPVRTC14BPPSRGBBlockIMG:
		s.minBlocks = 2
	default:
	}
	if s.interleaved.size != 0 { // what Vulkan has as two aspects is one in the file
		s.aspects.blocks[0].Size = uint32(s.interleaved.size)
		s.aspects.count = 1
	}
	return s
}

// grid measures one aspect of one layer as the file stores it, before padding.
func (s *storage) grid(info Info, level, aspect int) blocks.Grid {
	block := s.aspects.blocks[aspect]
	g := gridOf(info, level, block)
	g.RowBytes = max(g.RowBytes, s.minBlocks*int64(block.Size))
	g.Rows = max(g.Rows, s.minBlocks)
	return g
}

// le32 reads the little-endian word at an offset that is known to be in range.
func le32(data []byte, at int) uint32 { return binary.LittleEndian.Uint32(data[at:]) }

func isCompressed(format vk.Format) bool {
	info, _ := format.Info()
	return info.Compression != ""
}
