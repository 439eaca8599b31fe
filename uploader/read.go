package uploader

import (
	"context"
	"image"
	"math"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
)

// Read returns every level and layer, as [Texture.Info] describes them.
func (t *Texture) Read(ctx context.Context, options AccessOptions) (*texture.Source, error) {
	source, err := t.reader(ctx, options).readAll()
	return source, t.named(err)
}

// readAll takes the texture's mu.
func (a *access) readAll() (*texture.Source, error) {
	t := a.texture
	if err := t.lock(a.ctx); err != nil {
		return nil, err
	}
	defer t.unlock()
	boxes := t.plan.subresources(nil, t.plan.image.Levels)
	return a.read(t.plan.image, boxes)
}

// ReadRegion reads a region into the caller's memory, in the format of [Texture.Info]. Bytes between rows stay as they
// are.
func (t *Texture) ReadRegion(ctx context.Context, region Region, into texture.Texels, options AccessOptions) error {
	err := t.reader(ctx, options).copyRegion(&region, &into)
	return t.named(err)
}

func (t *Texture) reader(ctx context.Context, options AccessOptions) *access {
	return &access{hostCopy: hostCopy{texture: t, reading: true}, options: options, ctx: ctx}
}

// ReadImage reads a region of one slice as a Go image whose origin is 0, 0. It serves the formats that
// [texture.Source.Image] does.
func (t *Texture) ReadImage(ctx context.Context, region Region, options AccessOptions) (image.Image, error) {
	picture, err := t.readImage(ctx, region, options)
	return picture, t.named(err)
}

func (t *Texture) readImage(ctx context.Context, region Region, options AccessOptions) (image.Image, error) {
	if err := t.lock(ctx); err != nil {
		return nil, err
	}
	defer t.unlock()
	var b box.Box
	if err := t.plan.locate(&b, &region); err != nil {
		return nil, err
	}
	if b.Size() == 0 || b.Extent.Depth != 1 {
		return nil, invalid("an image needs a region with an area and one slice, and this is %dx%dx%d",
			b.Extent.Width, b.Extent.Height, b.Extent.Depth)
	}
	whole := t.plan.image
	if len(t.plan.shape.Aspects) > 1 {
		return nil, unsupported("%v has no form as a Go image: use ReadRegion", whole.Format)
	}
	info := texture.Info{
		Format:        whole.Format,
		Width:         int(b.Extent.Width),
		Height:        int(b.Extent.Height),
		Swizzle:       whole.Swizzle,
		Premultiplied: whole.Premultiplied,
	}
	source, err := t.reader(ctx, options).read(info, []box.Box{b})
	if err != nil {
		return nil, err
	}
	return source.Image(0, 0)
}

// read packs boxes into a new source. The caller holds the texture's mu.
func (a *access) read(info texture.Info, boxes []box.Box) (*texture.Source, error) {
	size := box.TotalSize(boxes)
	if size > math.MaxInt {
		return nil, unsupported("%d bytes do not fit a slice on this platform: use ReadRegion", size)
	}
	data := make([]byte, size)
	rest := data
	for i := range boxes {
		b := &boxes[i]
		b.Data = rest
		if err := b.Fit(b.Grid()); err != nil {
			return nil, err
		}
		rest = rest[b.Size():]
	}
	if err := a.copy(boxes, size); err != nil {
		return nil, err
	}
	return texture.FromBytes(info, data)
}
