// Level loads a folder of textures in the background, as a game loads a level, while its frame loop keeps running.
//
//	go run ./examples/level testdata
//
// It needs no window. An engine would adopt its own device in place of hic.Open, as examples/viewer does.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/signal"
	"path"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: level FOLDER")
	}
	device, err := hic.Open(hic.OpenOptions{})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err = run(ctx, device, os.DirFS(os.Args[1]), os.Stdout)
	stop()
	if err := errors.Join(err, device.Close()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, device *hic.Device, assets fs.FS, out io.Writer) (err error) {
	names, err := textureNames(assets)
	if err != nil {
		return err
	}
	up, err := uploader.New(device, uploader.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, up.Close()) }() // this destroys the textures too

	arrivals := load(ctx, up, assets, names)
	level := map[string]*uploader.Texture{}
	var failures []error
	var report strings.Builder
	vsync := time.NewTicker(time.Second / 60)
	defer vsync.Stop()
	for frame := 1; len(level)+len(failures) < len(names); frame++ {
		// Take what has come, and never wait for more.
		for range len(arrivals) {
			a := <-arrivals
			if a.err != nil {
				failures = append(failures, a.err)
				continue
			}
			level[a.name] = a.texture
			info := a.texture.Info()
			fmt.Fprintf(&report, "frame %d: %q, %dx%d, %d levels, %v\n",
				frame, a.name, info.Width, info.Height, info.Levels, a.texture.Decision())
		}
		<-vsync.C // an engine draws here, with the View and Layout of each texture in level
	}
	_, err = fmt.Fprintf(out, "%sloaded %d of %d textures\n", &report, len(level), len(names))
	return errors.Join(append(failures, err)...)
}

type arrival struct {
	name    string
	texture *uploader.Texture
	err     error
}

// load sends one arrival for each name. It leaves a core for the frame loop.
func load(ctx context.Context, up *uploader.Uploader, assets fs.FS, names []string) <-chan arrival {
	arrivals := make(chan arrival, len(names))
	turns := make(chan struct{}, max(runtime.GOMAXPROCS(0)-1, 1))
	for _, name := range names {
		go func() {
			turns <- struct{}{}
			defer func() { <-turns }()
			t, err := loadOne(ctx, up, assets, name)
			if err != nil {
				err = fmt.Errorf("loading %q: %w", name, err)
			}
			arrivals <- arrival{name: name, texture: t, err: err}
		}()
	}
	return arrivals
}

func loadOne(ctx context.Context, up *uploader.Uploader, assets fs.FS, name string) (*uploader.Texture, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	// A picture does not say whether it holds colour or data, so this game says it in the name.
	loader := texture.Loader{Linear: strings.Contains(name, "_normal.")}
	source, err := loader.OpenFS(assets, name)
	if err != nil {
		return nil, err
	}
	// KTX and DDS files have their own mips or ask for them. A desktop GPU gets ASTC decompressed, and a phone BC.
	options := uploader.TextureOptions{GenerateMips: hasExtension(name, pictures), Decompress: true}
	return up.Upload(ctx, source, options)
}

var (
	pictures   = []string{".png", ".jpg", ".jpeg", ".tga", ".hdr"}
	containers = []string{".ktx2", ".ktx", ".dds", ".astc"}
)

func hasExtension(name string, extensions []string) bool {
	return slices.Contains(extensions, strings.ToLower(path.Ext(name)))
}

func textureNames(assets fs.FS) (names []string, err error) {
	err = fs.WalkDir(assets, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && (hasExtension(name, pictures) || hasExtension(name, containers)) {
			names = append(names, name)
		}
		return err
	})
	return names, err
}
