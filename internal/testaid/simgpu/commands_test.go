//go:build linux && !android && cgo

package simgpu

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/vk"
)

// Every fallible command that vk binds must be open to faults, with the errors that the registry gives it.
func TestCommandsAgreeWithTheRegistry(t *testing.T) {
	g := Activate(t, Passthrough())
	folder := os.Getenv("VKHIC_REGISTRY")
	if folder == "" {
		t.Skip("VKHIC_REGISTRY is not set")
	}
	text, err := os.ReadFile(filepath.Join(folder, "share", "vulkan", "registry", "vk.xml"))
	require.NoError(t, err)
	var registry struct {
		Commands []struct {
			API    string `xml:"api,attr"`
			Errors string `xml:"errorcodes,attr"`
			Name   string `xml:"proto>name"`
		} `xml:"commands>command"`
	}
	require.NoError(t, xml.Unmarshal(text, &registry))

	checked := 0
	for _, command := range registry.Commands {
		method := strings.TrimPrefix(command.Name, "vk")
		_, ofInstance := reflect.TypeFor[*vk.InstanceTable]().MethodByName(method)
		_, ofDevice := reflect.TypeFor[*vk.DeviceTable]().MethodByName(method)
		loaderAnswers := method == "EnumerateDeviceLayerProperties" // no layer sees it
		if loaderAnswers || command.Errors == "" || command.API == "vulkansc" || !ofInstance && !ofDevice {
			continue
		}
		var want uint32
		for result := vk.ErrorOutOfHostMemory; result > vk.ErrorUnknown; result-- {
			if strings.Contains(command.Errors+",", result.String()+",") {
				want |= 1 << -result
			}
		}
		assert.Equal(t, want, uint32(g.command(command.Name).errors), command.Name)
		checked++
	}
	assert.Greater(t, checked, 40)
}

func TestBadProfilesAreRefused(t *testing.T) {
	assert.ErrorContains(t,
		check(Profile{MemoryTypes: []MemoryType{{Heap: 1}}, Heaps: make([]vk.MemoryHeap, 1)}), "heap 1 of 1")
	assert.ErrorContains(t, check(Profile{SrcLayouts: make([]vk.ImageLayout, 257)}), "layouts is 257")
	assert.ErrorContains(t, check(Profile{Padding: -1}), "Padding is -1")
}
