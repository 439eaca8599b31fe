// Package quirks is the one table of drivers' faults that no check can find, because trying them is a race or ends the
// process. Every other fault is found by package hic's check, which knows no driver by name.
package quirks

import "github.com/vkhic/vkhic/vk"

// Quirk is one such fault.
type Quirk struct {
	driver vk.DriverId
	since  uint32 // the first driverVersion that has it; no version is known to have mended any

	Copy, Problem, Remedy string
}

// The quirks. docs/drivers.md has the way to reproduce each.
var (
	// WriteAfterDraw crashed Mesa 25.0, 25.2, 26.1 and 26.2 within a second. vkCopyMemoryToImage maps the image through the
	// queue's own context, and if a past draw still refers to the image, flushes that context without its lock. Blits were
	// run, and sampling is inferred from the source. lavapipe gives one driverVersion for all its releases.
	WriteAfterDraw = Quirk{
		driver:  vk.DriverIDMesaLlvmpipe,
		Copy:    "a write to an image that the queue has drawn with or blitted",
		Problem: "can crash while the queue draws",
		Remedy:  "the Uploader stages it, unless the host path is forced",
	}

	// ThreeChannelRead crashed Mesa 26.1. The check reads what it writes, so it cannot try either direction. On 25.0 it can,
	// and finds a wrong pitch.
	ThreeChannelRead = Quirk{
		driver: vk.DriverIDIntelOpenSourceMesa, since: 25<<22 | 1<<12,
		Copy:    "a read of an optimally tiled image with three channels",
		Problem: "can crash",
		Remedy:  "host copies of such images are refused, so the Uploader stages them",
	}

	// NarrowRead corrupted the C heap on Mesa 26.1 with R5G6B5. By its source, the driver reads any format of three
	// components through a buffer that it sizes by the region's width, but fills at a tile's pitch. One row always
	// fits.
	NarrowRead = Quirk{
		driver: vk.DriverIDIntelOpenSourceMesa, since: ThreeChannelRead.since,
		Copy:    "a read of several rows of a packed or compressed image without alpha",
		Problem: "can corrupt the driver's heap",
		Remedy:  "hic copies one row of blocks at a time",
	}

	All = []Quirk{WriteAfterDraw, ThreeChannelRead, NarrowRead}
)

// Affects reports whether a driver has the fault.
func (q Quirk) Affects(driver vk.DriverId, version uint32) bool {
	return driver == q.driver && version >= q.since
}
