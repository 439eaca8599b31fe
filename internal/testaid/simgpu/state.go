//go:build linux && !android && cgo

package simgpu

// #include "layer/shared.h"
import "C"

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"github.com/vkhic/vkhic/vk"
)

// newGPU writes the profile to a new file and maps it, as the layer will.
func newGPU(t testing.TB, path string, p Profile) (*GPU, error) {
	if err := check(p); err != nil {
		return nil, fmt.Errorf("profile %s: %w", p.Name, err)
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	if err := file.Truncate(C.sizeof_sim_state); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	mapped, err := syscall.Mmap(int(file.Fd()), 0, C.sizeof_sim_state, syscall.PROT_READ|syscall.PROT_WRITE,
		syscall.MAP_SHARED)
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	g := &GPU{t: t, state: (*C.sim_state)(unsafe.Pointer(&mapped[0]))}
	// The figures stay readable for cleanups that run after Activate's own.
	runtime.AddCleanup(g, func(mapped []byte) { _ = syscall.Munmap(mapped) }, mapped)

	out := &g.state.profile
	writeIdentity(out, p)
	writeHostCopy(out, p)
	writeMemory(out, p)
	writeQueues(out, p)
	return g, writeFormats(out, p)
}

func check(p Profile) error {
	for _, limit := range []struct {
		what    string
		n, most int
	}{
		{what: "the length of DeviceName", n: len(p.DeviceName), most: C.SIM_TEXT - 1},
		{what: "the number of layouts", n: max(len(p.SrcLayouts), len(p.DstLayouts)), most: C.SIM_LAYOUTS},
		{what: "the number of rules", n: max(len(p.Access), len(p.Formats)), most: C.SIM_RULES},
		{what: "the number of heaps", n: len(p.Heaps), most: C.SIM_HEAPS},
		{what: "the number of memory types", n: len(p.MemoryTypes), most: C.SIM_TYPES},
		{what: "the number of extra queue families", n: len(p.ExtraQueues), most: C.SIM_FAMILIES - 1},
		{what: "Padding", n: p.Padding, most: mib},
	} {
		if limit.n < 0 || limit.n > limit.most {
			return fmt.Errorf("%s is %d, outside 0 to %d", limit.what, limit.n, limit.most)
		}
	}
	if len(p.Heaps) > 0 && len(p.MemoryTypes) == 0 {
		return errors.New("it has heaps but no memory types")
	}
	for i, memory := range p.MemoryTypes {
		if memory.Heap >= uint32(len(p.Heaps)) {
			return fmt.Errorf("memory type %d names heap %d of %d", i, memory.Heap, len(p.Heaps))
		}
	}
	for i, family := range p.ExtraQueues {
		if family.Count > C.SIM_QUEUES {
			return fmt.Errorf("family %d has %d queues, more than %d", i+1, family.Count, C.SIM_QUEUES)
		}
	}
	return nil
}

func flag(b bool) C.uint32_t {
	if b {
		return 1
	}
	return 0
}

func writeIdentity(out *C.sim_profile, p Profile) {
	for i, b := range []byte(p.DeviceName) {
		out.device_name[i] = C.char(b)
	}
	out.device_type = C.uint32_t(p.DeviceType)
	out.vendor_id = C.uint32_t(p.VendorID)
	out.device_id = C.uint32_t(p.DeviceID)
	out.driver_id = C.uint32_t(p.DriverID)
	out.driver_version = C.uint32_t(p.DriverVersion)
	out.api_version = C.uint32_t(p.APIVersion)
	out.portability_subset = flag(p.PortabilitySubset)
	out.no_view_swizzle = flag(p.NoViewSwizzle)
	out.pvrtc = flag(p.PVRTC)
}

func writeHostCopy(out *C.sim_profile, p Profile) {
	out.no_host_copy = flag(p.NoHostCopy)
	out.hide_extension = flag(p.NoHostCopy || p.HideExtension)
	out.trap_disabled_names = flag(p.TrapDisabledNames)
	if p.NoHostCopy {
		p.SrcLayouts, p.DstLayouts = []vk.ImageLayout{}, []vk.ImageLayout{}
	}
	writeLayouts(&out.src_layouts, p.SrcLayouts)
	writeLayouts(&out.dst_layouts, p.DstLayouts)
	out.layout_count_bias = C.int32_t(p.LayoutCountBias)
	out.layout_count_not_lowered = flag(p.LayoutCountNotLowered)

	out.access_rule_count = C.uint32_t(len(p.Access))
	for i, r := range p.Access {
		out.access_rules[i] = C.sim_access_rule{
			format: C.uint32_t(r.Format), usage: C.uint32_t(r.AnyUsage), compressed: flag(r.Compressed),
			linear: flag(r.Linear), optimal: flag(r.Optimal), identical: flag(r.Identical),
		}
	}
	out.has_layout_uuid = flag(p.LayoutUUID != [16]byte{})
	for i, b := range p.LayoutUUID {
		out.layout_uuid[i] = C.uint8_t(b)
	}
	out.swizzle = flag(p.Swizzle)
	out.padding = C.uint32_t(p.Padding)
	out.stale_padding = flag(p.StalePadding)
	out.copy_ns = C.int64_t(p.Speed.PerRegion)
	out.first_write_ns_per_mib = C.int64_t(p.Speed.FirstWritePerMiB)
	out.rewrite_ns_per_mib = C.int64_t(p.Speed.RewritePerMiB)
	out.faults = C.uint32_t(p.Faults)
}

func writeLayouts(out *C.sim_layout_list, layouts []vk.ImageLayout) {
	out.replaced = flag(layouts != nil)
	out.count = C.uint32_t(len(layouts))
	for i, layout := range layouts {
		out.layouts[i] = C.int32_t(layout)
	}
}

func writeMemory(out *C.sim_profile, p Profile) {
	out.heap_count = C.uint32_t(len(p.Heaps))
	out.type_count = C.uint32_t(len(p.MemoryTypes))
	for i, heap := range p.Heaps {
		out.heaps[i] = C.sim_heap{size: C.uint64_t(heap.Size), flags: C.uint32_t(heap.Flags)}
	}
	for i, memory := range p.MemoryTypes {
		out.types[i] = C.sim_memory_type{flags: C.uint32_t(memory.Flags), heap: C.uint32_t(memory.Heap)}
		out.image_types |= flag(!memory.NoImages) << i
		out.host_image_types |= flag(!memory.NoHostImages) << i
		out.buffer_types |= flag(!memory.NoBuffers) << i
		out.full_types |= flag(memory.Full) << i
	}
	out.identical_memory_types = flag(p.IdenticalMemoryTypes)
	out.empty_mask_usage = C.uint32_t(p.EmptyMaskUsage)
	out.fail_host_image_allocation = flag(p.FailHostImageAllocation)
	out.max_allocations = C.uint32_t(p.MaxAllocations)
	out.dedicated = C.uint32_t(p.Dedicated)
	out.dedicated_from = C.uint64_t(p.DedicatedFrom)
	out.granularity = C.uint64_t(p.BufferImageGranularity)
	out.image_alignment = C.uint64_t(p.ImageAlignment)
	out.atom = C.uint64_t(p.AtomSize)
}

func writeQueues(out *C.sim_profile, p Profile) {
	out.copy_offset_alignment = C.uint64_t(p.CopyOffsetAlignment)
	out.copy_pitch_alignment = C.uint64_t(p.CopyPitchAlignment)
	out.family_count = C.uint32_t(len(p.ExtraQueues))
	for i, f := range p.ExtraQueues {
		out.families[i] = C.sim_family{
			flags: C.uint32_t(f.Flags), count: C.uint32_t(max(f.Count, 1)), width: C.uint32_t(f.Granularity.Width),
			height: C.uint32_t(f.Granularity.Height), depth: C.uint32_t(f.Granularity.Depth),
		}
	}
}

func writeFormats(out *C.sim_profile, p Profile) error {
	out.format_rule_count = C.uint32_t(len(p.Formats))
	for i, r := range p.Formats {
		out.format_rules[i] = C.sim_format_rule{format: C.uint32_t(r.Format), removed: C.uint64_t(r.Remove)}
	}
	for _, format := range vk.Formats() {
		info, _ := format.Info()
		for aspect := vk.ImageAspectColorBit; aspect <= vk.ImageAspectPlane2Bit; aspect <<= 1 {
			block, ok := format.Block(aspect)
			if !ok {
				continue
			}
			if out.aspect_count == C.SIM_ASPECTS {
				return errors.New("the format table has outgrown SIM_ASPECTS")
			}
			out.aspects[out.aspect_count] = C.sim_aspect{
				format:     C.uint32_t(format),
				aspect:     C.uint32_t(aspect),
				bytes:      C.uint32_t(block.Size),
				width:      C.uint32_t(block.Width * block.WidthDivisor),
				height:     C.uint32_t(block.Height * block.HeightDivisor),
				compressed: flag(info.Compression != ""),
			}
			out.aspect_count++
		}
	}
	return nil
}
