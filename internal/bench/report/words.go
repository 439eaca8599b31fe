// Package report presents a benchmark run: as a table, JSON, Go's benchmark format, a page or a chart.
package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/vk"
)

var purposes = map[bench.Workload]string{
	bench.Update:   "rewrite a resident, idle texture",
	bench.Load:     "make many textures in fresh memory",
	bench.Stream:   "create, fill and destroy, over a working set of 32",
	bench.Readback: "read a texture back",
	bench.Sample:   "read each texel in a shader, by the device's clock",
	bench.Frame:    "frame time, with one new texture in each frame",
	bench.Cache:    "make a texture from its cache file; memcpy is the pre-swizzled form, and the others the plain one",
	bench.Level:    "take files from disk to ready textures; the figures are for all the files",
}

func deviceLine(r *bench.Report) string {
	d := r.Device
	driver := strings.TrimSpace(d.DriverName + " " + d.DriverInfo)
	parts := []string{d.Name, driver, "Vulkan " + d.APIVersion.String()}
	parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
	return console.Text(strings.Join(parts, ", "))
}

// caveats say what the figures of a device are worth.
func caveats(r *bench.Report) []string {
	var lines []string
	if r.Device.Type == vk.PhysicalDeviceTypeCPU {
		lines = append(lines, "This device is a CPU driver: its figures say little about any GPU.")
	}
	if r.QueueFault != nil {
		lines = append(lines, "This device's queue gets texels wrong, so host writes were verified by host reads.")
	}
	if len(r.Device.Layers) > 0 {
		layers := console.Text(list(r.Device.Layers))
		lines = append(lines, "Active layers slow every call, and some paths more than others: "+layers+".")
	}
	return lines
}

// gaps say what a run left out.
func gaps(r *bench.Report) []string {
	var lines []string
	if r.Interrupted {
		lines = append(lines, "The run was interrupted: this is what it had measured.")
	}
	for _, c := range r.Apart {
		const apart = "For lack of memory, %s of %s by %s did not take turns with the paths before it."
		lines = append(lines, fmt.Sprintf(apart, c.Workload, subject(c.Subject), c.Path))
	}
	for _, line := range slices.Concat(Explain("Skipped", r.Skipped), Explain("Failed", r.Failed)) {
		lines = append(lines, console.Text(line+"."))
	}
	for _, line := range ExplainFiles("Skipped", r.SkippedFiles) {
		lines = append(lines, console.Text(line+"."))
	}
	return lines
}

// WriteNotes writes the caveats and gaps that the formats for programs have no place for.
func WriteNotes(w io.Writer, r *bench.Report) error {
	if len(r.Results) == 0 {
		return nil
	}
	for _, line := range slices.Concat(caveats(r), gaps(r)) {
		if _, err := fmt.Fprintln(w, line); err != nil {
			return err
		}
	}
	return nil
}

// Explain gives a line for each distinct reason among the omissions. Workloads share a line only if they lost the same
// paths, so that no line names a path that was measured.
func Explain(verb string, omissions []bench.Omission) []string {
	type group struct{ reason, paths string }
	type cases struct{ workloads, subjects []string }
	reasonOf := func(o bench.Omission) string { return reason(o.Err) }
	var groups []group
	members := map[group]cases{}
	for _, o := range omissions {
		var paths []string
		for _, other := range omissions {
			if other.Workload == o.Workload && other.Subject == o.Subject && reasonOf(other) == reasonOf(o) {
				paths = include(paths, string(other.Path))
			}
		}
		g := group{reason: reasonOf(o), paths: list(paths)}
		groups = include(groups, g)
		members[g] = cases{
			workloads: include(members[g].workloads, string(o.Workload)),
			subjects:  include(members[g].subjects, subject(o.Subject)),
		}
	}
	lines := make([]string, len(groups))
	for i, g := range groups {
		c := members[g]
		what := list(c.subjects)
		if len(c.subjects) > 3 {
			what = fmt.Sprintf("%d textures", len(c.subjects))
		}
		lines[i] = fmt.Sprintf("%s %s by %s (%s): %s", verb, list(c.workloads), g.paths, what, g.reason)
	}
	return lines
}

func reason(err error) string {
	return strings.NewReplacer("hic: ", "", vk.ErrUnsupported.Error()+": ", "").Replace(err.Error())
}

func include[T comparable](items []T, item T) []T {
	if slices.Contains(items, item) {
		return items
	}
	return append(items, item)
}

func list(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

func subject(s bench.Subject) string {
	switch {
	case s.File != "":
		return console.Text(s.File) + ", " + s.FormatName() + " " + s.Extent()
	case s.Level.Files > 0:
		return levelSubject(s)
	case s == bench.Subject{}:
		return "the files"
	}
	return s.FormatName() + " " + s.Extent()
}

// figure gives three significant digits, or all of a larger number's.
func figure(x float64) string {
	decimals := 0
	if x < 9.995 {
		decimals = 2
	} else if x < 99.95 {
		decimals = 1
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

func scaled(x, step float64, units ...string) string {
	for len(units) > 1 && math.Round(x) >= step {
		x /= step
		units = units[1:]
	}
	return figure(x) + " " + units[0]
}

// Duration gives a time in nanoseconds to three significant digits.
func Duration(ns float64) string { return scaled(ns, 1000, "ns", "µs", "ms", "s") }

func throughput(bytesPerSecond float64) string {
	return scaled(bytesPerSecond, 1000, "B/s", "kB/s", "MB/s", "GB/s", "TB/s")
}

// Memory gives a number of bytes to three significant digits.
func Memory(bytes int64) string {
	if bytes < 1024 {
		return fmt.Sprintf("%d B", bytes)
	}
	return scaled(float64(bytes), 1024, "B", "KiB", "MiB", "GiB")
}
