//go:build baseline

package baseline

// #include <stdlib.h>
// #include "baseline.h"
import "C"

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"
	"unsafe"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

type levelTrial struct {
	setup bench.LevelSetup
	state *C.BaselineLevel
	queue hic.Queue
}

// NewLevel sets up a trial whose op loads a level of DDS files, by PooledHost or PooledRing. Of the setup, it follows
// neither the path nor the workers.
func NewLevel(setup bench.LevelSetup, kind Kind) (bench.Trial, error) {
	if kind != PooledHost && kind != PooledRing || setup.Loaders < 1 || len(setup.Files) == 0 {
		return nil, fmt.Errorf("%w: a level needs pooled C, a loader and a file", vk.ErrInvalidArgument)
	}
	handles, queue, err := share(setup.Device, kind, setup.QueueFault)
	if err != nil {
		return nil, err
	}
	err = checkFormats(setup.Device, kind)
	if err != nil {
		return nil, err
	}
	var list strings.Builder
	for _, file := range setup.Files {
		list.WriteString(file.Path() + "\x00")
	}
	paths := C.CString(list.String())
	defer C.free(unsafe.Pointer(paths))

	var state *C.BaselineLevel
	files := C.uint32_t(len(setup.Files))
	threads := C.uint32_t(setup.Loaders)
	err = check(C.baseline_level_open(handles, C.BaselineKind(kind), paths, files, threads, &state))
	t := &levelTrial{setup: setup, state: state, queue: queue}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// checkFormats asks what the C takes for granted.
func checkFormats(device *hic.Device, kind Kind) error {
	needed := vk.FormatFeature2SampledImageBit
	if kind == PooledHost {
		needed |= vk.FormatFeature2HostImageTransferBit
	}
	for _, format := range []vk.Format{vk.FormatBC1RGBAUnormBlock, vk.FormatBC3UnormBlock, vk.FormatBC7SRGBBlock} {
		if device.FormatSupport(format).Optimal&needed != needed {
			return fmt.Errorf("%w: the C baseline needs %v", vk.ErrUnsupported, format)
		}
	}
	return nil
}

func (t *levelTrial) Limits() (least, most int) { return 1, 1 << 30 }

func (t *levelTrial) Reset() error {
	C.baseline_level_unload(t.state)
	return nil
}

// Run makes one cgo call on each thread for each load. Unloading is off the clock, as it is for the Uploader.
func (t *levelTrial) Run(n int) (time.Duration, error) {
	t.queue.Lock.Lock()
	defer t.queue.Lock.Unlock()
	var total time.Duration
	for range n {
		C.baseline_level_unload(t.state)
		elapsed, err := onThreads(t.setup.Loaders, func(thread int) C.VkResult {
			return C.baseline_level_load(t.state, C.uint32_t(thread))
		})
		if err != nil {
			return 0, err
		}
		total += elapsed
	}
	return total, nil
}

func (t *levelTrial) Verify() error {
	t.queue.Lock.Lock()
	defer t.queue.Lock.Unlock()
	throughQueue := C.bool(t.setup.QueueFault == nil)
	for i, file := range t.setup.Files {
		source, err := texture.Load(file.Path())
		if err != nil {
			return err
		}
		want := source.Bytes()
		got := make([]byte, len(want))
		into := unsafe.Pointer(&got[0])
		size := C.size_t(len(got))
		result := C.baseline_level_read(t.state, C.uint32_t(i), into, size, throughQueue)
		if result != C.VK_SUCCESS {
			return check(result)
		}
		if !bytes.Equal(got, want) {
			return fmt.Errorf("the C baseline wrote wrong texels for %q", file.Path())
		}
	}
	return nil
}

func (t *levelTrial) Close() error {
	C.baseline_level_close(t.state)
	return nil
}
