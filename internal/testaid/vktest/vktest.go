// Package vktest opens real Vulkan devices for tests, and fails a test on any message from a layer.
package vktest

import (
	"errors"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

const validationLayer = "VK_LAYER_KHRONOS_validation"

// Driver returns the drivers that scripts/with-driver selected, or "" outside it.
func Driver() string { return os.Getenv("VKHIC_DRIVER") }

// Emulated reports a run under qemu or Wine, where a test cannot load a layer or a driver of its own.
func Emulated() bool { return os.Getenv("VKHIC_EMULATED") != "" }

// Validating reports whether the run promises the validation layer, with synchronisation validation.
func Validating() bool { return os.Getenv("VKHIC_REGISTRY") != "" }

// Messages returns a debug callback that fails the test on any message but the loader's own notes on the drivers and
// layers that it finds. Destroy the instance before the test ends.
func Messages(t testing.TB) func(vk.DebugMessage) {
	return func(m vk.DebugMessage) {
		if m.ID != "Loader Message" || m.Types != vk.DebugUtilsMessageTypeGeneralBitEXT {
			t.Errorf("Vulkan message %s: %s", m.ID, m.Text)
		}
	}
}

// NeedDriver ends the test if err is not nil: with a skip if it says that the machine has no Vulkan, unless a driver
// was selected.
func NeedDriver(t testing.TB, err error) {
	t.Helper()
	// go test keys its cache on the variables that Go code reads, and the loader reads these from C. Without this, a
	// pass on one driver would be replayed for the next.
	for _, name := range []string{
		"VKHIC_DRIVER", "VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_INSTANCE_LAYERS", "LD_LIBRARY_PATH",
	} {
		_ = os.Getenv(name)
	}
	if errors.Is(err, vk.ErrUnsupported) && Driver() == "" {
		t.Skipf("no Vulkan here: %v", err)
	}
	require.NoError(t, err)
}

// Open opens a device until the test ends. Any layer message fails the test, those about leaks too, unless
// options.OnMessage is set: then the messages are the caller's to judge.
func Open(t testing.TB, options hic.OpenOptions) *hic.Device {
	t.Helper()
	if options.OnMessage == nil {
		options.OnMessage = Messages(t)
	}
	device, err := hic.Open(options)
	NeedDriver(t, err)
	t.Cleanup(func() { require.NoError(t, device.Close()) })
	// Wine hides the layers behind it. TestGoCallbackInsideACopy shows that they are active there.
	if layers := device.Capabilities().Layers; Validating() && runtime.GOOS != "windows" &&
		!slices.Contains(layers, validationLayer) {
		t.Fatalf("%s is not active; the layers are %q", validationLayer, layers)
	}
	return device
}

// OpenQueue is [Open] for a test that needs a queue.
func OpenQueue(t testing.TB, options hic.OpenOptions) *hic.Device {
	t.Helper()
	NeedQueue(t)
	return Open(t, options)
}

// OpenHost is [Open] for a test that needs host image copy.
func OpenHost(t testing.TB) *hic.Device {
	t.Helper()
	device := Open(t, hic.OpenOptions{})
	NeedHost(t, device)
	return device
}

// NeedHost skips the test if the device has no host image copy, or fails it if the selected driver should have.
func NeedHost(t testing.TB, device *hic.Device) {
	t.Helper()
	c := device.Capabilities()
	if c.HostImageCopy {
		return
	}
	if Driver() != "" && !strings.Contains(Driver(), "lavapipe22") && Driver() != "powervr" {
		t.Fatalf("%s should have host image copy: %s", Driver(), c.Unavailable)
	}
	t.Skipf("no host image copy: %s", c.Unavailable)
}
