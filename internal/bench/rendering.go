package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/vkhic/vkhic/internal/bench/rig"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const (
	frameSide   = 128
	steadyFrame = 2 * time.Millisecond // the rendering of a frame is made to take at least this
	leastFrames = 20                   // in a round, so that six rounds give a 99th percentile
	mostPasses  = 1 << 16
)

// stage is the scene that a group's paths share, so that all render the same.
type stage struct {
	scene     *rig.Scene
	passes    int           // in a frame
	bareFrame time.Duration // with no texture arriving
}

func (s *stage) render(im image, passes int) error {
	if err := s.scene.Draw(im.View(), im.Layout(), passes); err != nil {
		return err
	}
	return s.scene.Wait()
}

// setUpStage uploads the trial's first image, and draws it once, since a driver may compile its shaders only then.
func (t *trial) setUpStage(width, height int) (*stage, error) {
	g := t.group
	if err := rig.CanDraw(g.Input.info); err != nil {
		return nil, err
	}
	im, err := t.uploadOne()
	if err != nil {
		return nil, err
	}
	if g.stage == nil {
		format := g.Input.info.Format
		if uploaded, ok := im.(*uploader.Texture); ok {
			format = uploaded.Info().Format
		}
		scene, err := rig.NewScene(g.Device, format, width, height)
		if err != nil {
			return nil, err
		}
		g.stage = &stage{scene: scene}
	}
	return g.stage, g.stage.render(im, 1)
}

// setUpSample makes an op one pass that reads each texel of the first level once.
func (t *trial) setUpSample(context.Context) error {
	tile := func(side int) int { return (side + rig.TilesPerSide - 1) / rig.TilesPerSide }
	s, err := t.setUpStage(tile(t.group.Input.info.Width), tile(t.group.Input.info.Height))
	if err != nil {
		return err
	}
	if !s.scene.HasTimestamps() {
		return fmt.Errorf("%w: the graphics queue has no timestamps", vk.ErrUnsupported)
	}
	if t.mover.taken(false) != Host {
		t.otherStagingBytes = t.mover.stagingBytes() // sampling stages nothing
	}
	t.most = mostPasses
	t.run = func(n int) (time.Duration, error) {
		if err := s.render(t.images[0], n); err != nil {
			return 0, err
		}
		return s.scene.DeviceTime()
	}
	return nil
}

// calibrate finds a load that keeps this device busy for a steady frame.
func (s *stage) calibrate(im image) error {
	for s.passes = 1; ; s.passes *= 2 {
		var times [5]time.Duration
		for i := range times {
			var err error
			times[i], err = Timed(func() error { return s.render(im, s.passes) })
			if err != nil {
				return err
			}
		}
		slices.Sort(times[:])
		s.bareFrame = times[len(times)/2]
		if s.bareFrame >= steadyFrame || s.passes == mostPasses {
			return nil
		}
	}
}

// setUpFrame makes an op one frame: while the device draws the newest texture, the next one is sent.
func (t *trial) setUpFrame(context.Context) error {
	s, err := t.setUpStage(frameSide, frameSide)
	if err == nil && s.bareFrame == 0 {
		err = s.calibrate(t.images[0])
	}
	if err != nil {
		return err
	}
	t.images = append(t.images, nil)
	b := t.mover.newBatch()
	frame := func() (err error) {
		if err := s.scene.Draw(t.images[0].View(), t.images[0].Layout(), s.passes); err != nil {
			return err
		}
		t.images[1], err = b.upload()
		if err == nil {
			err = b.submit()
		}
		if err := cmp.Or(err, s.scene.Wait()); err != nil {
			return err
		}
		t.destroy(0)
		t.images[0] = t.images[1]
		t.images[1] = nil
		return nil
	}
	t.least = leastFrames + 1
	t.run = func(n int) (time.Duration, error) {
		times := make([]float64, n)
		for i := range times {
			elapsed, err := Timed(frame)
			if err != nil {
				return 0, err
			}
			times[i] = float64(elapsed)
		}
		times = times[1:] // the first frame has no upload ahead of it in the queue
		slices.Sort(times)
		t.frames = append(t.frames, times)
		return time.Duration(median(times) * float64(n)), b.wait()
	}
	return nil
}

// frameTail returns the 99th percentile of the frames of the last rounds.
func (t *trial) frameTail(rounds int) float64 {
	times := slices.Concat(t.frames[len(t.frames)-rounds:]...)
	slices.Sort(times)
	return percentile99(times)
}
