package texture

import (
	"encoding/binary"
	"fmt"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/etc1s"
	"github.com/vkhic/vkhic/texture/internal/inflate"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

// BasisLZ's global data is a header, an entry for each image, and then the three sections of the codebook.
const globalHeaderSize, imageEntrySize = 20, 20

// etc1sContent is where the parts of an ETC1S file lie. An image is one slice of one layer of a level.
type etc1sContent struct {
	info     Info
	levels   []section
	globalAt int64
	// Where each part of the global data ends, counted from its start. Each starts where the one before ends.
	entriesEnd, endpointsEnd, selectorsEnd, tablesEnd int64

	codebook *etc1s.Codebook // nil until it is loaded
}

func imagesIn(info Info, level int) int64 {
	_, _, depth := info.LevelExtent(level)
	return int64(info.Layers) * int64(depth)
}

// readETC1S finds the parts of the global data, and checks each image's entry in it.
func (k *ktx2File) readETC1S(info Info) (_ content, opaque bool, err error) {
	c := &etc1sContent{info: info, levels: k.levels}
	stated := binary.LittleEndian.Uint64(k.header[64:]) // sgdByteOffset, which may not fit an int64
	c.globalAt = int64(min(stated, uint64(k.in.Size())))
	length := k.in.Size() - c.globalAt
	if length < globalHeaderSize {
		return nil, false, truncated("the header of the BasisLZ global data", globalHeaderSize, length)
	}
	header := k.in.Peek(c.globalAt, globalHeaderSize)
	c.entriesEnd = globalHeaderSize
	for level := range k.declaredLevels { // levels that are dropped have entries too
		c.entriesEnd += imageEntrySize * imagesIn(info, level)
	}
	// The header has two counts of 16 bits, and then the length of each section.
	c.endpointsEnd = c.entriesEnd + int64(le32(header, 4))
	c.selectorsEnd = c.endpointsEnd + int64(le32(header, 8))
	c.tablesEnd = c.selectorsEnd + int64(le32(header, 12))
	if c.tablesEnd > length {
		return nil, false, truncated("the BasisLZ global data", c.tablesEnd, length)
	}

	global := k.in.Keep(c.globalAt, c.entriesEnd, k.memory)
	opaque = true
	for level := range c.levels {
		for n := range imagesIn(info, level) {
			image, err := c.image(global, level, n)
			if err != nil {
				return nil, false, err
			}
			opaque = opaque && image.alpha.start == image.alpha.end
		}
	}
	if size, _ := info.Size(); !inflate.Plausible(size, int(k.in.Size())) {
		err = c.prove(k.in, k.memory)
	}
	return c, opaque, err
}

// etc1sImage is where an image's two slices lie within its level.
type etc1sImage struct{ colour, alpha section }

// image reads the entry of a level's nth image.
func (c *etc1sContent) image(global []byte, level int, n int64) (etc1sImage, error) {
	const isPFrame = 2
	for above := range level {
		n += imagesIn(c.info, above)
	}
	// An entry is its flags, and then the start and the length of each slice.
	entry := global[globalHeaderSize+n*imageEntrySize:]
	if le32(entry, 0)&isPFrame != 0 {
		return etc1sImage{}, basisError("ETC1S video, whose frames depend on each other", ktx2Remedy)
	}
	slice := func(at int) section {
		start, length := int64(le32(entry, at)), int64(le32(entry, at+4))
		if length == 0 { // then its place does not matter
			return section{}
		}
		return section{start: start, end: start + length}
	}
	image := etc1sImage{colour: slice(4), alpha: slice(12)}
	length := c.levels[level].end - c.levels[level].start
	if image.colour.end == 0 || max(image.colour.end, image.alpha.end) > length {
		const complaint = "truncated: an ETC1S image of level %d is empty, or runs past the level's %d bytes"
		return etc1sImage{}, fail(ErrMalformed, complaint, level, length)
	}
	return image, nil
}

// readGlobal returns the global data, and the codebook in it.
func (c *etc1sContent) readGlobal(file *input.File, memory *scratch.Arena) ([]byte, *etc1s.Codebook, error) {
	global := file.Keep(c.globalAt, c.tablesEnd, memory)
	if c.codebook != nil {
		return global, c.codebook, nil
	}
	codebook, err := etc1s.ReadCodebook(etc1s.Sections{
		EndpointCount: int(binary.LittleEndian.Uint16(global)),
		SelectorCount: int(binary.LittleEndian.Uint16(global[2:])),
		Endpoints:     global[c.entriesEnd:c.endpointsEnd],
		Selectors:     global[c.endpointsEnd:c.selectorsEnd],
		Tables:        global[c.selectorsEnd:c.tablesEnd],
	}, memory)
	if err != nil {
		return nil, nil, within("ETC1S", err, ErrMalformed)
	}
	return global, codebook, nil
}

// eachImage calls use with the slices of each image of a level.
func (c *etc1sContent) eachImage(global, data []byte, level int, use func(n int, colour, alpha []byte) error) error {
	for n := range imagesIn(c.info, level) {
		image, err := c.image(global, level, n)
		if err != nil {
			return err
		}
		colour := data[image.colour.start:image.colour.end]
		alpha := data[image.alpha.start:image.alpha.end]
		if err := use(int(n), colour, alpha); err != nil {
			return err
		}
	}
	return nil
}

// prove makes a very short file bear out a fair part of its texture, before memory is set aside for all of it.
func (c *etc1sContent) prove(file *input.File, memory *scratch.Arena) error {
	global, codebook, err := c.readGlobal(file, memory)
	if err != nil {
		return err
	}
	data := c.levels[0].bytes(file, memory)
	blockRows := c.info.Height/4/raster.Trust + 1
	return c.eachImage(global, data, 0, func(_ int, colour, _ []byte) error {
		err := codebook.Check(colour, c.info.Width, blockRows, memory)
		return imageError(0, err)
	})
}

func imageError(level int, err error) error {
	if err == nil {
		return nil
	}
	return within(fmt.Sprintf("an ETC1S image of level %d", level), err, ErrMalformed)
}

// load keeps the file as it is, with its codebook read once for all the transcodings to come.
func (c *etc1sContent) load(info Info, file *input.File) (*Source, bool, error) {
	data := file.Keep(0, file.Size(), nil)
	loaded := *c
	var err error
	_, loaded.codebook, err = c.readGlobal(input.InMemory(data), nil)
	if err != nil {
		return nil, false, err
	}
	return encodedSource(info, &loaded, data), false, nil
}

func (c *etc1sContent) stream(file *input.File, to *flow) error {
	global, codebook, err := c.readGlobal(file, &to.memory)
	if err != nil {
		return err
	}
	transcoder := codebook.NewTranscoder(to.target, &to.memory)
	// Files have their smallest level first.
	for level := to.info.Levels - 1; level >= to.firstLevel; level-- {
		mark := to.memory.Mark()
		data := c.levels[level].bytes(file, &to.memory)
		err := c.eachImage(global, data, level, func(n int, colour, alpha []byte) error {
			defer to.memory.Rewind(to.memory.Mark())
			width, height, _ := c.info.LevelExtent(level)
			image := transcoder.Start(colour, alpha, width, height, &to.memory)
			return streamImage(&image, level, n, to)
		})
		if err != nil {
			return err
		}
		to.memory.Rewind(mark)
	}
	return nil
}

// streamImage hands on a level's nth image. Each of its blocks depends on those before, so no helper can share the
// work.
func streamImage(image *etc1s.Image, level, n int, to *flow) error {
	width, height, depth := to.info.LevelExtent(level)
	// The image is cut by rows of its own 4x4 blocks, each of which becomes one row of blocks or four of texels.
	const blockHeight = 4
	rowBytes := to.target.RowSize(width, blockHeight)
	rows := blocks.Count(height, blockHeight)
	g := blocks.Grid{RowBytes: int64(rowBytes), Rows: int64(rows), Slices: 1}
	targetBlock := aspectsOf(to.info.Format).blocks[0]
	rowsFromOne := blockHeight / int(targetBlock.Height)
	subresource := band.Band{Level: level, Layer: n / depth}
	for b := range to.cutter(1).cut(subresource, g) {
		b = recodedBand(b, rowsFromOne, height)
		b.Slice = n % depth
		if err := to.place(&b); err != nil {
			return err
		}
		if err := image.Fill(b.Data); err != nil {
			return imageError(level, err)
		}
		if err := to.add(b); err != nil {
			return err
		}
	}
	return nil
}
