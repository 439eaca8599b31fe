package texture

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/mip"
	"github.com/vkhic/vkhic/texture/internal/texel"
	"github.com/vkhic/vkhic/vk"
)

// MipOptions say how [Source.WithMips] makes levels. With the zero value, each texel is the average of the area that it
// covers, in linear light, and the chain goes down to one texel.
type MipOptions struct {
	// MaxLevels, unless zero, limits the number of levels, stored ones included.
	MaxLevels int

	// WeightByAlpha makes each texel's colour count by its alpha, so that invisible colour leaves no halo. That is
	// always done for an sRGB texture that is not premultiplied; other formats may hold data, so they have to ask.
	WeightByAlpha bool

	// AlphaIsData says that alpha holds smoothness, a mask or the like, so that sRGB colour is not weighted by it.
	AlphaIsData bool

	// AlphaCutoff, from above 0 to 1, is where the shader's alpha test lies. Each new level's alpha is then adjusted so
	// that the same share of its texels passes as in level 0, and foliage does not thin out with distance.
	AlphaCutoff float64

	// NormalMap makes each new texel a vector of length 1, in the encoding that the texels show: with z or without,
	// with y in green or in alpha, and with floats from -1 or from 0. A z that is not stored is taken to be positive.
	NormalMap bool

	// Nearest picks texels and averages none, for pixel art and indices. Integer formats always do.
	Nearest bool
}

// levels returns how long the chain is to be, stored levels included.
func (o MipOptions) levels(info Info) int {
	return min(info.fullChain(), cmp.Or(o.MaxLevels, math.MaxInt))
}

// averaging names an option that only makes sense for averages, if one is set.
func (o MipOptions) averaging() string {
	switch {
	case o.AlphaCutoff != 0:
		return "AlphaCutoff"
	case o.NormalMap:
		return "NormalMap"
	case o.WeightByAlpha:
		return "WeightByAlpha"
	}
	return ""
}

func badMips(format string, args ...any) error {
	return fail(ErrInvalidArgument, "MipOptions."+format, args...)
}

// filter checks the options, and says how they make levels of a texture. If it lacks none, its format does not matter.
func (o MipOptions) filter(info Info) (mip.Filter, error) {
	// This is false for NaN, and for a cutoff so small that the filter's float32 would take it for none.
	cutoffInRange := float32(o.AlphaCutoff) > 0 && o.AlphaCutoff <= 1
	switch {
	case o.MaxLevels < 0:
		return mip.Filter{}, badMips("MaxLevels cannot be negative, and is %d", o.MaxLevels)
	case o.AlphaCutoff != 0 && !cutoffInRange:
		return mip.Filter{}, badMips("AlphaCutoff must be from 0 to 1, and is %v", o.AlphaCutoff)
	case o.Nearest && o.averaging() != "":
		return mip.Filter{}, badMips("Nearest averages nothing, so it cannot go with %s", o.averaging())
	case o.AlphaIsData && o.WeightByAlpha:
		return mip.Filter{}, badMips("AlphaIsData cannot go with WeightByAlpha")
	case o.levels(info) <= info.Levels:
		return mip.Filter{}, nil
	}

	format, averages := texelFormatOf(info)
	if averages && !o.Nearest {
		return o.averagingFilter(info, format)
	}
	// Picking texels needs only their size, so it serves any format in which they stand alone.
	facts, _ := info.Format.Info()
	plain := facts.Aspects == vk.ImageAspectColorBit && facts.Compression == "" && facts.Chroma == ""
	integer := strings.HasSuffix(facts.Components[0].Numeric, "INT")
	switch {
	case plain && integer && o.averaging() != "":
		return mip.Filter{}, badMips("%s needs averages, and %v holds integers", o.averaging(), info.Format)
	case plain && (integer || o.Nearest):
		return mip.Filter{Format: texel.Format{Size: int(facts.BlockSize)}, Nearest: true}, nil
	}
	const complaint = "mips of %v cannot be made on the CPU, " +
		"which averages only uncompressed colour of 8 bits, 16 bits, halves or floats"
	return mip.Filter{}, fail(ErrUnsupported, complaint, info.Format)
}

// checkAveraging makes sure that the texture has the channels that the options speak of. flat says that it has no z.
func (o MipOptions) checkAveraging(info Info, format texel.Format, letters string, flat bool) error {
	switch {
	case o.AlphaCutoff != 0 && !format.HasAlpha:
		return badMips("AlphaCutoff needs alpha, and this texture of %v has none", info.Format)
	case o.WeightByAlpha && !format.HasAlpha:
		return badMips("WeightByAlpha needs alpha, and this texture of %v has none", info.Format)
	case o.WeightByAlpha && info.Premultiplied:
		return badMips("WeightByAlpha would count alpha twice, since the texture is premultiplied")
	case !o.NormalMap:
		return nil
	case format.IsSRGB():
		return badMips("NormalMap needs linear data, and %v is sRGB: load the picture with Loader.Linear", info.Format)
	case format.Colours < 2 || !showsVector(letters, flat):
		const complaint = "NormalMap needs x and y in colour channels of their own, and this texture of %v has the " +
			"swizzle %s: set NormalMap to false, so that each channel is averaged alone"
		return badMips(complaint, info.Format, letters)
	case info.Premultiplied && format.HasAlpha:
		return badMips("NormalMap cannot be used on a premultiplied texture: load it without premultiplying")
	}
	return nil
}

func (o MipOptions) averagingFilter(info Info, format texel.Format) (mip.Filter, error) {
	letters := swizzleLetters(info.Swizzle)
	flat := format.Colours == 2 || letters[2] == '0' || letters[2] == '1'
	if err := o.checkAveraging(info, format, letters, flat); err != nil {
		return mip.Filter{}, err
	}
	// This is the encoding that the format implies. surveyNormals may find another in the texels.
	encoding := mip.Encoding{Biased: format.IsUnorm()}
	if flat {
		encoding.Layout = mip.XY
	}
	isStraightColour := format.IsSRGB() && format.HasAlpha && !info.Premultiplied && !o.AlphaIsData
	return mip.Filter{
		Format:        format,
		Weighted:      o.WeightByAlpha || isStraightColour,
		Normals:       o.NormalMap,
		Encoding:      encoding,
		Cutoff:        float32(o.AlphaCutoff),
		Premultiplied: info.Premultiplied,
	}, nil
}

// showsVector reports whether a swizzle shows red, green and, unless z is derived, blue, each once.
func showsVector(letters string, flat bool) bool {
	shown := []byte(letters[:3])
	wanted := "bgr"
	if flat {
		shown = shown[:2]
		wanted = "gr"
	}
	slices.Sort(shown) // any order will do, so wanted is alphabetical
	colourAsAlpha := strings.Contains("rgb", letters[3:])
	return string(shown) == wanted && !colourAsAlpha
}

// texelFormatOf takes alpha to be whichever channel the swizzle shows as alpha.
func texelFormatOf(info Info) (texel.Format, bool) {
	names := strings.ToUpper(swizzleLetters(info.Swizzle)) // as Vulkan names components
	return texel.Of(info.Format, names[3])
}

// WithMips returns the texture with its mip chain completed from its last level. It shares the levels that it already
// has. Layers and a cube's faces are kept apart.
//
// It averages the uncompressed colour formats with normalised 8-bit or 16-bit channels, halves or floats, and takes any
// uncompressed colour format with Nearest. Other formats give [ErrUnsupported]. The work is done on the calling
// goroutine, and ends early with the context. An opened Source is loaded first.
func (s *Source) WithMips(ctx context.Context, options MipOptions) (*Source, error) {
	if err := cmp.Or(s.check(), checkContext(ctx)); err != nil {
		return nil, err
	}
	// Bad options are reported before any file is read.
	if _, err := options.filter(s.info); err != nil {
		return nil, err
	}
	s, err := s.Load(ctx)
	if err != nil {
		return nil, err
	}
	levels := options.levels(s.info)
	out := s.firstLevels(min(levels, s.info.Levels))
	out.info.GenerateMips = false
	if levels == out.info.Levels {
		return out, nil
	}
	if err := out.addLevels(levels, nil); err != nil {
		return nil, err
	}
	f := newFlow(ctx, nil, keepInPlace)
	defer f.release()
	f.info = s.info
	if err := f.addMipStage(s, options, out); err != nil {
		return nil, err
	}
	if err := f.run(s); err != nil {
		return nil, err
	}
	return out, nil
}

// firstLevels returns a Source that shares some of the levels, in runs of its own.
func (s *Source) firstLevels(levels int) *Source {
	out := &Source{info: s.info, layeredLevels: min(s.layeredLevels, levels)}
	aspects := aspectsOf(s.info.Format)
	out.info.Levels = levels
	if s.packed == nil {
		count := out.runsBefore(levels) * aspects.count
		out.runs = slices.Clone(s.runs[:count])
	} else {
		out.runs = packedRuns(out.info, 0, s.packed)
	}
	return out
}

// addLevels lengthens the chain of a Source that is not yet shared. The new levels are still to be filled.
func (s *Source) addLevels(levels int, memory *scratch.Arena) error {
	given := s.info
	first := s.info.Levels
	s.info.Levels = levels
	before, _ := given.Size()
	after, err := s.info.Size()
	if err != nil || after-before > math.MaxInt {
		return fail(ErrTooLarge, "%s is too large to address", s.info.describe())
	}
	data := memory.Bytes(int(after - before))
	s.runs = append(s.runs, packedRuns(s.info, first, data)...)
	return nil
}

// packedRuns describes tightly packed levels, from the given one on.
func packedRuns(info Info, first int, data []byte) (runs []run) {
	aspects := aspectsOf(info.Format)
	for level := first; level < info.Levels; level++ {
		layerSize := aspects.layerSize(info, level)
		at := int64(0)
		for _, block := range aspects.blocks[:aspects.count] {
			g := gridOf(info, level, block)
			texels := Texels{Data: data[at:], RowPitch: int(g.RowBytes), SlicePitch: int(g.RowBytes * g.Rows)}
			runs = append(runs, run{Texels: texels, layerPitch: int(layerSize)})
			at += g.Size()
		}
		data = data[layerSize*int64(info.Layers):]
	}
	return runs
}
