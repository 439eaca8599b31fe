package hic

// The driver check
//
// Several drivers get valid host copies wrong. So before the driver is given a kind of copy for the first time, it is
// made to show that kind on a small image of our own. A copy whose arguments have passed Vulkan's rules goes like this:
//
//  1. check_kind.go gives each region a kind: a set of traits, such as "several rows" or "a level above 0".
//  2. check_trust.go knows which kinds the driver gets right on this sort of image. If all the regions are of such
//     kinds, they go straight to the driver. That is the usual case, and takes none of the four locks below.
//  3. An untried kind is tried by check_probe.go, and the verdict is kept. check_scratch.go makes the probe's images,
//     check_span.go picks the blocks to copy and compare, and check_margins.go catches writes outside the memory.
//  4. If the kind is wrong, simpler kinds are tried, and check_simpler.go cuts the region into pieces of those. If they
//     are wrong too, the copy is refused.
//
// check_faults.go runs the same probes ahead of time, for [Device.CheckDriver]. A copy between memory and an image with
// the memcpy flag must also be shown to keep within its size, which memcpy.go does.
//
// The check runs on the caller's goroutine, which holds Device.life for reading throughout. It has four locks of its
// own, and never holds two of them at once:
//
//   - trusts.mu guards a device's map from scratch images to trusts.
//   - trust.mu guards one trust's map from kinds to verdicts.
//   - verdict.mu guards one verdict. It alone is held while the driver is called.
//   - bounds.mu guards a device's set of memcpy-flag copies that keep within their size.
