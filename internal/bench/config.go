// Package bench times the ways of getting textures onto a device. It is the engine of hicbench.
package bench

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// Workload is a kind of work with textures.
type Workload string

// The workloads.
const (
	Update   Workload = "update"   // rewrite a resident, idle texture
	Load     Workload = "load"     // make many textures in fresh memory
	Stream   Workload = "stream"   // create, fill and destroy over a working set
	Readback Workload = "readback" // read a texture into the caller's memory
	Sample   Workload = "sample"   // read a texture in a shader
	Frame    Workload = "frame"    // render steadily while one texture arrives in each frame
	Cache    Workload = "cache"    // make a texture from its cache file
	Level    Workload = "level"    // take files from disk to ready textures, beside a game's loop
)

// Workloads lists the workloads in the order that they run.
var Workloads = []Workload{Update, Load, Stream, Readback, Sample, Frame, Cache, Level}

// Path is a way for texels to reach an image.
type Path string

// The paths.
const (
	Host    Path = "host"
	Staged  Path = "staged"
	Auto    Path = "auto"
	Memcpy  Path = "memcpy"  // a host copy of texels that are already in the device's layout
	Classic Path = "classic" // a staging buffer, a submit and a wait for each texture
)

// Paths lists the paths in the order that they are reported.
var Paths = []Path{Host, Staged, Auto, Memcpy, Classic}

// Forced returns what the path asks of an Uploader.
func (p Path) Forced() uploader.Path {
	switch p {
	case Host, Memcpy:
		return uploader.Host
	case Staged, Classic:
		return uploader.Staged
	}
	return uploader.Auto
}

// Senseless says why a workload has no meaning on a path, or returns "".
func Senseless(w Workload, p Path) string {
	switch {
	case w == Readback && p == Memcpy:
		return "readback returns texels, and memcpy data is not texels"
	case w == Sample && p == Memcpy:
		return "memcpy fills the same kind of image as host, so it samples the same"
	case w == Sample && p == Classic:
		return "classic fills the same kind of image as staged, so it samples the same"
	case w == Cache && p == Classic:
		return "classic has no cache"
	case w == Level && p == Memcpy:
		return "level starts from texture files, and memcpy data is not in them"
	}
	return ""
}

// ParseList reads names that are separated by commas, each one of those known.
func ParseList[T ~string](list string, known []T) ([]T, error) {
	var names []T
	for name := range strings.SplitSeq(list, ",") {
		name := T(strings.ToLower(strings.TrimSpace(name)))
		if !slices.Contains(known, name) {
			spaced := strings.Trim(fmt.Sprint(known), "[]")
			return nil, fmt.Errorf("%q is not one of %s", name, strings.ReplaceAll(spaced, " ", ", "))
		}
		names = append(names, name)
	}
	return names, nil
}

// Config narrows a run. An empty list or a zero means the default.
type Config struct {
	Workloads []Workload
	Paths     []Path

	// Inputs replace the generated textures that Sizes and Formats describe.
	Inputs  []*Input
	Sizes   []int
	Formats []vk.Format

	// LevelPaths are the files and folders of Level. With them, the other workloads run only on Inputs.
	LevelPaths []string
	Transcode  texture.Target // for the Basis Universal files among them
	GameHeap   int            // the bytes that the game beside Level keeps alive

	Workers int           // the goroutines of Load and Level
	Time    time.Duration // for each case

	// OnProgress is called between rounds, never while a clock runs.
	OnProgress func(fraction float64, doing string)
}

// DefaultTime lets a run of every case finish within half a minute on a CPU driver with two cores.
const DefaultTime = 100 * time.Millisecond

func (w Workload) defaultSizes() []int {
	switch w {
	case Stream:
		return []int{64, 256, 1024} // the working set of the next size takes 512 MiB on each path
	case Frame:
		return []int{512}
	case Cache, Level:
		return []int{1024}
	}
	return []int{64, 256, 1024, 2048}
}

// workloads returns those to run. Inputs, sizes and formats ask about single textures in memory, so with them Cache and
// Level run only if they are named, or if there are paths for a level.
func (c *Config) workloads() []Workload {
	all := chosen(Workloads, c.Workloads)
	narrowed := len(c.Inputs)+len(c.Sizes)+len(c.Formats) > 0
	if len(c.Workloads) == 0 && len(c.LevelPaths) == 0 && narrowed {
		return slices.DeleteFunc(all, func(w Workload) bool { return w == Cache || w == Level })
	}
	return all
}

// chosen returns the wanted items in their usual order, or all of them if none is wanted.
func chosen[T comparable](all, wanted []T) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool {
		return len(wanted) > 0 && !slices.Contains(wanted, item)
	})
}
