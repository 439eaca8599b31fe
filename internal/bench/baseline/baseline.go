//go:build baseline

// Package baseline is the hand-written C that the library's speed targets are set against. It needs the Vulkan
// headers, so it is built only with the tag baseline, as scripts/bench does.
package baseline

// #cgo CFLAGS: -O2
// #cgo LDFLAGS: -pthread
// #include "baseline.h"
import "C"

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/vk"
)

// Kind is what the C does for one op; see baseline.h.
type Kind uint32

// The kinds.
const (
	HostUpdate   Kind = C.BASELINE_HOST_UPDATE
	StagedUpdate Kind = C.BASELINE_STAGED_UPDATE
	Classic      Kind = C.BASELINE_CLASSIC
	PooledHost   Kind = C.BASELINE_POOLED_HOST
	PooledRing   Kind = C.BASELINE_POOLED_RING
)

type trial struct {
	group    *bench.Group
	threads  []*C.Baseline // each with its own images and ring
	capacity int
	texels   []byte
	queue    hic.Queue
}

// New sets up a trial of a group whose input is a square RGBA8 texture. Pooled C loads on as many threads as the
// Uploader.
func New(group *bench.Group, kind Kind) (bench.Trial, error) {
	source, err := group.Input.Source()
	if err != nil {
		return nil, err
	}
	info := source.Info()
	oneSquare := info.Width == info.Height && len(source.Bytes()) == 4*info.Width*info.Height
	if info.Format != vk.FormatR8G8B8A8Unorm || !oneSquare {
		return nil, fmt.Errorf("%w: the C baseline takes one level of a square RGBA8 texture", vk.ErrInvalidArgument)
	}
	handles, queue, err := share(group.Device, kind, group.QueueFault)
	if err != nil {
		return nil, err
	}
	t := &trial{
		group:    group,
		threads:  make([]*C.Baseline, 1),
		capacity: group.TextureCount(int64(len(source.Bytes()))),
		texels:   source.Bytes(),
		queue:    queue,
	}
	if group.Workload == bench.Load && kind != Classic {
		t.threads = make([]*C.Baseline, min(group.LoadWorkers(), t.capacity))
	}
	for i := 0; i < len(t.threads) && err == nil; i++ {
		var state *C.Baseline
		side, capacity := C.uint32_t(info.Width), C.uint32_t(t.capacity)
		err = check(C.baseline_open(handles, C.BaselineKind(kind), side, capacity, &state))
		t.threads[i] = state
	}
	if err == nil && group.Workload == bench.Stream {
		_, err = t.Run(t.capacity)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// share returns what the C needs of a device, if that can do the kind of work.
func share(device *hic.Device, kind Kind, queueFault error) (handles C.BaselineDevice, queue hic.Queue, err error) {
	onHost := kind == HostUpdate || kind == PooledHost
	caps := device.Capabilities()
	queue, hasQueue := device.GraphicsQueue()
	switch {
	case !hasQueue || !onHost && queueFault != nil:
		return handles, queue, fmt.Errorf("%w: the device has no working graphics queue", vk.ErrUnsupported)
	case onHost && !caps.HostImageCopy:
		return handles, queue, fmt.Errorf("%w: %s", vk.ErrUnsupported, caps.Unavailable)
	}
	loader, err := vk.OpenLoader()
	if err != nil {
		return handles, queue, err
	}
	layout := vk.ImageLayoutGeneral
	if slices.Contains(caps.CopyDstLayouts, vk.ImageLayoutShaderReadOnlyOptimal) {
		layout = vk.ImageLayoutShaderReadOnlyOptimal
	}
	handles = C.BaselineDevice{
		get_instance_proc_addr: loader.ProcAddr(),
		instance:               C.uintptr_t(device.InstanceTable().Handle()),
		physical_device:        C.uintptr_t(device.PhysicalDevice()),
		device:                 C.uintptr_t(device.Table().Handle()),
		queue:                  C.uintptr_t(queue.Handle),
		queue_family:           C.uint32_t(queue.Family),
		ext_names:              caps.Commands == hic.CommandsEXT,
		host_layout:            C.VkImageLayout(layout),
	}
	return handles, queue, nil
}

// onThreads runs the work on so many goroutines, the caller's included, and returns how long they took together.
func onThreads(threads int, work func(thread int) C.VkResult) (time.Duration, error) {
	errs := make([]error, threads)
	return bench.Timed(func() error {
		var others sync.WaitGroup
		for i := 1; i < threads; i++ {
			others.Go(func() { errs[i] = check(work(i)) })
		}
		errs[0] = check(work(0))
		others.Wait()
		return errors.Join(errs...)
	})
}

func check(result C.VkResult) error {
	if result != C.VK_SUCCESS {
		return fmt.Errorf("the C baseline: %w", vk.Result(result))
	}
	return nil
}

func (t *trial) Limits() (least, most int) {
	if t.group.Workload == bench.Load {
		return min(max(2, len(t.threads)), t.capacity), t.capacity
	}
	return 1, 1 << 30
}

func (t *trial) Reset() error {
	for _, state := range t.threads {
		if t.group.Workload == bench.Load {
			C.baseline_destroy_images(state)
		}
	}
	return nil
}

// Run makes one cgo call on each thread for all n ops.
func (t *trial) Run(n int) (time.Duration, error) {
	t.queue.Lock.Lock()
	defer t.queue.Lock.Unlock()
	return onThreads(len(t.threads), func(i int) C.VkResult {
		ops := (n + len(t.threads) - 1 - i) / len(t.threads)
		return C.baseline_run(t.threads[i], unsafe.Pointer(&t.texels[0]), C.uint32_t(ops))
	})
}

func (t *trial) Verify() error {
	t.queue.Lock.Lock()
	defer t.queue.Lock.Unlock()
	for _, state := range t.threads {
		got := make([]byte, len(t.texels))
		if err := check(C.baseline_read(state, unsafe.Pointer(&got[0]), t.group.QueueFault == nil)); err != nil {
			return err
		}
		if !bytes.Equal(got, t.texels) {
			return errors.New("the C baseline wrote wrong texels")
		}
	}
	return nil
}

func (t *trial) Close() error {
	for _, state := range t.threads {
		C.baseline_close(state)
	}
	return nil
}
