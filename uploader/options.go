package uploader

import (
	"fmt"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Path is a way for texels to reach an image.
type Path int

// The paths.
const (
	Auto   Path = iota // let the Uploader choose
	Host               // the CPU writes straight into the image
	Staged             // through the staging ring and a queue
)

// String returns "auto", "host" or "staged".
func (p Path) String() string {
	switch p {
	case Auto:
		return "auto"
	case Host:
		return "host"
	case Staged:
		return "staged"
	}
	return fmt.Sprintf("Path(%d)", int(p))
}

// MarshalText returns the path's name.
func (p Path) MarshalText() ([]byte, error) { return []byte(p.String()), p.check() }

// UnmarshalText reads "auto", "host" or "staged".
func (p *Path) UnmarshalText(text []byte) error {
	for _, known := range []Path{Auto, Host, Staged} {
		if p != nil && string(text) == known.String() {
			*p = known
			return nil
		}
	}
	return invalid("the path %q is not auto, host or staged", text)
}

func (p Path) check() error {
	if p < Auto || p > Staged {
		return invalid("%v is not Auto, Host or Staged", p)
	}
	return nil
}

// Intent says how often a texture changes.
type Intent int

// The intents.
const (
	Static  Intent = iota // the device reads it more often than the host writes it
	Dynamic               // the host writes it more often than the device reads it
)

// Options configure an [Uploader]. The zero value suits most engines.
type Options struct {
	_ [0]func() // not comparable, so that any kind of field can be added

	// Path forces a path for the textures that do not force one themselves.
	Path Path

	// RingSize is the size of the staging ring in bytes, from 64 KiB to 1 GiB. Zero means 32 MiB. Staged readback has
	// a second ring of at most 8 MiB, in memory that the CPU reads quickly. Each is created on first need.
	RingSize int

	// Workers caps the goroutines that share one large picture, host copy, mip chain or transcoding, the caller's
	// included. All calls together borrow at most Workers-1. Zero means one for each core, up to 4.
	Workers int

	// IdleMemory is how many bytes of empty memory blocks and destroyed images are kept for reuse. Zero means 128 MiB,
	// and a negative value none.
	IdleMemory int64

	// ScratchMemory is how many bytes of the CPU memory that texels are decoded in are kept for reuse. Zero means
	// 256 MiB, and a negative value none. Most files need under 5 MiB. One that needs more than this, such as a huge
	// progressive JPEG, still loads, and leaves garbage.
	ScratchMemory int64

	// Allocator supplies image memory in place of the Uploader's own blocks.
	Allocator Allocator

	// Profile holds measurements for the choice of path. One from another device or driver is ignored, and every
	// [Decision] then says so.
	Profile *Profile

	// DisableTiming keeps the Uploader from timing the driver's host copy. Auto then takes the host path however slow
	// that is, and only copies of 8 MiB or more are shared between workers. See [Uploader.Timing].
	DisableTiming bool

	// Timeline is a timeline semaphore whose value tells how far the engine's GPU work has come, for
	// [AccessOptions.IdleAfter] and [Texture.DestroyAfter]. Engines without one call [Uploader.SetCompleted].
	Timeline vk.Semaphore
}

// TextureOptions configure one texture. The zero value gives a sampled texture.
type TextureOptions struct {
	_ [0]func() // as in Options

	// Name is what errors call the texture. Where the instance has VK_EXT_debug_utils, it also names the image and the
	// view. It may hold any bytes. Empty means the name of the file, if the source was opened from one.
	Name string

	// Usage is what the engine does with the image; zero means sampling. Transfer usage is always added, and
	// host-transfer usage is the Uploader's to choose.
	Usage vk.ImageUsageFlags

	// Layout is the layout that the texture rests in: one of Vulkan 1.0's that suits the usage, or READ_ONLY_OPTIMAL or
	// ATTACHMENT_OPTIMAL with synchronization2. Zero means SHADER_READ_ONLY_OPTIMAL, or GENERAL for a storage image,
	// for one that shaders do not read, and on the host path where the device does not list the former.
	Layout vk.ImageLayout

	Intent Intent

	// Path forces a path. Forcing Host is an error where the device cannot do it, or fails to.
	Path Path

	// IdenticalLayout distrusts a driver's word that a changed memory layout costs nothing, and stages such a texture.
	// A forced path, a profile and the Dynamic intent still count for more.
	IdenticalLayout bool

	// MaxSide, unless zero, makes the texture start at the first mip level whose sides are no longer than that, nor
	// than the device allows. A level that the source does not store is made as mips are, so a compressed source must
	// store it. [Texture.Info] tells the size.
	MaxSide int

	// Uninitialized lets [Uploader.Create] leave out the clearing. Until they are written, the texels are undefined,
	// and may be those of a destroyed texture.
	Uninitialized bool

	// GenerateMips completes the mip chain from the last level that the source has. That is done on the CPU, as by
	// [texture.Source.WithMips], or by blits on the graphics queue for a format that the CPU does not filter.
	GenerateMips bool

	// MipsIfPossible is GenerateMips, but a texture whose mips cannot be made keeps the levels that it has. So a Basis
	// Universal source stays compressed.
	MipsIfPossible bool

	// Mips say how the levels are made. They need GenerateMips, here or in the source's Info, MipsIfPossible or
	// MaxSide.
	Mips texture.MipOptions

	// BlitMips has the graphics queue make the levels of any format. That spares the CPU, but blits do not weight
	// colour by alpha, and skip texels at odd sizes. Of Mips, only MaxLevels, Nearest and AlphaIsData can go with it.
	BlitMips bool

	// Transcode is the target for a Basis Universal source, and does nothing to any other. Zero means the best that the
	// device supports for the image: RGBA8 only if no compressed one will do, as when mips are to be generated.
	Transcode texture.Target

	// Decompress has BC, ETC2, EAC or ASTC decoded on the CPU if the device lacks that format, which is otherwise an
	// error. The texture then takes from 2 to 72 times the memory. [Texture.Info] tells its format, and
	// [Texture.Update] still takes the source's.
	Decompress bool

	// PreSwizzledCache has [Uploader.UploadCached] keep the texture in the device's own layout, where it takes the host
	// path and the driver allows that. It pays where tiling is slow, which hicbench's cache workload shows.
	PreSwizzledCache bool

	// Conversion goes into the view of a Y'CbCr format. Without one, such a texture has no view.
	Conversion vk.SamplerYcbcrConversion
}

// AccessOptions say what the engine's GPU work is doing with a texture that is being written or read. A host copy is
// not ordered with that work, so it is used only when the texels are known to be idle. The zero value is always safe.
//
// A texture whose [Texture.Image] and [Texture.View] have never been called is idle without saying so.
type AccessOptions struct {
	_ [0]func() // as in Options

	// Idle declares that no GPU work uses the texture, and that none will be submitted until the call returns.
	Idle bool

	// IdleAfter, unless zero, declares the same once [Options.Timeline] or [Uploader.SetCompleted] has reached this
	// value. The call does not wait for that: it stages.
	IdleAfter uint64

	// RegionIdle declares that of just the texel blocks that the call touches: submitted GPU work neither reads nor
	// writes them, even through a sampler's filter, and changes the layout of no level and layer that holds them. Work
	// may be using the rest of the texture. Depth and stencil count together.
	RegionIdle bool

	// WritesVisible declares that the engine's GPU work has not written the image, or followed its writes with a
	// barrier to the host stage. A host read needs it, and so does a host write to a storage image or an attachment.
	WritesVisible bool

	// Path forces a path for this call. Forcing Host is an error where that is impossible or not known to be safe.
	Path Path
}

// Region is a box in one level, layer and aspect of a texture, in texels. The zero value is all of the first level and
// layer.
type Region struct {
	Level, Layer int                 // Layer counts cube faces
	Aspect       vk.ImageAspectFlags // zero means the format's only aspect; a plane is measured in its own texels

	// With all six zero, the region is the whole level. Otherwise a Depth of zero means 1, as does a Height of zero in
	// a 1D texture, and a region with no area is nothing to do. So skip an empty glyph, which at 0,0 would be the
	// former.
	X, Y, Z              int
	Width, Height, Depth int
}
