package texture

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/texture/internal/etc1s"
	"github.com/vkhic/vkhic/texture/internal/gpu"
	"github.com/vkhic/vkhic/texture/internal/uastc"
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

var basisFormats = [...]vk.Format{vk.FormatR8G8B8Unorm, vk.FormatR8G8B8SRGB, vk.FormatR8G8B8A8Unorm, vk.FormatR8G8B8A8SRGB}

// transcodedFormats gives each format without sRGB, and with.
var transcodedFormats = [...][2]vk.Format{
	gpu.RGBA8: {vk.FormatR8G8B8A8Unorm, vk.FormatR8G8B8A8SRGB},
	gpu.BC7:   {vk.FormatBC7UnormBlock, vk.FormatBC7SRGBBlock},
	gpu.ASTC:  {vk.FormatASTC4x4UnormBlock, vk.FormatASTC4x4SRGBBlock},
	gpu.ETC1:  {vk.FormatETC2R8G8B8UnormBlock, vk.FormatETC2R8G8B8SRGBBlock},
	gpu.ETC2:  {vk.FormatETC2R8G8B8A8UnormBlock, vk.FormatETC2R8G8B8A8SRGBBlock},
}

// Transcoded returns the Info of what [Source.Transcode] would give.
func (i Info) Transcoded(target Target) (Info, error) {
	i, _, err := i.transcoded(target)
	return i, err
}

func (i Info) transcoded(target Target) (_ Info, format gpu.Format, err error) {
	if i, err = i.Normalize(); err != nil {
		return Info{}, 0, err
	}
	switch stored, _ := i.Format.Info(); {
	case target == TargetRGBA8:
		format = gpu.RGBA8
	case target == TargetBC7:
		format = gpu.BC7
	case target == TargetASTC && i.Basis == BasisETC1S:
		return Info{}, 0, fail(ErrUnsupported, "ETC1S is not transcoded to ASTC: devices with that have ETC2, which holds its colour exactly")
	case target == TargetASTC:
		format = gpu.ASTC
	case target == TargetETC2 && len(stored.Components) == 3:
		format = gpu.ETC1
	case target == TargetETC2:
		format = gpu.ETC2
	default:
		return Info{}, 0, fail(ErrInvalidArgument, "the target %q is not rgba8, bc7, astc or etc2", target)
	}
	return i.as(format), format, nil
}

func (i Info) as(format gpu.Format) Info {
	if i.Basis != "" {
		srgb := strings.HasSuffix(i.Format.String(), "SRGB")
		if i.Basis, i.Format = "", transcodedFormats[format][0]; srgb {
			i.Format = transcodedFormats[format][1]
		}
	}
	return i
}

// encoded is a Source's Basis Universal data.
type encoded struct {
	images   []encodedImage // ETC1S by level, layer and slice; UASTC by whole levels
	codebook *etc1s.Codebook
}

type encodedImage struct {
	level         int
	colour, alpha []byte // UASTC has both in colour
}

// Transcode returns a Basis Universal texture in a format that GPUs sample. Any other Source is returned as it is. Damage
// within ETC1S data may be found only now, as [ErrMalformed].
//
// The work is done on the calling goroutine, and ends early with the context. An Uploader does this by itself.
func (s *Source) Transcode(ctx context.Context, target Target) (*Source, error) {
	if err := cmp.Or(s.checkMade(), checkContext(ctx)); err != nil {
		return nil, err
	}
	_, format, err := s.info.transcoded(target)
	if err != nil {
		return nil, err
	} else if s.encoded == nil {
		return s, nil
	}
	return s.transcode(ctx, format)
}

// pieceTexels is about how much work is worth giving to another core.
const pieceTexels = 32 << 10

func (s *Source) transcode(ctx context.Context, format gpu.Format) (*Source, error) {
	info := s.info.as(format)
	size, err := info.Size()
	if err != nil || size > math.MaxInt {
		return nil, fail(ErrTooLarge, "%s is too large to address", info.describe())
	}
	out, split := make([]byte, size), s.encoded.splitUASTC
	if s.encoded.codebook != nil {
		split = s.encoded.splitETC1S
	}
	pieces, work := split(ctx, info, format, out)
	helpers := workers.Lent(ctx)
	if int64(info.Width)*int64(info.Height)*imagesIn(info, 0) < 2*pieceTexels {
		helpers = nil
	}
	if err := helpers.Share(ctx, pieces, work); err != nil {
		return nil, err
	}
	return &Source{info: info, packed: out}, nil
}

func imageSize(format gpu.Format, width, height int) int {
	return height/4*format.RowSize(width, 4) + min(height%4, 1)*format.RowSize(width, height%4)
}

// splitETC1S makes each image a piece of work, since each of its blocks depends on those before.
func (e *encoded) splitETC1S(ctx context.Context, info Info, format gpu.Format, out []byte) (pieces int, work func(int) error) {
	starts, transcoder := make([]int, len(e.images)+1), e.codebook.NewTranscoder(format)
	for n, image := range e.images {
		width, height, _ := info.LevelExtent(image.level)
		starts[n+1] = starts[n] + imageSize(format, width, height)
	}
	return len(e.images), func(n int) error {
		image := &e.images[n]
		width, height, _ := info.LevelExtent(image.level)
		err := transcoder.Transcode(ctx, out[starts[n]:starts[n+1]], image.colour, image.alpha, width, height)
		if err != nil && !errors.Is(err, ctx.Err()) {
			err = within(fmt.Sprintf("an ETC1S image of level %d", image.level), err, ErrMalformed)
		}
		return err
	}
}

// splitUASTC cuts each level into bands of rows of blocks, which run on through its layers and slices.
func (e *encoded) splitUASTC(_ context.Context, info Info, format gpu.Format, out []byte) (pieces int, work func(int) error) {
	type band struct {
		in, out                 []byte // of the level
		width, height, from, to int
	}
	var bands []band
	for _, level := range e.images {
		width, height, _ := info.LevelExtent(level.level)
		rows, step := len(level.colour)/gpu.ASTC.RowSize(width, 4), max(pieceTexels/4/max(width, 4), 1)
		for from := 0; from < rows; from += step {
			bands = append(bands, band{level.colour, out, width, height, from, min(from+step, rows)})
		}
		out = out[int(imagesIn(info, level.level))*imageSize(format, width, height):]
	}
	return len(bands), func(n int) error {
		b := &bands[n]
		rows, size := (b.height+3)/4, imageSize(format, b.width, b.height)
		for row := b.from; row < b.to; row++ {
			out := b.out[row/rows*size+row%rows*format.RowSize(b.width, 4):]
			uastc.Transcode(format, out[:format.RowSize(b.width, b.height-row%rows*4)], b.in[row*gpu.ASTC.RowSize(b.width, 4):], b.width)
		}
		return nil
	}
}
