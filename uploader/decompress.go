package uploader

import (
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

// planDecompressed follows the device's refusal of a request. If that is because it lacks the compressed format, it
// plans an uncompressed image, or says how to ask for one.
func (u *Uploader) planDecompressed(r request, refusal error) (*imagePlan, error) {
	info, err := r.info.Decompressed()
	if err != nil || info.Format == r.info.Format || !u.lacks(r.info, r.usage()) {
		return nil, refusal
	}
	if !r.options.Decompress || r.basis != "" { // Basis Universal data goes on to its next target
		return nil, fmt.Errorf("%w; set TextureOptions.Decompress to have it decoded on the CPU", refusal)
	}
	// Few devices have three channels, and the decoders write four anyway.
	if wide, ok := substituteFor(info, r.usage()); ok {
		info = wide.info
	}
	note := fmt.Sprintf("the device lacks %v, so it is decompressed to %v", r.info.Format, info.Format)
	return u.planImageAs(r, substitute{info: info, decompressed: true, note: note})
}

// lacks reports that the device has no image of a format, type and usage, whatever its size.
func (u *Uploader) lacks(info texture.Info, usage vk.ImageUsageFlags) bool {
	if unservedUsage(usage, u.device.FormatSupport(info.Format).Optimal) != 0 {
		return true
	}
	_, err := u.limitsOf(descriptionOf(info, usage))
	return errors.Is(err, vk.ErrUnsupported)
}

// decompresses reports that texels of a format have to be decoded on their way to the plan's image.
func (p *imagePlan) decompresses(format vk.Format) bool {
	return format == p.request.info.Format && format != p.info.Format
}

// decompressInto writes blocks of the format that the texture was made from into a box. The caller holds the
// texture's mu. Its arguments are copies, so that those of an ordinary update stay on the stack.
func (a access) decompressInto(whole box.Box, texels texture.Texels) (Path, error) {
	t := a.texture
	source, err := t.plan.blocksOf(&whole, texels)
	if err != nil {
		return Auto, err
	}
	parts := t.uploader.queues.WriteInParts(&t.image, whole.Size(), false, a.batch)
	a.parts = &parts
	a.inParts = true
	var boxes []box.Box
	put := func(bands []band.Band) error {
		boxes = boxes[:0]
		for _, b := range bands {
			part := whole.Part(0, b.Row, b.Slice, whole.Columns, b.Rows, b.Slices)
			part.Memory = b.Memory
			boxes = append(boxes, part)
		}
		return a.writeSome(boxes, box.TotalSize(boxes))
	}
	job := band.Job{Format: t.plan.info.Format, Levels: 1, Memory: t.uploader.scratch, Put: put}
	if err := source.Stream(t.uploader.helpers.Lend(a.ctx), texture.MipOptions{}, job); err != nil {
		return a.taken, err
	}
	t.uploader.counters.of(a.taken).updates.Add(1)
	return a.taken, nil
}

// blocksOf checks a box of a decompressed image as the compressed one would, and returns the texels that are to fill
// it.
func (p *plan) blocksOf(b *box.Box, texels texture.Texels) (*texture.Source, error) {
	format := p.request.info.Format
	block, _ := format.Block(vk.ImageAspectColorBit) // it is compressed, so it has that aspect
	width, height, _ := p.extent(b.Aspect, b.Level)
	x := blocks.Axis{Start: int64(b.Offset.X), Length: int64(b.Extent.Width), Side: int64(width), Block: block.Width}
	y := blocks.Axis{Start: int64(b.Offset.Y), Length: int64(b.Extent.Height), Side: int64(height), Block: block.Height}
	switch {
	case !x.Fits():
		return nil, misfit(x, "wide", int(b.Level), format)
	case !y.Fits():
		return nil, misfit(y, "high", int(b.Level), format)
	}
	info := texture.Info{
		Format: format,
		Type:   texture.Type3D,
		Width:  int(b.Extent.Width),
		Height: int(b.Extent.Height),
		Depth:  int(b.Extent.Depth),
	}
	return texture.FromSubresources(info, texels)
}
