package bench

import (
	"errors"
	"math"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench/rig"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
)

// fileMover carries files to the device by one path.
type fileMover interface {
	newFileBatch() fileBatch
	// fileContents reads an image as [mover] does.
	fileContents(file LevelFile, im image, throughQueue bool) (*texture.Source, error)
	// heldBytes returns the staging memory and the reused CPU memory.
	heldBytes() int64
	taken(reads bool) Path
	close() error
}

// fileBatch is a [batch] of files.
type fileBatch interface {
	uploadFile(LevelFile) (image, error)
	submit() error
	wait() error
}

// libraryFileMover opens each file, and has an Uploader of its own read it.
type libraryFileMover struct {
	*libraryMover
	setup *LevelSetup
}

func newLibraryFileMover(setup LevelSetup) (fileMover, error) {
	// All memory is kept, so that a large level is loaded into reused memory just as a small one is.
	up, err := uploader.New(setup.Device, uploader.Options{Workers: setup.Workers, IdleMemory: math.MaxInt64})
	if err != nil {
		return nil, err
	}
	m := libraryFileMover{setup: &setup, libraryMover: &libraryMover{
		up:      up,
		options: uploader.TextureOptions{Path: setup.Path.Forced()},
		access:  uploader.AccessOptions{Idle: true, WritesVisible: true},
	}}
	for _, file := range setup.Files {
		err = m.decide(file.info, m.optionsFor(file))
		if err != nil {
			return nil, errors.Join(err, m.close())
		}
	}
	if setup.Cache == CacheHit {
		err = m.writeCaches()
	}
	if err != nil {
		return nil, errors.Join(err, m.close())
	}
	return m, nil
}

func (m *libraryMover) optionsFor(file LevelFile) uploader.TextureOptions {
	options := file.options
	options.Path = m.options.Path
	return options
}

func (m libraryFileMover) newFileBatch() fileBatch {
	b := libraryBatch{mover: m.libraryMover, batch: m.up.NewBatch()}
	if m.setup.Cache != NoCache {
		return cachedBatch{libraryBatch: b, setup: m.setup}
	}
	return b
}

func (b libraryBatch) uploadFile(file LevelFile) (image, error) {
	source, err := texture.Open(file.path)
	if err != nil {
		return nil, err
	}
	return b.mover.checked(b.batch.Upload(uncancelled, source, b.mover.optionsFor(file)))
}

func (m libraryFileMover) fileContents(_ LevelFile, im image, throughQueue bool) (*texture.Source, error) {
	return m.contents(im, throughQueue)
}

func (m libraryFileMover) heldBytes() int64 {
	stats := m.up.Stats()
	return stats.RingBytes + stats.ScratchBytes
}

// classicFileMover reads each file whole, as tutorials do. It is its own batch, with nothing ever left to submit.
type classicFileMover struct {
	byShape map[texture.Info]*rig.Classic
}

// classicShape is the image that the classic path makes: nothing is widened or blitted.
func classicShape(file LevelFile) texture.Info {
	info := file.stored()
	if file.options.GenerateMips {
		info.Levels = file.image.Levels
	}
	return info
}

func newClassicFileMover(device *hic.Device, files []LevelFile) (fileMover, error) {
	m := classicFileMover{byShape: map[texture.Info]*rig.Classic{}}
	for _, file := range files {
		shape := classicShape(file)
		if m.byShape[shape] != nil {
			continue
		}
		classic, err := rig.NewClassic(device, shape)
		if err != nil {
			return nil, errors.Join(err, m.close())
		}
		m.byShape[shape] = classic
	}
	return m, nil
}

func (m classicFileMover) newFileBatch() fileBatch { return m }
func (m classicFileMover) submit() error           { return nil }
func (m classicFileMover) wait() error             { return nil }
func (m classicFileMover) taken(bool) Path         { return Classic }

func (m classicFileMover) uploadFile(file LevelFile) (image, error) {
	shape := classicShape(file)
	source, err := file.loadWhole(shape.Format)
	if err != nil {
		return nil, err
	}
	im, err := m.byShape[shape].Upload(source.Bytes())
	if err != nil {
		return nil, err
	}
	return im, nil
}

func (m classicFileMover) fileContents(file LevelFile, im image, _ bool) (*texture.Source, error) {
	shape := classicShape(file)
	texels, err := allocate(shape)
	if err != nil {
		return nil, err
	}
	err = im.(*rig.Image).Read(texels)
	if err != nil {
		return nil, err
	}
	return texture.FromBytes(shape, texels)
}

func (m classicFileMover) heldBytes() int64 {
	var peak int64
	for _, classic := range m.byShape {
		peak = max(peak, classic.PeakBytes())
	}
	return peak
}

func (m classicFileMover) close() error {
	for _, classic := range m.byShape {
		classic.Close()
	}
	return nil
}
