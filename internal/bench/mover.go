package bench

import (
	"context"
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench/rig"
	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// A round is short and is never cut off, so that its textures can be verified after Ctrl-C.
var uncancelled = context.Background()

// image is a texture on the device.
type image interface {
	View() vk.ImageView
	Layout() vk.ImageLayout
	Destroy()
}

// mover carries one source's texels by one path.
type mover interface {
	newBatch() batch
	// blank makes an image of zeros, so that only a write that works can pass verification.
	blank() (image, error)
	// writer and reader return the op that rewrites an idle image, or reads it into the memory that they also return.
	writer(image) (func() error, error)
	reader(image) (func() error, *texture.Source, error)
	// contents reads an image through the queue, which sees it as a shader does, or else by the path that wrote it.
	contents(im image, throughQueue bool) (*texture.Source, error)

	stagingBytes() int64
	// taken returns the path that the writes or the reads have gone by, or Auto for some of each.
	taken(reads bool) Path
	close() error
}

// batch makes images, which are ready for later frames after submit, and finished after wait.
type batch interface {
	upload() (image, error)
	submit() error
	wait() error
}

// libraryMover goes through an Uploader of its own.
type libraryMover struct {
	up      *uploader.Uploader
	source  *texture.Source
	cache   *uploader.Cache // on the memcpy path
	options uploader.TextureOptions
	access  uploader.AccessOptions
	batched bool
	setUp   uploader.Stats // what making a blank image wrote
}

func newLibraryMover(device *hic.Device, workload Workload, path Path, variant Variant, input *Input) (mover, error) {
	m := &libraryMover{
		batched: variant.Batched,
		options: uploader.TextureOptions{Path: path.Forced()},
		access:  uploader.AccessOptions{Idle: true, WritesVisible: true, Path: path.Forced()},
	}
	var options uploader.Options
	if variant.OneCore {
		options.Workers = 1
	}
	switch workload {
	case Update:
		m.options.Intent = uploader.Dynamic
	case Load:
		options.IdleMemory = -1
	}
	var err error
	m.up, err = uploader.New(device, options)
	if err != nil {
		return nil, err
	}
	if err := m.prepare(device, path, input); err != nil {
		return nil, errors.Join(err, m.close())
	}
	return m, nil
}

// decide says why a texture cannot go by the mover's path, or returns nil.
func (m *libraryMover) decide(info texture.Info, options uploader.TextureOptions) error {
	decision, err := m.up.Decide(info, options)
	if err != nil {
		return err
	}
	if err := m.check(decision); err != nil {
		return fmt.Errorf("%w: %w", vk.ErrUnsupported, err)
	}
	return nil
}

func (m *libraryMover) prepare(device *hic.Device, path Path, input *Input) error {
	err := m.decide(input.info, m.options)
	if err != nil {
		return err
	}
	m.source, err = input.Source()
	if err != nil {
		return err
	}
	if path == Memcpy {
		m.cache, err = export(device, m.source, m.options)
	}
	return err
}

// check keeps a texture from being reported under a path that it did not take.
func (m *libraryMover) check(decision uploader.Decision) error {
	if forced := m.options.Path; forced != uploader.Auto && decision.Path != forced {
		return fmt.Errorf("the %v path was asked for, but the texture goes %v", forced, decision)
	}
	return nil
}

func (m *libraryMover) checked(t *uploader.Texture, err error) (image, error) {
	if err != nil {
		return nil, err
	}
	if err := m.check(t.Decision()); err != nil {
		t.Destroy()
		return nil, err
	}
	return t, nil
}

// export has its own Uploader, as the run of a game that writes a cache is not the one that loads it.
func export(
	device *hic.Device, source *texture.Source, options uploader.TextureOptions,
) (cache *uploader.Cache, err error) {
	up, err := uploader.New(device, uploader.Options{})
	if err != nil {
		return nil, err
	}
	t, err := up.Upload(uncancelled, source, options)
	if err == nil {
		cache, err = t.Export(uncancelled, uploader.AccessOptions{Path: t.Decision().Path})
	}
	return cache, errors.Join(err, up.Close())
}

func (m *libraryMover) blank() (image, error) {
	defer func() { m.setUp = m.up.Stats() }()
	return m.checked(m.up.Create(uncancelled, m.source.Info(), m.options))
}

func (m *libraryMover) writer(im image) (func() error, error) {
	t := im.(*uploader.Texture)
	if m.cache != nil {
		return func() error { return t.WriteCache(uncancelled, m.cache, m.access) }, nil
	}
	if len(verify.Parts(m.source.Info())) > 1 {
		return func() error { return t.Write(uncancelled, m.source, m.access) }, nil
	}
	texels, err := m.source.Subresource(0, 0, 0)
	batch := m.up.NewBatch()
	if m.batched {
		return func() error { return batch.Update(uncancelled, t, uploader.Region{}, texels, m.access) }, err
	}
	return func() error { return t.Update(uncancelled, uploader.Region{}, texels, m.access) }, err
}

func (m *libraryMover) reader(im image) (func() error, *texture.Source, error) {
	t := im.(*uploader.Texture)
	into, err := zeros(t.Info())
	if err != nil {
		return nil, nil, err
	}
	parts := verify.Parts(t.Info())
	return func() error {
		for _, p := range parts {
			texels, err := into.Subresource(p.Level, p.Layer, p.Aspect)
			if err != nil {
				return err
			}
			region := uploader.Region{Level: p.Level, Layer: p.Layer, Aspect: p.Aspect}
			if err := t.ReadRegion(uncancelled, region, texels, m.access); err != nil {
				return err
			}
		}
		return nil
	}, into, nil
}

func zeros(info texture.Info) (*texture.Source, error) {
	data, err := allocate(info)
	if err != nil {
		return nil, err
	}
	return texture.FromBytes(info, data)
}

func (m *libraryMover) contents(im image, throughQueue bool) (*texture.Source, error) {
	t := im.(*uploader.Texture)
	options := m.access
	options.Path = t.Decision().Path
	if throughQueue {
		options.Path = uploader.Staged
	}
	return t.Read(uncancelled, options)
}

func (m *libraryMover) stagingBytes() int64 { return m.up.Stats().RingBytes }

func (m *libraryMover) taken(reads bool) Path {
	stats := m.up.Stats()
	host := stats.Host.BytesWritten - m.setUp.Host.BytesWritten
	staged := stats.Staged.BytesWritten - m.setUp.Staged.BytesWritten
	if reads {
		host, staged = stats.Host.BytesRead, stats.Staged.BytesRead
	}
	switch {
	case staged == 0:
		return Host
	case host == 0:
		return Staged
	}
	return Auto
}

func (m *libraryMover) close() error { return m.up.Close() }

func (m *libraryMover) newBatch() batch { return libraryBatch{mover: m, batch: m.up.NewBatch()} }

type libraryBatch struct {
	mover *libraryMover
	batch *uploader.Batch
}

func (b libraryBatch) upload() (image, error) {
	m := b.mover
	if m.cache != nil {
		return m.checked(m.up.Import(uncancelled, m.cache, m.options))
	}
	return m.checked(b.batch.Upload(uncancelled, m.source, m.options))
}

func (b libraryBatch) submit() error { return b.batch.Submit() }
func (b libraryBatch) wait() error   { return b.batch.Wait(uncancelled) }

// classicMover is its own batch, with nothing ever left to submit.
type classicMover struct {
	classic *rig.Classic
	info    texture.Info
	texels  []byte
}

func newClassicMover(device *hic.Device, input *Input) (mover, error) {
	classic, err := rig.NewClassic(device, input.info)
	if err != nil {
		return nil, err
	}
	source, err := input.Source()
	if err != nil {
		classic.Close()
		return nil, err
	}
	return &classicMover{classic: classic, info: source.Info(), texels: source.Bytes()}, nil
}

func (m *classicMover) newBatch() batch        { return m }
func (m *classicMover) upload() (image, error) { return m.uploadTexels(m.texels) }
func (m *classicMover) blank() (image, error)  { return m.uploadTexels(make([]byte, len(m.texels))) }
func (m *classicMover) submit() error          { return nil }
func (m *classicMover) wait() error            { return nil }
func (m *classicMover) stagingBytes() int64    { return m.classic.PeakBytes() }
func (m *classicMover) taken(bool) Path        { return Classic }

func (m *classicMover) uploadTexels(texels []byte) (image, error) {
	im, err := m.classic.Upload(texels)
	if err != nil {
		return nil, err
	}
	return im, nil
}

func (m *classicMover) writer(im image) (func() error, error) {
	return func() error { return im.(*rig.Image).Write(m.texels) }, nil
}

func (m *classicMover) reader(im image) (func() error, *texture.Source, error) {
	data := make([]byte, len(m.texels))
	into, err := texture.FromBytes(m.info, data)
	return func() error { return im.(*rig.Image).Read(data) }, into, err
}

func (m *classicMover) contents(im image, _ bool) (*texture.Source, error) {
	read, into, err := m.reader(im)
	if err != nil {
		return nil, err
	}
	return into, read()
}

func (m *classicMover) close() error {
	m.classic.Close()
	return nil
}
