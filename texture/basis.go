package texture

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
	"github.com/vkhic/vkhic/vk"
)

// Basis names a codec of Basis Universal, whose data no GPU can sample until it has been transcoded.
type Basis string

// The codecs that can be transcoded.
const (
	BasisETC1S Basis = "ETC1S" // small, and of modest quality
	BasisUASTC Basis = "UASTC" // as large and as good as BC7
)

// Target is a family of formats that Basis Universal data can be transcoded to. Within it, sRGB follows the file.
type Target string

// The targets.
const (
	TargetRGBA8 Target = "rgba8"
	TargetBC7   Target = "bc7"
	TargetASTC  Target = "astc" // 4x4, and only from UASTC
	TargetETC2  Target = "etc2" // with alpha only if the texture has it
)

// basisFormats are those that the Info of Basis Universal data can have.
var basisFormats = [...]vk.Format{
	vk.FormatR8G8B8Unorm, vk.FormatR8G8B8SRGB, vk.FormatR8G8B8A8Unorm, vk.FormatR8G8B8A8SRGB,
}

// transcodedFormats gives each format without sRGB, and with.
var transcodedFormats = [...][2]vk.Format{
	blockformat.RGBA8: {vk.FormatR8G8B8A8Unorm, vk.FormatR8G8B8A8SRGB},
	blockformat.BC7:   {vk.FormatBC7UnormBlock, vk.FormatBC7SRGBBlock},
	blockformat.ASTC:  {vk.FormatASTC4x4UnormBlock, vk.FormatASTC4x4SRGBBlock},
	blockformat.ETC1:  {vk.FormatETC2R8G8B8UnormBlock, vk.FormatETC2R8G8B8SRGBBlock},
	blockformat.ETC2:  {vk.FormatETC2R8G8B8A8UnormBlock, vk.FormatETC2R8G8B8A8SRGBBlock},
}

// Transcoded returns the Info of what [Source.Transcode] would give.
func (i Info) Transcoded(target Target) (Info, error) {
	i, _, err := i.transcoded(target)
	return i, err
}

func (i Info) transcoded(target Target) (_ Info, format blockformat.Format, err error) {
	i, err = i.Normalize()
	if err != nil {
		return Info{}, 0, err
	}
	facts, _ := i.Format.Info()
	opaque := len(facts.Components) == 3
	switch {
	case target == TargetRGBA8:
		format = blockformat.RGBA8
	case target == TargetBC7:
		format = blockformat.BC7
	case target == TargetASTC && i.Basis == BasisETC1S:
		const complaint = "ETC1S is not transcoded to ASTC: devices with that have ETC2, which holds its colour exactly"
		return Info{}, 0, fail(ErrUnsupported, complaint)
	case target == TargetASTC:
		format = blockformat.ASTC
	case target == TargetETC2 && opaque: // ETC1 is a subset of ETC2's form without alpha
		format = blockformat.ETC1
	case target == TargetETC2:
		format = blockformat.ETC2
	default:
		return Info{}, 0, fail(ErrInvalidArgument, "the target %q is not rgba8, bc7, astc or etc2", target)
	}
	return i.as(format), format, nil
}

// as returns the Info of Basis Universal data once it has been transcoded. Any other is returned as it is.
func (i Info) as(format blockformat.Format) Info {
	if i.Basis == "" {
		return i
	}
	srgb := strings.HasSuffix(i.Format.String(), "SRGB")
	i.Basis = ""
	i.Format = transcodedFormats[format][0]
	if srgb {
		i.Format = transcodedFormats[format][1]
	}
	return i
}

// targetOf finds a format among those that Basis Universal data can be transcoded to.
func (i Info) targetOf(format vk.Format) (blockformat.Format, bool) {
	has := func(pair [2]vk.Format) bool { return slices.Contains(pair[:], format) }
	n := slices.IndexFunc(transcodedFormats[:], has)
	if n < 0 {
		return 0, false
	}
	target := blockformat.Format(n)
	return target, target != blockformat.ASTC || i.Basis == BasisUASTC
}

// Transcode returns a Basis Universal texture in a format that GPUs sample. The result is in memory, also if
// the texture was still in its file. Any other Source is returned as it is. Damage within ETC1S data may be found only
// now, as [ErrMalformed].
//
// The work is done on the calling goroutine, and ends early with the context. An Uploader does this by itself.
func (s *Source) Transcode(ctx context.Context, target Target) (*Source, error) {
	if err := cmp.Or(s.checkMade(), checkContext(ctx)); err != nil {
		return nil, err
	}
	_, format, err := s.info.transcoded(target)
	if err != nil {
		return nil, err
	}
	if s.info.Basis == "" {
		return s, nil
	}
	return s.collect(ctx, s.info.as(format))
}
