// Upload puts one file on the GPU, and says which path it took. It is the README's program.
//
//	go run ./examples/upload testdata/flower.png
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: upload FILE")
	}
	ctx := context.Background()
	path := os.Args[1]

	dev, err := hic.Open(hic.OpenOptions{}) // an engine shares its own device instead
	check(err)
	up, err := uploader.New(dev, uploader.Options{})
	check(err)
	src, err := texture.Open(path) // PNG, JPEG, KTX2, DDS and more
	check(err)
	tex, err := up.Upload(ctx, src, uploader.TextureOptions{})
	check(err)
	fmt.Println(tex.Decision()) // bind tex.View() in tex.Layout()
	check(errors.Join(up.Close(), dev.Close()))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
