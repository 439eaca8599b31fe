package uploader

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/quirks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// substitute is a format that samples like one that the device lacks.
type substitute struct {
	info  texture.Info
	alpha []byte // appended to each texel, where the format is widened
	note  string

	decompressed bool // the texels are decoded to it
}

func substituteFor(info texture.Info, usage vk.ImageUsageFlags) (substitute, bool) {
	given := info.Format
	// Only sampling goes through a swizzle.
	if given == vk.FormatA8Unorm && usage&viewUsage&^vk.ImageUsageSampledBit == 0 {
		info.Format = vk.FormatR8Unorm
		info.Swizzle = alphaFromRed(info.Swizzle)
		const note = "the device lacks %v or has no maintenance5 enabled, so %v is used with a swizzle"
		return substitute{info: info, note: fmt.Sprintf(note, given, info.Format)}, true
	}
	// A plain format of three channels is widened to the one that has the same three and an alpha like them.
	narrow, _ := given.Info()
	if len(narrow.Components) != 3 || narrow.PackedBits != 0 || narrow.Compression != "" || narrow.Chroma != "" {
		return substitute{}, false
	}
	alpha := narrow.Components[0]
	alpha.Name = 'A'
	components := append(slices.Clone(narrow.Components), alpha)
	for _, format := range vk.Formats() {
		wide, _ := format.Info()
		if wide.PackedBits == 0 && slices.Equal(wide.Components, components) {
			info.Format = format
			note := fmt.Sprintf("the device lacks %v, so it is widened to %v", given, format)
			return substitute{info: info, alpha: opaque(alpha), note: note}, true
		}
	}
	return substitute{}, false
}

// checkCopiable refuses a format that the device offers, but that neither path can fill rightly.
func (u *Uploader) checkCopiable(format vk.Format) error {
	info, _ := format.Info()
	q := quirks.PVRTC
	if info.Compression == "PVRTC" && q.Affects(u.caps.DriverID, u.caps.DriverVersion) {
		return unsupported("%q cannot be given %v: %s %s; use ASTC or ETC2", u.caps.Name, format, q.Copy, q.Problem)
	}
	return nil
}

// alphaFromRed rewrites a swizzle of A8, which reads as (0, 0, 0, a), for the same bytes in R8.
func alphaFromRed(m vk.ComponentMapping) vk.ComponentMapping {
	remap := func(s, identity vk.ComponentSwizzle) vk.ComponentSwizzle {
		if s == vk.ComponentSwizzleIdentity {
			s = identity
		}
		switch s {
		case vk.ComponentSwizzleA:
			return vk.ComponentSwizzleR
		case vk.ComponentSwizzleOne:
			return s
		}
		return vk.ComponentSwizzleZero
	}
	return vk.ComponentMapping{
		R: remap(m.R, vk.ComponentSwizzleR), G: remap(m.G, vk.ComponentSwizzleG),
		B: remap(m.B, vk.ComponentSwizzleB), A: remap(m.A, vk.ComponentSwizzleA),
	}
}

func isIdentity(m vk.ComponentMapping) bool {
	for i, s := range [...]vk.ComponentSwizzle{m.R, m.G, m.B, m.A} {
		if s != vk.ComponentSwizzleIdentity && s != vk.ComponentSwizzleR+vk.ComponentSwizzle(i) {
			return false
		}
	}
	return true
}

// opaque returns the bytes of a channel that samples as 1.
func opaque(c vk.FormatComponent) []byte {
	value := uint64(1) // for integer and scaled formats
	switch c.Numeric {
	case "UNORM", "SRGB":
		value = math.MaxUint64
	case "SNORM":
		value = 1<<(c.Bits-1) - 1
	case "SFLOAT":
		const halfOne = 0x3c00
		ones := map[uint32]uint64{16: halfOne, 32: uint64(math.Float32bits(1)), 64: math.Float64bits(1)}
		value = ones[c.Bits]
	}
	return binary.LittleEndian.AppendUint64(nil, value)[:c.Bits/8]
}
