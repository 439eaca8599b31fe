package uploader_test

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const toRGBA8, toBC7, toASTC, toETC2 = texture.TargetRGBA8, texture.TargetBC7, texture.TargetASTC, texture.TargetETC2

func parsed(t vktest.T, file []byte) *texture.Source {
	source, err := texture.Parse(file)
	require.NoError(t, err)
	return source
}

// uastcOf has blocks of some modes, in all their partitions.
func uastcOf(t vktest.T, shape testfile.Texture, modes ...testfile.UASTCMode) *texture.Source {
	random := rand.New(rand.NewPCG(1, 2))
	return parsed(t,
		testfile.KTX2{}.UASTC(shape, func(n int) []byte { return modes[n%len(modes)].Block(random, n/len(modes)) }))
}

func etc1sOf(t vktest.T, shape testfile.Texture, alpha bool) *texture.Source {
	file, _ := testfile.ETC1S{Endpoints: 500, Selectors: 90, History: 8, Alpha: alpha}.Write(testfile.KTX2{}, shape)
	return parsed(t, file)
}

func (r *rig) transcoded(source *texture.Source, target texture.Target) *texture.Source {
	r.Helper()
	out, err := source.Transcode(r.ctx, target)
	require.NoError(r, err)
	return out
}

// hasTarget asks the device, not the Uploader.
func (r *rig) hasTarget(source *texture.Source, target texture.Target, path uploader.Path) bool {
	info, err := source.Info().Transcoded(target)
	return err == nil && slices.Contains(r.paths(info.Format), path)
}

func checkTranscoding(r *rig) {
	shape := testfile.Texture{Width: 21, Height: 10, Levels: 5, Layers: 2}
	r.eachPath(func(r *rig, path uploader.Path) {
		for source, best := range map[*texture.Source][]texture.Target{
			uastcOf(r, shape, testfile.UASTCModes[:]...): {toASTC, toBC7, toETC2, toRGBA8},
			etc1sOf(r, shape, true):                      {toETC2, toBC7, toRGBA8},
		} {
			best = slices.DeleteFunc(best, func(target texture.Target) bool {
				return !r.hasTarget(source, target, path)
			})
			for n, asked := range append([]texture.Target{""}, best...) {
				target := best[max(n-1, 0)]
				options := uploader.TextureOptions{Path: path, Transcode: asked, GenerateMips: true}
				tex := r.upload(source, options)
				want := r.transcoded(source, target)
				require.Equal(r, want.Info(), tex.Info())
				require.Contains(r, tex.Decision().Reason,
					string(source.Info().Basis)+" is transcoded to "+string(target))
				decision, err := r.up.Decide(source.Info(), options)
				require.NoError(r, err)
				require.Equal(r, tex.Decision(), decision)
				r.expect(tex, want)

				empty, err := r.up.Create(r.ctx, source.Info(), options)
				require.NoError(r, err)
				require.NoError(r, empty.Write(r.ctx, source, idle(path)))
				r.expect(empty, want)
			}
		}
	})
}

func TestBasisBecomesRGBA8OnlyWhenItMust(t *testing.T) {
	r := openDriver(t)
	source := etc1sOf(r, testfile.Texture{Width: 16, Height: 16, Levels: 1}, true)
	plain := r.transcoded(source, toRGBA8)
	r.expect(r.upload(source, uploader.TextureOptions{GenerateMips: true}), r.withMips(plain, texture.MipOptions{}))
	r.expect(r.upload(source, uploader.TextureOptions{Usage: vk.ImageUsageColorAttachmentBit}), plain)

	allAre(t, vk.ErrUnsupported, second(r.up.Upload(r.ctx, source, uploader.TextureOptions{Transcode: toASTC})),
		second(r.up.Upload(r.ctx, source, uploader.TextureOptions{Transcode: toBC7, GenerateMips: true})))
	other, _ := r.fill(flat(vk.FormatR8Unorm, 16, 16), defaults)
	allAre(t, vk.ErrInvalidArgument, other.Write(r.ctx, source, unstated),
		second(r.up.Upload(r.ctx, source, uploader.TextureOptions{Transcode: "BC1"})),
		second(r.up.Upload(r.ctx, plain, uploader.TextureOptions{Transcode: "BC1"})))
	require.Equal(t, plain.Info(), r.upload(plain, uploader.TextureOptions{Transcode: toBC7}).Info())

	damaged, _ := testfile.ETC1S{Endpoints: 4, Selectors: 4, Careless: true}.Write(testfile.KTX2{},
		testfile.Texture{Width: 40, Height: 40, Levels: 1})
	before := r.textures()
	require.ErrorIs(t, second(r.up.Upload(r.ctx, parsed(t, damaged), defaults)), texture.ErrMalformed)
	require.Equal(t, before, r.textures())
}

// expiring ends after it has been asked a few times, and so in the middle of a call.
type expiring struct {
	context.Context
	left atomic.Int32
}

func (e *expiring) Err() error {
	if e.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestWorkOnTheCPUEndsWithItsContext(t *testing.T) {
	r := openDriver(t)
	shape := testfile.Texture{Width: 1024, Height: 512, Levels: 1}
	for _, source := range []*texture.Source{
		uastcOf(r, shape, testfile.UASTCModes[0]), etc1sOf(r, shape, false), blank(r, flat(rgba8, 1024, 1024)),
	} {
		ctx := &expiring{Context: r.ctx}
		ctx.left.Store(4)
		_, err := r.up.Upload(ctx, source, uploader.TextureOptions{GenerateMips: source.Info().Basis == ""})
		require.ErrorIs(t, err, context.Canceled)
		require.NotErrorIs(t, err, texture.ErrMalformed)
		require.Greater(t, ctx.left.Load(), int32(-8), "the rest of the work was not begun")
		require.Zero(t, r.textures())
	}
}

func TestCacheSkipsTranscoding(t *testing.T) {
	source := uastcOf(t, testfile.Texture{Width: 20, Height: 12, Levels: 1}, testfile.UASTCModes[:]...)
	openDriver(t).eachPath(func(r *rig, by uploader.Path) {
		for _, target := range []texture.Target{"", toRGBA8} {
			for _, preSwizzled := range []bool{false, true} {
				path := filepath.Join(r.TempDir(), "cache")
				options := uploader.TextureOptions{Path: by, Transcode: target, PreSwizzledCache: preSwizzled}
				direct := r.upload(source, options)
				require.Contains(r, direct.Decision().Reason, "UASTC is transcoded to")
				r.expectCached(path, assetOf("", source), options, r.contents(direct), "refreshed")
				r.expectCached(path, unloadable(""), options, r.contents(direct),
					direct.Decision().Reason+"; loaded from")
			}
		}
	})
}

// decodedByDriver blits level 0 of a transcoded texture to RGBA8, or returns nil if the device cannot.
func (r *rig) decodedByDriver(source *texture.Source, target texture.Target) []byte {
	if !r.hasTarget(source, target, staged) {
		return nil
	}
	tex := r.upload(source, uploader.TextureOptions{Transcode: target, Layout: vk.ImageLayoutGeneral})
	defer tex.Destroy()
	if strings.Contains(tex.Info().Format.String(), "SRGB") {
		return r.blitted(tex, vk.FormatR8G8B8A8SRGB)
	}
	return r.blitted(tex, rgba8)
}

// quality compares a driver's decoding of a target with RGBA8. It returns the PSNR of colour and of alpha, and the
// largest error.
func (r *rig) quality(source *texture.Source, target texture.Target) (colour, alpha, worst float64, ok bool) {
	got := r.decodedByDriver(source, target)
	want := r.transcoded(source, toRGBA8).Bytes()
	var squares [4]float64
	for i := range got {
		distance := math.Abs(float64(got[i]) - float64(want[i]))
		squares[i%4] += distance * distance
		worst = max(worst, distance)
	}
	decibels := func(sum float64) float64 { return 10 * math.Log10(255*255*float64(len(got)/4)/sum) }
	return decibels((squares[0] + squares[1] + squares[2]) / 3), decibels(squares[3]), worst, got != nil
}

func TestDriversDecodeWhatIsTranscoded(t *testing.T) {
	vktest.NeedQueue(t)
	r := openDriver(t)
	shape := testfile.Texture{Width: 120, Height: 16, Levels: 1}
	for number, mode := range testfile.UASTCModes {
		source := uastcOf(r, shape, mode)
		// BC7's ends have as few as 5 bits, and its weights fewer steps than mode 18's.
		for target, limit := range map[texture.Target]float64{
			toASTC: 1, toBC7: map[bool]float64{false: 9}[number == 8],
		} {
			if _, _, worst, ok := r.quality(source, target); ok {
				assert.LessOrEqual(t, worst, limit, "mode %d as %s", number, target)
			}
		}
	}
	for _, hasAlpha := range []bool{false, true} {
		source := etc1sOf(r, testfile.Texture{Width: 256, Height: 256, Levels: 1}, hasAlpha)
		// Random endpoints are often clamped, which bends them away from any line that BC7 has.
		for target, least := range map[texture.Target][2]float64{toETC2: {math.Inf(1), 40}, toBC7: {30, 30}} {
			if colour, alpha, _, ok := r.quality(source, target); ok {
				t.Logf("ETC1S as %s: colour %.1f dB, alpha %.1f dB", target, colour, alpha)
				assert.True(t, colour >= least[0] && alpha >= least[1], target)
			}
		}
	}
}

func TestOpaqueBasisFitsATextureWithAlpha(t *testing.T) {
	vktest.NeedQueue(t)
	r := openDriver(t)
	shape := testfile.Texture{Width: 24, Height: 16, Levels: 1}
	veiled, opaque := etc1sOf(r, shape, true), etc1sOf(r, shape, false)
	if !r.hasTarget(veiled, toETC2, staged) {
		t.Skip("needs ETC2")
	}
	tex := r.upload(veiled, uploader.TextureOptions{Transcode: toETC2})
	require.NoError(t, tex.Write(r.ctx, opaque, unstated))
	require.Equal(t, r.transcoded(opaque, toRGBA8).Bytes(), r.decodedByDriver(r.contents(tex), toETC2))
}

func basisFiles(t *testing.T) []string {
	files, err := filepath.Glob(filepath.Join(os.Getenv("VKHIC_TEXTURES"), "../basis/*/*.ktx2"))
	require.NoError(t, err)
	if os.Getenv("VKHIC_TEXTURES") == "" || len(files) == 0 {
		t.Skip("no folder of Basis files lies beside VKHIC_TEXTURES")
	}
	return slices.DeleteFunc(files, func(file string) bool { return strings.Contains(file, "video") })
}

func TestQualityOfRealBasisFiles(t *testing.T) {
	vktest.NeedQueue(t)
	r := openDriver(t)
	// Each is 1 dB below the best that another transcoder is known to reach.
	least := map[string]map[texture.Target]float64{
		"FlightHelmet": {toBC7: 54.1}, "camera": {toBC7: 52.7, toETC2: 35.2}, "Iron_Bars": {toBC7: 49.1, toETC2: 37},
		"alpha_complex-etc1s": {toBC7: 40, toETC2: 40},
	}
	for _, file := range basisFiles(t) {
		for name, targets := range least {
			if !strings.Contains(file, name) {
				continue
			}
			source, err := texture.Load(file)
			require.NoError(t, err)
			for target, want := range targets {
				if colour, alpha, _, ok := r.quality(source, target); ok {
					t.Logf("%s as %s: colour %.1f dB, alpha %.1f dB", name, target, colour, alpha)
					assert.True(t, colour >= want && alpha >= 35, "%s as %s", name, target)
				}
			}
		}
	}
}

func TestRealBasisFilesUploadInBlocks(t *testing.T) {
	files := basisFiles(t)
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		counts := map[string]int{}
		for _, file := range files {
			source, err := texture.Load(file)
			require.NoError(r, err)
			if testing.Short() && source.Info().Width > 64 {
				continue
			}
			tex := r.upload(source, on(path))
			format, _ := tex.Info().Format.Info()
			if kind := source.Info().Type; vktest.HasQueue() && (kind == texture.Type2D || kind == texture.TypeCube) {
				require.NotEmpty(r, format.Compression, file)
			}
			target := map[string]texture.Target{
				"": toRGBA8, "BC": toBC7, "ETC2": toETC2, "ASTC LDR": toASTC,
			}[format.Compression]
			r.expect(tex, r.transcoded(source, target))
			counts[string(source.Info().Basis)+" as "+string(target)]++
			tex.Destroy()
		}
		r.Log(counts)
	})
}
