//go:build cgo && !android && !ios

package main

import (
	"context"
	"fmt"
	"image"
	"log"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/vkhic/vkhic/texture"
)

// tile is what is shown for one file. Either texture may be missing.
type tile struct {
	picture, caption *gpuTexture
	err              error // why picture is a card and not the file
}

type arrival struct {
	index int
	tile  tile
}

// scene is the files and the choice of what to show of them. Its methods belong to the render thread.
type scene struct {
	lib    *library
	logger *log.Logger
	files  []string
	tiles  []tile

	path         path
	level, layer int

	loading  int // files still to come
	arrivals chan arrival
	cancel   context.CancelFunc
	loaders  sync.WaitGroup
}

func newScene(lib *library, files []string, logger *log.Logger) *scene {
	return &scene{lib: lib, logger: logger, files: files, tiles: make([]tile, len(files)), cancel: func() {}}
}

func (s *scene) close() {
	s.cancel()
	s.loaders.Wait()
}

// load starts to load every file by the given path, in place of any earlier load. Each tile stays until its successor
// comes.
func (s *scene) load(by path) {
	s.cancel()
	ctx, cancel := context.WithCancel(context.Background())
	arrivals := make(chan arrival, len(s.files))
	s.path = by
	s.loading = len(s.files)
	s.arrivals = arrivals
	s.cancel = cancel

	todo := make(chan int, len(s.files))
	for i := range s.files {
		todo <- i
	}
	close(todo)
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), 4) {
		workers.Go(func() {
			for i := range todo {
				if ctx.Err() == nil {
					arrivals <- arrival{index: i, tile: s.loadTile(ctx, s.files[i], by)}
				}
			}
		})
	}
	s.loaders.Go(func() {
		// What arrives for a cancelled load was never drawn, so it need wait for no frame.
		<-ctx.Done()
		workers.Wait()
		close(arrivals)
		for a := range arrivals {
			s.retire(a.tile, 0)
		}
	})
}

// loadTile runs on a loader's goroutine.
func (s *scene) loadTile(ctx context.Context, file string, by path) (t tile) {
	text := func(picture image.Image) *gpuTexture {
		source, err := texture.FromImage(picture)
		var result *gpuTexture
		if err == nil {
			result, err = s.lib.upload(ctx, source, by)
		}
		if err != nil && ctx.Err() == nil {
			s.logger.Printf("the caption of %q: %v", file, err)
		}
		return result
	}
	t.picture, t.err = s.loadPicture(ctx, file, by)
	if t.err != nil {
		t.picture = text(errorCard(t.err))
		t.caption = text(caption(filepath.Base(file), "not shown"))
		return t
	}
	t.caption = text(caption(filepath.Base(file), describe(t.picture)))
	return t
}

func (s *scene) loadPicture(ctx context.Context, file string, by path) (*gpuTexture, error) {
	source, err := texture.Open(file)
	if err != nil {
		return nil, err
	}
	format := source.Info().Format
	if facts, _ := format.Info(); facts.Chroma != "" || strings.HasSuffix(numeric(format), "INT") {
		return nil, fmt.Errorf("the viewer has no shader for integer and Y'CbCr formats such as %v", format)
	}
	return s.lib.upload(ctx, source, by)
}

// collect takes in the tiles that have arrived, without waiting. lastFrame is the last that drew those that they
// replace.
func (s *scene) collect(lastFrame uint64) {
	for len(s.arrivals) > 0 {
		a := <-s.arrivals
		if a.tile.err != nil {
			s.logger.Printf("cannot show %q: %v", s.files[a.index], a.tile.err)
		}
		s.retire(s.tiles[a.index], lastFrame)
		s.tiles[a.index] = a.tile
		s.loading--
	}
}

func (s *scene) retire(t tile, lastFrame uint64) {
	for _, each := range []*gpuTexture{t.picture, t.caption} {
		if each != nil {
			s.lib.retire(each, lastFrame)
		}
	}
}

// step moves through the levels and layers, as far as any texture has them.
func (s *scene) step(levels, layers int) {
	lastLevel, lastLayer := 0, 0
	for _, t := range s.tiles {
		if t.picture != nil {
			info := t.picture.Info()
			lastLevel = max(lastLevel, info.Levels-1)
			lastLayer = max(lastLayer, info.Layers-1, info.Depth-1)
		}
	}
	s.level = min(max(s.level+levels, 0), lastLevel)
	s.layer = min(max(s.layer+layers, 0), lastLayer)
}

func (s *scene) title(frameTime string) string {
	taken := map[path]int{}
	for _, t := range s.tiles {
		if t.picture != nil && t.err == nil {
			taken[t.picture.Decision().Path]++
		}
	}
	return fmt.Sprintf("%s | path %v: %d host, %d staged, %d loading | level %d, layer %d | %s",
		windowName, s.path, taken[pathHost], taken[pathStaged], s.loading, s.level, s.layer, frameTime)
}
