package texture_test

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/png"
	"log"
	"testing/fstest"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// assets stands for an embed.FS or os.DirFS.
var assets = func() fstest.MapFS {
	var file bytes.Buffer
	if err := png.Encode(&file, image.NewGray16(image.Rect(0, 0, 64, 32))); err != nil {
		log.Fatal(err)
	}
	return fstest.MapFS{"terrain.png": {Data: file.Bytes()}}
}()

func ExampleOpenFS() {
	src, err := texture.OpenFS(assets, "terrain.png")
	if err != nil {
		log.Fatal(err)
	}
	info := src.Info()
	fmt.Println(info.Format, info.Type, info.Width, info.Height)
	// Output: VK_FORMAT_R8G8B8A8_SRGB 2D 64 32
}

// A height map is data, not colour, and keeps its 16 bits.
func ExampleLoader_linear() {
	src, err := texture.Loader{Linear: true}.OpenFS(assets, "terrain.png")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(src.Info().Format)
	// Output: VK_FORMAT_R16_UNORM
}

func ExampleLoader_limits() {
	_, err := texture.Loader{MaxSide: 48}.OpenFS(assets, "terrain.png")
	fmt.Println(errors.Is(err, texture.ErrTooLarge))
	fmt.Println(err)
	// Output:
	// true
	// texture: "terrain.png": PNG: 64x32x1 is past the limit of 48 texels a side (Loader.MaxSide)
}

// Part of an *image.NRGBA is used where it lies, with the whole picture's stride.
func ExampleFromImage() {
	atlas := image.NewNRGBA(image.Rect(0, 0, 256, 256))
	src, err := texture.FromImage(atlas.SubImage(image.Rect(16, 32, 24, 44)))
	if err != nil {
		log.Fatal(err)
	}
	texels, err := src.Subresource(0, 0, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(src.Info().Width, texels.RowPitch, &texels.Data[0] == &atlas.Pix[atlas.PixOffset(16, 32)])
	// Output: 8 1024 true
}

func ExampleFromBytes() {
	info := texture.Info{Format: vk.FormatBC1RGBAUnormBlock, Width: 512, Height: 512, Levels: 10}
	size, err := info.Size()
	if err != nil {
		log.Fatal(err)
	}
	src, err := texture.FromBytes(info, make([]byte, size))
	if err != nil {
		log.Fatal(err)
	}
	last, err := src.Subresource(9, 0, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(size, len(last.Data))
	// Output: 174776 8
}

// An older DDS header cannot say that its colour is sRGB.
func ExampleFromBytes_relabel() {
	stored := texture.Info{Format: vk.FormatBC1RGBAUnormBlock, Width: 4, Height: 4}
	src, err := texture.FromBytes(stored, make([]byte, 8))
	if err != nil {
		log.Fatal(err)
	}
	info := src.Info()
	info.Format = vk.FormatBC1RGBASRGBBlock
	src, err = texture.FromBytes(info, src.Bytes())
	fmt.Println(src.Info().Format, err)
	// Output: VK_FORMAT_BC1_RGBA_SRGB_BLOCK <nil>
}

// A video frame has two planes, each with padded rows.
func ExampleFromSubresources() {
	luma, chroma := make([]byte, 64*4), make([]byte, 64*2)
	src, err := texture.FromSubresources(
		texture.Info{Format: vk.FormatG8B8R82Plane420Unorm, Width: 6, Height: 4},
		texture.Texels{Data: luma, RowPitch: 64},
		texture.Texels{Data: chroma, RowPitch: 64},
	)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(src.Bytes()))
	// Output: 36
}

func ExampleSource_Image() {
	src, err := texture.FromBytes(texture.Info{Format: vk.FormatB8G8R8A8SRGB, Width: 1}, []byte{10, 20, 30, 255})
	if err != nil {
		log.Fatal(err)
	}
	img, err := src.Image(0, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%T %v\n", img, img.At(0, 0))
	// Output: *image.NRGBA {30 20 10 255}
}
