package uploader_test

import (
	"context"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const (
	rudeName = "wall\x00\x1b[2J\xff%s\n"
	flower   = "../testdata/flower.png"
)

func TestErrorsNameTheirTexture(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		options := uploader.TextureOptions{Path: path, Name: rudeName}
		tex, source := r.fill(flat(rgba8, 8, 8), options)
		options.MaxSide = -1
		batch := r.up.NewBatch()
		outside := uploader.Region{Level: 9}
		other := noise(r, flat(rgba8, 9, 9))
		for i, err := range []error{
			second(r.up.Upload(r.ctx, source, options)),
			second(r.up.UploadAsync(r.ctx, source, options)),
			second(r.up.UploadCached(r.ctx, r.cachePath(), assetOf("", source), options)),
			second(r.up.Create(r.ctx, source.Info(), options)),
			second(r.up.Import(r.ctx, nil, options)),
			second(r.up.Decide(source.Info(), options)),
			second(batch.Upload(r.ctx, source, options)),
			second(batch.Create(r.ctx, source.Info(), options)),
			tex.Update(r.ctx, outside, texture.Texels{}, unstated),
			tex.Write(r.ctx, other, unstated),
			tex.WriteCache(r.ctx, nil, unstated),
			tex.Copy(r.ctx, outside, tex, whole, unstated),
			tex.ReadRegion(r.ctx, outside, texture.Texels{}, unstated),
			second(tex.ReadImage(r.ctx, outside, unstated)),
			second(tex.Read(r.ctx, idle(9))),
			second(tex.Export(r.ctx, idle(9))),
			batch.Update(r.ctx, tex, outside, texture.Texels{}, unstated),
			batch.Write(r.ctx, tex, other, unstated),
		} {
			require.Error(r, err, i)
			assert.Equal(r, 1, strings.Count(err.Error(), strconv.Quote(rudeName)), "%d: %v", i, err)
			assert.NotRegexp(r, "[\x00\x1b\n]", err.Error(), i)
		}

		cancelled, cancel := context.WithCancel(r.ctx)
		cancel()
		assert.Equal(r, context.Canceled, tex.Write(cancelled, source, unstated))
	})
}

func TestAnOpenedFileNamesItsTexture(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		source, err := texture.Open(flower)
		require.NoError(r, err)
		textures := []*uploader.Texture{r.upload(source, on(path))}
		cachePath := filepath.Join(r.TempDir(), "cache")
		for range 2 { // a miss and a hit
			tex, err := r.up.UploadCached(r.ctx, cachePath, uploader.FileAsset(flower, texture.Loader{}), on(path))
			require.NoError(r, err)
			textures = append(textures, tex)
		}
		for _, tex := range textures {
			assert.ErrorContains(r, tex.Write(r.ctx, nil, unstated), strconv.Quote(flower))
		}
	})
}

func TestANameCostsNoPlan(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	r.eachPath(func(r *rig, path uploader.Path) {
		source := noise(r, flat(rgba8, 8, 8))
		r.upload(source, uploader.TextureOptions{Path: path, Name: "first"}).Destroy()
		images := r.gpu.Calls("vkCreateImage")
		r.upload(source, uploader.TextureOptions{Path: path, Name: "second"})
		require.Equal(r, images, r.gpu.Calls("vkCreateImage"), "a plan creates an image, and has kept ones of its own")
	})
}

// The validation layer lists what is left when a device is destroyed, each object with its name.
func TestEveryObjectHasAName(t *testing.T) {
	if !vktest.Validating() {
		t.Skip("needs the validation layer, which shows the names")
	}
	t.Setenv("VKHIC_PATH", "")
	var leaks []string
	listen := func(m vk.DebugMessage) { leaks = append(leaks, m.Text) }
	device := vktest.OpenQueue(t, hic.OpenOptions{OnMessage: listen})
	up, err := uploader.New(device, uploader.Options{RingSize: smallRing})
	require.NoError(t, err)
	source := noise(t, flat(rgba8, 2, 2))
	for _, name := range []string{"forgotten", rudeName, "forgotten", ""} {
		tex, err := up.Upload(t.Context(), source, uploader.TextureOptions{Path: staged, Name: name})
		require.NoError(t, err)
		if name == "forgotten" {
			tex.Destroy() // its image goes to the next
		}
	}
	require.Empty(t, leaks)
	require.NoError(t, device.Close())
	require.NoError(t, up.Close())

	names := map[string][]string{}
	object := regexp.MustCompile(`(?m)(Vk\w+) 0x[0-9a-f]+(?:\[(.*?)\](?:,|\.| has|$))?`)
	for _, match := range object.FindAllStringSubmatch(strings.Join(leaks, "\n"), -1) {
		names[match[1]] = append(names[match[1]], match[2])
	}
	delete(names, "VkDevice")
	for kind, all := range names {
		assert.NotContains(t, all, "", kind)
	}
	textures := []string{strconv.Quote(rudeName), "vkhic texture"}
	assert.ElementsMatch(t, textures, names["VkImage"], leaks)
	assert.ElementsMatch(t, textures, names["VkImageView"])
	assert.Contains(t, names["VkBuffer"], "vkhic staging ring")
}
