package uploader

import (
	"context"
	"math"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// updateDirectly makes the commonest update by the shortest route: a rectangle of uncompressed texels into the first
// level of an idle texture. A copy of a few hundred KiB empties the CPU's first cache, so every cache line that the next
// call touches is a miss, and the general route touches many. For anything else, and after a failure, it reports false
// and leaves the general route to explain or to fall back.
func (t *Texture) updateDirectly(ctx context.Context, r *Region, texels *texture.Texels, options *AccessOptions) bool {
	if t == nil || t.direct.texelSize == 0 || ctx == nil || options.Path != Auto && options.Path != Host ||
		r.Level|r.Layer|r.Z|r.Depth != 0 || r.Aspect != 0 || texels.SlicePitch < 0 {
		return false
	}
	d, u := &t.direct, t.uploader
	width, height := r.Width, r.Height
	if r.X|r.Y|width|height == 0 {
		width, height = d.width, d.height
	}
	if r.X|r.Y < 0 || width < 1 || height < 1 || width > d.width-r.X || height > d.height-r.Y {
		return false
	}
	row, pitch, rowLength := width*d.texelSize, texels.RowPitch, 0
	if pitch == 0 || pitch == row {
		pitch = row
	} else if rowLength = pitch / d.texelSize; pitch < row || pitch%d.texelSize != 0 {
		return false
	}
	size := int64(row) * int64(height)
	if size >= parallelThreshold || pitch > math.MaxInt32 || int64(pitch)*int64(height-1)+int64(row) > int64(len(texels.Data)) {
		return false
	}
	idle := options.Idle || options.IdleAfter != 0 && options.IdleAfter <= u.completed.Load()
	if !idle || !t.turn.TryLock() {
		return false
	}
	done := !t.destroyed.Load() && ctx.Err() == nil && u.stream.lost.Load() == nil && u.stream.isFinished(t.pending.load()) &&
		!t.writeMayCrash(*options) && t.host.CopyFromMemory(d.layout, 0, hic.Region{
		Data: texels.Data, RowLength: uint32(rowLength),
		Offset: vk.Offset3D{X: int32(r.X), Y: int32(r.Y)}, Extent: vk.Extent3D{Width: uint32(width), Height: uint32(height), Depth: 1},
	}) == nil
	t.turn.Unlock()
	if done {
		u.counters.of(Host).countAccess(size, false)
	}
	return done
}

// directUpdate is what updateDirectly needs of a plan, kept beside the texture's lock. It is zero where that never applies.
type directUpdate struct {
	width, height, texelSize int
	layout                   vk.ImageLayout
}

func (p *plan) directUpdate() directUpdate {
	a := p.aspects[0]
	if p.decision.Path != Host || !p.hostWrites || p.alpha != nil || p.image.Depth != 1 || p.description.Usage&gpuWriteUsage != 0 ||
		p.wrapped || a.bit != vk.ImageAspectColorBit || a.block.Width*a.block.Height != 1 {
		return directUpdate{}
	}
	return directUpdate{p.image.Width, p.image.Height, int(a.block.Size), p.layout}
}
