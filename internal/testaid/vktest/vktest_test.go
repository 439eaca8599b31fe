package vktest_test

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

// trial is a test whose failures and skips are recorded, not reported.
type trial struct {
	testing.TB
	mutex    sync.Mutex
	failures strings.Builder
	skipped  bool
	cleanups []func()
}

func (r *trial) Errorf(format string, values ...any) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	fmt.Fprintf(&r.failures, format+"\n", values...)
}

func (r *trial) Fatalf(format string, values ...any) { r.Errorf(format, values...); r.FailNow() }
func (r *trial) FailNow()                            { runtime.Goexit() }
func (r *trial) Skipf(string, ...any)                { r.skipped = true; runtime.Goexit() }
func (r *trial) Cleanup(f func())                    { r.cleanups = append(r.cleanups, f) }

func try(t *testing.T, test func(testing.TB)) *trial {
	r := &trial{TB: t}
	var done sync.WaitGroup
	done.Go(func() {
		defer func() {
			for i := len(r.cleanups) - 1; i >= 0; i-- {
				r.cleanups[i]()
			}
		}()
		test(r)
	})
	done.Wait()
	return r
}

func needValidation(t *testing.T) {
	if !vktest.Validating() {
		t.Skip("needs scripts/with-driver -validate")
	}
}

var small = hic.ImageDescription{
	Type: vk.ImageType2D, Format: vk.FormatR8Unorm, Extent: vk.Extent3D{Width: 2, Height: 2, Depth: 1},
	Usage: vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit,
}

func TestQueueRoundTrip(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	image := vktest.NewImage(t, device, small)
	vktest.Write(t, device, image, small.Format, vk.ImageLayoutUndefined, vk.ImageLayoutGeneral, hic.Region{
		Data: []byte{1, 2, 3, 4}, Extent: small.Extent,
	})
	got := []byte{9, 9, 9, 9, 9}
	vktest.Read(t, device, image, small.Format, vk.ImageLayoutGeneral, hic.Region{
		Data: got, RowLength: 3, Extent: small.Extent,
	})
	assert.Equal(t, []byte{1, 2, 9, 3, 4}, got)
}

func TestCoreValidationFailsATest(t *testing.T) {
	needValidation(t)
	r := try(t, func(t testing.TB) {
		table := vktest.Open(t, hic.OpenOptions{}).Table()
		if buffer, err := table.CreateBuffer(vk.BufferCreateInfo{Size: 4}); err == nil {
			table.DestroyBuffer(buffer)
		}
	})
	assert.Contains(t, r.failures.String(), "VUID-VkBufferCreateInfo-")
}

func TestSynchronisationValidationFailsATest(t *testing.T) {
	vktest.NeedQueue(t)
	needValidation(t)
	r := try(t, func(t testing.TB) {
		device := vktest.Open(t, hic.OpenOptions{})
		image := vktest.NewImage(t, device, small)
		buffer := vktest.NewBuffer(t, device, 4)
		copies := []vk.BufferImageCopy{
			{
				ImageSubresource: vk.ImageSubresourceLayers{AspectMask: vk.ImageAspectColorBit, LayerCount: 1},
				ImageExtent:      small.Extent,
			},
		}
		vktest.Submit(t, device, func(commands vk.CommandBuffer) {
			vktest.Barrier(device, commands, image, small.Format, vk.ImageLayoutUndefined, vk.ImageLayoutGeneral)
			device.Table().CmdCopyBufferToImage(commands, buffer.Handle, image, vk.ImageLayoutGeneral, copies)
			device.Table().CmdCopyImageToBuffer(commands, image, vk.ImageLayoutGeneral, buffer.Handle, copies)
		})
	})
	assert.Contains(t, r.failures.String(), "SYNC-HAZARD-")
}

func TestLeakFailsATest(t *testing.T) {
	needValidation(t)
	r := try(t, func(t testing.TB) {
		_, err := vktest.Open(t, hic.OpenOptions{}).Table().CreateFence(vk.FenceCreateInfo{})
		require.NoError(t, err)
	})
	assert.Contains(t, r.failures.String(), "VUID-vkDestroyDevice-device-05137")
}

func TestInactiveValidationFailsATest(t *testing.T) {
	needValidation(t)
	t.Setenv("VK_INSTANCE_LAYERS", "")
	r := try(t, func(t testing.TB) { vktest.Open(t, hic.OpenOptions{}) })
	assert.Contains(t, r.failures.String(), "is not active")
}

func TestMissingVulkanSkipsUnlessADriverWasSelected(t *testing.T) {
	t.Setenv("VKHIC_LOADER", t.TempDir()+"/none")
	open := func(t testing.TB) { vktest.Open(t, hic.OpenOptions{}) }
	t.Setenv("VKHIC_DRIVER", "")
	assert.True(t, try(t, open).skipped)
	t.Setenv("VKHIC_DRIVER", "lavapipe25")
	r := try(t, open)
	assert.False(t, r.skipped)
	assert.Contains(t, r.failures.String(), "unsupported")
}

func TestMissingHostCopyFailsWhereItIsExpected(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{DisableHostImageCopy: true})
	need := func(t testing.TB) { vktest.NeedHost(t, device) }
	t.Setenv("VKHIC_DRIVER", "lavapipe22")
	assert.True(t, try(t, need).skipped)
	t.Setenv("VKHIC_DRIVER", "swiftshader")
	assert.Contains(t, try(t, need).failures.String(), "should have host image copy")
}
