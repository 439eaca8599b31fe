package texture

import (
	"errors"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/uastc"
	"github.com/vkhic/vkhic/vk"
)

// uastcContent is UASTC blocks, which lie as those of ASTC 4x4 would.
type uastcContent struct {
	blocks   *placement
	inflated []byte // what they lie in, if Parse has had to inflate them
}

// errHasAlpha ends the search for alpha early.
var errHasAlpha = errors.New("a block has alpha")

// readUASTC finds the blocks, and looks through them for one that has alpha.
func (k *ktx2File) readUASTC(info Info) (_ content, opaque bool, err error) {
	info.Basis = ""
	info.Format = vk.FormatASTC4x4UnormBlock
	c := new(uastcContent)
	c.blocks, err = k.placeLevels(info)
	if err != nil {
		return nil, false, err
	}
	file := k.in
	if file.IsInMemory() { // it is about to be loaded, and need not be inflated twice
		c.blocks, c.inflated, _, err = c.blocks.inMemory(file)
		if err != nil {
			return nil, false, err
		}
		file = input.InMemory(c.inflated)
	}
	look := func(b band.Band) error {
		if !uastc.IsOpaque(b.Data) {
			return errHasAlpha
		}
		return nil
	}
	err = c.blocks.read(file, recipient{
		cutter:   cutter{limit: band.Size},
		endLevel: info.Levels,
		memory:   k.memory,
		room:     reusedRoom(k.memory),
		add:      look,
	})
	if errors.Is(err, errHasAlpha) {
		return c, false, nil
	}
	return c, true, err
}

func (c *uastcContent) load(info Info, file *input.File) (*Source, bool, error) {
	if c.inflated != nil {
		return encodedSource(info, c, c.inflated), false, nil
	}
	plain, data, owned, err := c.blocks.inMemory(file)
	if err != nil {
		return nil, false, err
	}
	return encodedSource(info, &uastcContent{blocks: plain}, data), owned, nil
}

func (c *uastcContent) stream(file *input.File, to *flow) error {
	transcode := func(out, in []byte, width int) { uastc.Transcode(to.target, out, in, width) }
	r := to.newRecoder(c.blocks.info.Format, transcode)
	return c.blocks.read(file, r.recipient())
}
