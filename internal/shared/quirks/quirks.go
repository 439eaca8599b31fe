// Package quirks is the one table of drivers' faults that no check can find, because trying them is a race, ends the
// process or needs a queue. Every other fault is found by package hic's check, which knows no driver by name.
package quirks

import "github.com/vkhic/vkhic/vk"

// Quirk is one such fault.
type Quirk struct {
	driver vk.DriverId
	since  uint32 // the first driverVersion that has it; no version is known to have mended any

	Copy, Problem, Remedy string
}

// mesa251 is the driverVersion of Mesa 25.1, which is packed like a version of Vulkan.
const mesa251 = 25<<22 | 1<<12

// The quirks. docs/drivers.md has the way to reproduce each.
var (
	// WriteAfterDraw crashed Mesa 25.0, 25.2, 26.1 and 26.2 within a second. vkCopyMemoryToImage maps the image through
	// the queue's own context, and if a past draw still refers to the image, flushes that context without its lock.
	// Blits were run, and sampling is inferred from the source. lavapipe gives one driverVersion for all its releases.
	WriteAfterDraw = Quirk{
		driver:  vk.DriverIDMesaLlvmpipe,
		Copy:    "a write to an image that the queue has drawn with or blitted",
		Problem: "can crash while the queue draws",
		Remedy:  "the Uploader stages it, unless the host path is forced",
	}

	// CopiesBothAspects showed on Mesa 25.0: after vkCmdCopyImage of only the stencil of D32_SFLOAT_S8_UINT, the
	// destination had the source's depth too.
	CopiesBothAspects = Quirk{
		driver:  vk.DriverIDMesaLlvmpipe,
		Copy:    "a queue's copy of depth or stencil between images that have both",
		Problem: "changes the other aspect too",
		Remedy:  "the Uploader reads the texels back, and writes them",
	}

	// ThreeChannelRead crashed Mesa 26.1. The check reads what it writes, so it cannot try either direction. On 25.0 it
	// can, and finds a wrong pitch.
	ThreeChannelRead = Quirk{
		driver:  vk.DriverIDIntelOpenSourceMesa,
		since:   mesa251,
		Copy:    "a read of an optimally tiled image with three channels",
		Problem: "can crash",
		Remedy:  "host copies of such images are refused, so the Uploader stages them",
	}

	// NarrowRead corrupted the C heap on Mesa 26.1 with R5G6B5. By its source, the driver reads any format of three
	// components through a buffer that it sizes by the region's width, but fills at a tile's pitch. One row always
	// fits.
	NarrowRead = Quirk{
		driver:  vk.DriverIDIntelOpenSourceMesa,
		since:   mesa251,
		Copy:    "a read of several rows of a packed or compressed image without alpha",
		Problem: "can corrupt the driver's heap",
		Remedy:  "hic copies one row of blocks at a time",
	}

	// The last two come from MoltenVK's source at 1484e7f, and have never been run.

	// Untried covers two things. Binding a host-transfer image writes all of it, at a pitch that is wrong for block
	// formats (MVKImage.mm, 257 and 531). And no lock is held round Metal's replaceRegion (679).
	Untried = Quirk{
		driver:  vk.DriverIDMoltenvk,
		Copy:    "host image copy on MoltenVK",
		Problem: "has not been tried on a Mac, and its source gives cause for doubt",
		Remedy:  "the Uploader stages, unless a profile or a forced path says otherwise",
	}

	// PVRTC is copied by the host with a pitch of 0 (MVKImage.mm, 719), so only as a whole level, which the check
	// cannot judge. MoltenVK's guide says that a staged copy is malformed.
	PVRTC = Quirk{
		driver:  vk.DriverIDMoltenvk,
		Copy:    "a copy of PVRTC on MoltenVK",
		Problem: "can give wrong texels by either path",
		Remedy:  "such textures are refused",
	}

	All = []Quirk{WriteAfterDraw, CopiesBothAspects, ThreeChannelRead, NarrowRead, Untried, PVRTC}
)

// Affects reports whether a driver has the fault.
func (q Quirk) Affects(driver vk.DriverId, version uint32) bool {
	return driver == q.driver && version >= q.since
}
