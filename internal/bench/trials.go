package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/clock"
	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const (
	workingSet = 32
	batchSize  = workingSet / 2

	// A round of Load stays within these, and within the 4096 allocations that every device allows.
	mostLoadBytes    = 256 << 20
	mostLoadTextures = 2048

	mostOps = 1 << 30

	// Of many images that were all made alike, about this much is read back.
	verifiedBytes = 16 << 20
)

// Group is one workload on one input, whose paths are compared.
type Group struct {
	Device   *hic.Device
	Workload Workload
	Input    *Input
	Workers  int // the goroutines of Load; zero means one for each core
	// QueueFault is the result of [CheckQueue]. With one, only host copies are measured, and host reads verify them.
	QueueFault error

	stage *stage
}

// LoadWorkers returns the number of goroutines of Load.
func (g *Group) LoadWorkers() int { return cmp.Or(g.Workers, runtime.GOMAXPROCS(0)) }

// Variant changes how a trial uses the Uploader, for the speed targets.
type Variant struct {
	Batched bool // updates go through a Batch
	Bound   bool // each streamed texture's view is taken, as for drawing
	OneCore bool // no host copy is shared
}

// TextureCount returns the most images that one trial holds.
func (g *Group) TextureCount(size int64) int {
	switch g.Workload {
	case Load:
		return int(min(max(mostLoadBytes/size, 2), mostLoadTextures))
	case Stream:
		return workingSet
	case Frame:
		return 2
	}
	return 1
}

// Close frees what the group's trials share, once they are closed.
func (g *Group) Close() error {
	if g.stage == nil {
		return nil
	}
	return g.stage.scene.Close()
}

// NewTrial sets one path up. The error matches [vk.ErrUnsupported] if the case cannot run on the device.
func (g *Group) NewTrial(ctx context.Context, path Path, variant Variant) (Trial, error) {
	t, err := g.newTrial(ctx, path, variant)
	if err != nil {
		return nil, err
	}
	return t, nil
}

// checkCase says why a workload cannot run by a path on the device, whatever the texture.
func checkCase(device *hic.Device, workload Workload, path Path, queueFault error) error {
	why := Senseless(workload, path)
	capabilities := device.Capabilities()
	switch {
	case why != "":
		return fmt.Errorf("%w: %s", vk.ErrUnsupported, why)
	case path.Forced() == uploader.Host && !capabilities.HostImageCopy:
		return fmt.Errorf("%w: %s", vk.ErrUnsupported, capabilities.Unavailable)
	case path == Staged, path == Classic, workload == Sample, workload == Frame:
		return queueFault
	}
	return nil
}

func (g *Group) newTrial(ctx context.Context, path Path, variant Variant) (*trial, error) {
	err := checkCase(g.Device, g.Workload, path, g.QueueFault)
	if err != nil {
		return nil, err
	}
	t := &trial{group: g, path: path, bound: variant.Bound, least: 1, most: mostOps, goroutines: 1}
	if path == Classic {
		t.mover, err = newClassicMover(g.Device, g.Input)
	} else {
		t.mover, err = newLibraryMover(g.Device, g.Workload, path, variant, g.Input)
	}
	if err != nil {
		return nil, err
	}
	setUp := map[Workload]func(context.Context) error{
		Update:   t.setUpUpdate,
		Load:     t.setUpLoad,
		Stream:   t.setUpStream,
		Readback: t.setUpReadback,
		Sample:   t.setUpSample,
		Frame:    t.setUpFrame,
		Cache:    t.setUpCache,
	}
	if err := setUp[g.Workload](ctx); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// trial is a workload on a mover.
type trial struct {
	group       *Group
	path        Path
	bound       bool
	mover       mover
	least, most int
	goroutines  int
	run         func(n int) (time.Duration, error)

	images   []image         // nil where there is none
	folder   string          // that Cache writes to
	readInto *texture.Source // what Readback fills
	frames   [][]float64     // the frame times of each round of Frame

	// What the timed work used, noted before verification adds to it.
	otherStagingBytes, stagingBytes int64
	taken                           Path
}

func (t *trial) Limits() (least, most int)        { return t.least, t.most }
func (t *trial) Run(n int) (time.Duration, error) { return t.run(n) }

func (t *trial) Reset() error {
	if t.group.Workload == Load {
		t.destroyImages()
	}
	return nil
}

func (t *trial) destroyImages() {
	for i := range t.images {
		t.destroy(i)
	}
}

func (t *trial) destroy(i int) {
	if t.images[i] != nil {
		t.images[i].Destroy()
		t.images[i] = nil
	}
}

func (t *trial) Verify() error {
	t.stagingBytes = t.mover.stagingBytes() - t.otherStagingBytes
	t.taken = t.mover.taken(t.readInto != nil)
	if t.readInto != nil {
		return verify.Compare(t.group.Input.source, t.readInto)
	}
	source := t.group.Input.source
	images := slices.DeleteFunc(slices.Clone(t.images), func(im image) bool { return im == nil })
	wanted := max(verifiedBytes/len(source.Bytes()), 2)
	stride := max(len(images)/wanted, 1)
	for i := len(images) - 1; i >= 0; i -= stride {
		contents, err := t.mover.contents(images[i], t.group.QueueFault == nil)
		if err == nil {
			err = verify.Compare(source, contents)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *trial) Close() error {
	t.destroyImages()
	return errors.Join(t.mover.close(), os.RemoveAll(t.folder))
}

// uploadOne makes the trial's first image, ready to sample.
func (t *trial) uploadOne() (image, error) {
	b := t.mover.newBatch()
	im, err := b.upload()
	if err != nil {
		return nil, err
	}
	t.images = append(t.images, im)
	return im, b.wait()
}

func repeat(op func() error) func(int) (time.Duration, error) {
	return func(n int) (time.Duration, error) {
		start := clock.Now()
		for range n {
			if err := op(); err != nil {
				return 0, err
			}
		}
		return clock.Now() - start, nil
	}
}

func (t *trial) setUpUpdate(context.Context) error {
	im, err := t.mover.blank()
	if err != nil {
		return err
	}
	t.images = []image{im}
	im.View() // an engine has bound the texture, so each write must find that it is idle
	write, err := t.mover.writer(im)
	t.run = repeat(write)
	return err
}

func (t *trial) setUpReadback(context.Context) error {
	im, err := t.uploadOne()
	if err != nil {
		return err
	}
	im.View()
	if t.path != Classic {
		t.otherStagingBytes = t.mover.stagingBytes() // the ring that uploaded it
	}
	read, into, err := t.mover.reader(im)
	t.run = repeat(read)
	t.readInto = into
	return err
}

func (t *trial) setUpLoad(context.Context) error {
	size, err := t.group.Input.info.Size()
	if err != nil {
		return err
	}
	if t.path != Classic {
		t.goroutines = t.group.LoadWorkers()
	}
	t.most = t.group.TextureCount(size)
	t.least = min(t.goroutines, t.most)
	t.images = make([]image, t.most)
	t.run = func(n int) (time.Duration, error) {
		var next atomic.Int64
		var workers sync.WaitGroup
		errs := make([]error, min(t.goroutines, n))
		start := clock.Now()
		for i := range errs {
			workers.Go(func() { errs[i] = t.load(&next, n) })
		}
		workers.Wait()
		return clock.Now() - start, cmp.Or(errs...)
	}
	return nil
}

// load is one goroutine's share of making n images.
func (t *trial) load(next *atomic.Int64, n int) (err error) {
	b := t.mover.newBatch()
	for made := 1; err == nil; made++ {
		i := int(next.Add(1) - 1)
		if i >= n {
			return b.wait()
		}
		t.images[i], err = b.upload()
		if err == nil && made%batchSize == 0 {
			err = b.submit()
		}
	}
	return err
}

// setUpStream gives each half of the working set a batch, so that the queue drains one while the other fills.
func (t *trial) setUpStream(ctx context.Context) error {
	t.images = make([]image, workingSet)
	batches := [...]batch{t.mover.newBatch(), t.mover.newBatch()}
	slot := 0
	replaceOldest := func() (err error) {
		b := batches[slot/batchSize]
		if slot%batchSize == 0 {
			// A texture that is destroyed before its copy has run would never cost that copy.
			if err := b.wait(); err != nil {
				return err
			}
		}
		t.destroy(slot)
		t.images[slot], err = b.upload()
		if err != nil {
			return err
		}
		if t.bound {
			t.images[slot].View()
		}
		slot = (slot + 1) % workingSet
		if slot%batchSize == 0 {
			return b.submit()
		}
		return nil
	}
	replace := repeat(replaceOldest)
	t.run = func(n int) (time.Duration, error) {
		start := clock.Now()
		_, err := replace(n)
		err = cmp.Or(err, batches[0].wait(), batches[1].wait())
		return clock.Now() - start, err
	}
	for range workingSet {
		if _, err := t.run(1); err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
	}
	return nil
}
