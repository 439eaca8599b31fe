package bench

import (
	"cmp"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vkhic/vkhic/hic"
)

// LevelSetup says how a trial loads a level.
type LevelSetup struct {
	Device     *hic.Device
	Files      []LevelFile
	Path       Path
	Loaders    int   // the goroutines that take files in turn
	Workers    int   // the Uploader's option
	QueueFault error // see [Group]
	Cache      CacheUse
}

// NewTrial sets the path up, and uploads nothing yet. An op of the trial is the whole level.
func (s LevelSetup) NewTrial() (Trial, error) {
	t, err := s.newTrial()
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (s LevelSetup) newTrial() (*levelTrial, error) {
	err := checkCase(s.Device, Level, s.Path, s.QueueFault)
	if err != nil {
		return nil, err
	}
	t := &levelTrial{setup: s, images: make([]image, len(s.Files))}
	if s.Path == Classic {
		t.loaders = 1
		t.mover, err = newClassicFileMover(s.Device, s.Files)
	} else {
		t.loaders = min(max(s.Loaders, 1), len(s.Files))
		t.mover, err = newLibraryFileMover(s)
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

// levelTrial takes files from disk to textures that are ready to sample.
type levelTrial struct {
	setup   LevelSetup
	mover   fileMover
	loaders int
	images  []image // of each file; nil where there is none

	// What the timed work used, noted before verification adds to it.
	heldBytes int64
	taken     Path
}

func (t *levelTrial) Limits() (least, most int) { return 1, mostOps }

func (t *levelTrial) Reset() error {
	t.unload()
	return nil
}

// Run loads the level n times. Unloading it in between is off the clock.
func (t *levelTrial) Run(n int) (time.Duration, error) {
	var total time.Duration
	for range n {
		t.unload()
		elapsed, err := Timed(t.load)
		if err != nil {
			return 0, err
		}
		total += elapsed
	}
	return total, nil
}

func (t *levelTrial) load() error {
	var next atomic.Int64
	var others sync.WaitGroup
	errs := make([]error, t.loaders)
	for i := 1; i < t.loaders; i++ {
		others.Go(func() { errs[i] = t.loadShare(&next) })
	}
	errs[0] = t.loadShare(&next)
	others.Wait()
	return cmp.Or(errs...)
}

// loadShare is one goroutine's part of the level.
func (t *levelTrial) loadShare(next *atomic.Int64) error {
	b := t.mover.newFileBatch()
	for made := 1; ; made++ {
		i := int(next.Add(1) - 1)
		if i >= len(t.images) {
			return b.wait()
		}
		im, err := b.uploadFile(t.setup.Files[i])
		if err != nil {
			return err
		}
		t.images[i] = im
		im.View() // an engine binds it, and some drivers' images cannot be reused after that
		if made%batchSize == 0 {
			err = b.submit()
		}
		if err != nil {
			return err
		}
	}
}

func (t *levelTrial) unload() {
	for _, im := range t.images {
		if im != nil {
			im.Destroy()
		}
	}
	clear(t.images)
	if t.setup.Cache == CacheMiss {
		t.removeCaches()
	}
}

// Verify checks every texture, since no two files are alike.
func (t *levelTrial) Verify() error {
	t.heldBytes = t.mover.heldBytes()
	t.taken = t.mover.taken(false)
	for i, file := range t.setup.Files {
		if t.images[i] == nil {
			return fmt.Errorf("%q was not loaded", file.path)
		}
		contents, err := t.mover.fileContents(file, t.images[i], t.setup.QueueFault == nil)
		if err == nil {
			err = file.check(contents)
		}
		if err != nil {
			return fmt.Errorf("%q: %w", file.path, err)
		}
	}
	if t.setup.Cache == CacheMiss {
		return t.checkCaches()
	}
	return nil
}

func (t *levelTrial) Close() error {
	t.unload()
	if t.setup.Cache == CacheHit {
		t.removeCaches()
	}
	return t.mover.close()
}
