package uploader

import (
	"context"
	"fmt"
	"image"
	"math"

	"github.com/vkhic/vkhic/texture"
)

// Update writes texels into a region, and returns when they are ready to sample. The texels are in the format that the
// texture was made from, whether or not the device needed a substitute. On the staged path the call waits for the
// graphics queue, frames in flight included; a [Batch] does not. After an error the region may hold old or new texels.
func (t *Texture) Update(ctx context.Context, region Region, texels texture.Texels, options AccessOptions) error {
	if t.updateDirectly(ctx, &region, &texels, &options) {
		return nil
	}
	return t.await(ctx, t.update(ctx, &region, texels, options, false))
}

// Write is [Texture.Update] for every level and layer of a source, which has the texture's shape and format. It may
// have fewer levels; the others stay as they are.
func (t *Texture) Write(ctx context.Context, source *texture.Source, options AccessOptions) error {
	return t.await(ctx, t.write(ctx, source, options, false))
}

// GenerateMips makes every other level from the first on the graphics queue, and waits for that.
func (t *Texture) GenerateMips(ctx context.Context) error {
	return t.await(ctx, t.generateMips(ctx))
}

func (t *Texture) await(ctx context.Context, err error) error {
	if err != nil {
		return err
	}
	return t.uploader.stream.wait(ctx, t.pending.load())
}

func (t *Texture) update(ctx context.Context, region *Region, texels texture.Texels, options AccessOptions, batched bool) error {
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	var boxes [1]box
	boxes[0].alpha = t.plan.alpha
	if empty, err := t.plan.fill(&boxes[0], region, texels); empty || err != nil {
		return err
	}
	return t.copy(ctx, boxes[:], options, false, batched)
}

// fill makes b the box of a region and its memory, unless the region has no area.
func (p *plan) fill(b *box, region *Region, texels texture.Texels) (empty bool, err error) {
	if err := p.locate(b, region); err != nil {
		return false, err
	}
	if b.columns == 0 || b.rows == 0 {
		return true, nil
	}
	return false, b.attach(texels)
}

func (t *Texture) write(ctx context.Context, source *texture.Source, options AccessOptions, batched bool) error {
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	if source == nil {
		return errNoSource
	}
	have, want := source.Info(), t.plan.image
	if have.Format != want.Format && have.Format != t.plan.info.Format || have.Levels > want.Levels || have.Layers != want.Layers ||
		have.Width != want.Width || have.Height != want.Height || have.Depth != want.Depth {
		return invalid("the source is %s, and the texture is %s", describe(have), describe(want))
	}
	boxes, err := t.plan.boxesOf(source)
	if err != nil {
		return err
	}
	return t.copy(ctx, boxes, options, false, batched)
}

func (t *Texture) generateMips(ctx context.Context) error {
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	if t.plan.image.Levels == 1 {
		return nil
	}
	if !t.plan.canBlit() {
		return t.uploader.cannotBlit(t.plan.image.Format)
	}
	t.blitted = true
	t.uploader.stream.add(graphicsLane, step{texture: t, action: blitMips, from: t.plan.layout, to: t.plan.layout}, nil)
	return nil
}

// Read returns every level and layer, as [Texture.Info] describes them.
func (t *Texture) Read(ctx context.Context, options AccessOptions) (*texture.Source, error) {
	if err := t.lock(ctx); err != nil {
		return nil, err
	}
	defer t.unlock()
	return t.read(ctx, t.plan.image, t.plan.subresources(t.plan.image.Levels), options)
}

// ReadRegion reads a region into the caller's memory, in the format of [Texture.Info]. Bytes between rows stay as they are.
func (t *Texture) ReadRegion(ctx context.Context, region Region, into texture.Texels, options AccessOptions) error {
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	var boxes [1]box
	if empty, err := t.plan.fill(&boxes[0], &region, into); empty || err != nil {
		return err
	}
	return t.copy(ctx, boxes[:], options, true, false)
}

// ReadImage reads a region of one slice as a Go image whose origin is 0, 0. It serves the formats that
// [texture.Source.Image] does.
func (t *Texture) ReadImage(ctx context.Context, region Region, options AccessOptions) (image.Image, error) {
	if err := t.lock(ctx); err != nil {
		return nil, err
	}
	defer t.unlock()
	var b box
	if err := t.plan.locate(&b, &region); err != nil {
		return nil, err
	}
	if b.size() == 0 || b.extent.Depth != 1 {
		return nil, invalid("an image needs a region with an area and one slice, and this is %dx%dx%d", b.extent.Width, b.extent.Height, b.extent.Depth)
	}
	whole := t.plan.image
	if len(t.plan.aspects) > 1 {
		return nil, unsupported("%v has no form as a Go image: use ReadRegion", whole.Format)
	}
	source, err := t.read(ctx, texture.Info{
		Format: whole.Format, Width: int(b.extent.Width), Height: int(b.extent.Height),
		Swizzle: whole.Swizzle, Premultiplied: whole.Premultiplied,
	}, []box{b}, options)
	if err != nil {
		return nil, err
	}
	return source.Image(0, 0)
}

// read packs boxes into a new source.
func (t *Texture) read(ctx context.Context, info texture.Info, boxes []box, options AccessOptions) (*texture.Source, error) {
	size := totalSize(boxes)
	if size > math.MaxInt {
		return nil, unsupported("%d bytes do not fit a slice on this platform: use ReadRegion", size)
	}
	data := make([]byte, size)
	for i, rest := 0, data; i < len(boxes); i, rest = i+1, rest[boxes[i].size():] {
		if err := boxes[i].attach(texture.Texels{Data: rest}); err != nil {
			return nil, err
		}
	}
	if err := t.copy(ctx, boxes, options, true, false); err != nil {
		return nil, err
	}
	return texture.FromBytes(info, data)
}

// copy writes or reads boxes of a texture that already exists, by whichever path is safe now.
func (t *Texture) copy(ctx context.Context, boxes []box, options AccessOptions, reading, batched bool) error {
	u, size := t.uploader, totalSize(boxes)
	path, err := t.onHost(options, reading, func() error {
		return u.copyOnHost(ctx, hostCopy{&t.host, t.plan.layout, reading}, boxes, size)
	})
	if err != nil && path == Host && options.Path != Host && stagingMayWork(err) {
		u.counters.of(Host).fallbacks.Add(1)
		path, err = Staged, nil
	}
	if err == nil && path == Staged {
		s := staging{ring: &u.stream.upload, eager: u.eager(size, batched)}
		if reading {
			s = staging{ring: &u.stream.readback}
		}
		err = t.stage(ctx, boxes, s)
	}
	if err != nil {
		return u.stream.observe(err)
	}
	u.counters.of(path).countAccess(size, reading)
	return nil
}

// onHost chooses a path, and runs copyOnHost if that is the host. The texture is not handed out in between.
func (t *Texture) onHost(options AccessOptions, reading bool, copyOnHost func() error) (Path, error) {
	if !t.handedOut.Load() {
		t.hostCopying.Lock()
		defer t.hostCopying.Unlock()
	}
	path, err := t.accessPath(options, reading)
	if err == nil && path == Host {
		err = copyOnHost()
	}
	return path, err
}

func describe(info texture.Info) string {
	return fmt.Sprintf("%v %dx%dx%d with %d levels and %d layers", info.Format, info.Width, info.Height, info.Depth, info.Levels, info.Layers)
}
