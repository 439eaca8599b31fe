//go:build baseline

// Package baseline is the hand-written C that the library's speed targets are set against. It needs the Vulkan
// headers, so it is built only with the tag baseline, as scripts/bench does.
package baseline

// #cgo CFLAGS: -O2
// #include "baseline.h"
import "C"

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"
	"unsafe"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Kind is what the C does for one op; see baseline.h.
type Kind uint32

// The kinds.
const (
	HostUpdate    Kind = C.BASELINE_HOST_UPDATE
	StagedUpdate  Kind = C.BASELINE_STAGED_UPDATE
	ClassicLoad   Kind = C.BASELINE_CLASSIC_LOAD
	ClassicStream Kind = C.BASELINE_CLASSIC_STREAM
)

type trial struct {
	state    *C.Baseline
	kind     Kind
	capacity int
	texels   []byte
	queue    hic.Queue
}

// New sets up a trial on a square RGBA8 source, holding at most capacity images.
func New(device *hic.Device, kind Kind, source *texture.Source, capacity int) (bench.Trial, error) {
	info, caps := source.Info(), device.Capabilities()
	queue, hasQueue := device.GraphicsQueue()
	switch {
	case info.Format != vk.FormatR8G8B8A8Unorm || info.Width != info.Height || len(source.Bytes()) != 4*info.Width*info.Height || capacity < 1:
		return nil, fmt.Errorf("%w: the C baseline takes one level of a square RGBA8 texture", vk.ErrInvalidArgument)
	case !hasQueue:
		return nil, fmt.Errorf("%w: the device has no graphics queue", vk.ErrUnsupported)
	case kind == HostUpdate && !caps.HostImageCopy:
		return nil, fmt.Errorf("%w: %s", vk.ErrUnsupported, caps.Unavailable)
	}
	loader, err := vk.OpenLoader()
	if err != nil {
		return nil, err
	}
	layout := vk.ImageLayoutGeneral
	if slices.Contains(caps.CopyDstLayouts, vk.ImageLayoutShaderReadOnlyOptimal) {
		layout = vk.ImageLayoutShaderReadOnlyOptimal
	}
	var state *C.Baseline
	err = check(C.baseline_open(C.BaselineDevice{
		get_instance_proc_addr: loader.ProcAddr(),
		instance:               C.uintptr_t(device.InstanceTable().Handle()),
		physical_device:        C.uintptr_t(device.PhysicalDevice()),
		device:                 C.uintptr_t(device.Table().Handle()),
		queue:                  C.uintptr_t(queue.Handle),
		queue_family:           C.uint32_t(queue.Family),
		ext_names:              caps.Commands == hic.CommandsEXT,
		host_layout:            C.VkImageLayout(layout),
	}, C.BaselineKind(kind), C.uint32_t(info.Width), C.uint32_t(capacity), &state))
	t := &trial{state, kind, capacity, source.Bytes(), queue}
	if err == nil && kind == ClassicStream {
		_, err = t.Run(capacity)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

func check(result C.VkResult) error {
	if result != C.VK_SUCCESS {
		return fmt.Errorf("the C baseline: %w", vk.Result(result))
	}
	return nil
}

func (t *trial) Limits() (least, most int) {
	if t.kind == ClassicLoad {
		return min(2, t.capacity), t.capacity
	}
	return 1, 1 << 30
}

func (t *trial) Reset() error {
	if t.kind == ClassicLoad {
		C.baseline_destroy_images(t.state)
	}
	return nil
}

// Run makes one cgo call for all n ops.
func (t *trial) Run(n int) (time.Duration, error) {
	t.queue.Lock.Lock()
	defer t.queue.Lock.Unlock()
	return bench.Timed(func() error { return check(C.baseline_run(t.state, unsafe.Pointer(&t.texels[0]), C.uint32_t(n))) })
}

func (t *trial) Verify() error {
	t.queue.Lock.Lock()
	defer t.queue.Lock.Unlock()
	got := make([]byte, len(t.texels))
	if err := check(C.baseline_read(t.state, unsafe.Pointer(&got[0]))); err != nil {
		return err
	}
	if !bytes.Equal(got, t.texels) {
		return errors.New("the C baseline wrote wrong texels")
	}
	return nil
}

func (t *trial) Close() error {
	C.baseline_close(t.state)
	return nil
}
