//go:build baseline

package main

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/report"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/vk"
)

const (
	met         = "met"
	missed      = "MISSED"
	notMeasured = "not measured"

	footnote = `Times are medians for one texture or one level, with their 95% confidence.
A ratio is the median over the turns. A size is all that one file allocates on the Go heap.
Textures are RGBA8, except in the rows of files.
`
)

// line is a row's cells. The result is empty for a row without a target.
type line struct{ ours, allocs, rivalName, rival, ratio, result string }

func verdict(hasTarget, isMet bool) string {
	switch {
	case !hasTarget:
		return ""
	case isMet:
		return met
	}
	return missed
}

func sizeLine(r row, rounds []bench.Round) line {
	if len(rounds) == 0 {
		return line{result: notMeasured}
	}
	bytes := bench.HeapPerOp(rounds)
	return line{
		ours:   report.Memory(bytes),
		allocs: fmt.Sprint(bench.AllocsPerOp(rounds)),
		result: verdict(r.mostBytes > 0, bytes <= r.mostBytes),
	}
}

func raceLine(r row, found outcomes) line {
	ours := bench.Summarize(found[r.ours])
	var fastest contender
	var rival bench.Estimate
	for _, c := range r.rivals {
		e := bench.Summarize(found[c])
		if e.Sound() && (!rival.Sound() || e.Median < rival.Median) {
			fastest = c
			rival = e
		}
	}
	if !ours.Sound() || !rival.Sound() {
		return line{result: notMeasured}
	}
	allocs := bench.AllocsPerOp(found[r.ours])
	if r.ours.build != "" {
		allocs = 0 // those were made in talking to the other program
	}
	ratio := pairedRatio(found[fastest], found[r.ours])
	digits := 2
	if ratio < 0.1 {
		digits = 3
	}
	l := line{
		ours:      figure(ours),
		rivalName: fastest.name,
		rival:     figure(rival),
		ratio:     fmt.Sprintf("%.*fx", digits, ratio),
		result:    verdict(r.leastRatio > 0 || r.noAllocs, r.met(ratio, allocs)),
	}
	if fastest == memcpy {
		rate := float64(r.side*r.side) / ours.Median * 1e3
		l.ours += fmt.Sprintf(", %.0f Mtexel/s", rate)
		l.ratio = fmt.Sprintf("%.0f memcpys", 1/ratio)
		l.result = verdict(r.leastRate > 0, rate >= r.leastRate)
	}
	// Another program's allocations are not counted here. An update's runner gives no figure unless it made none.
	if r.ours.build == "" || r.workload == fileUpdate {
		l.allocs = fmt.Sprint(allocs)
	}
	return l
}

func figure(e bench.Estimate) string {
	return fmt.Sprintf("%s ±%.0f%%", report.Duration(e.Median), 100*e.Spread())
}

// pairedRatio is the median ratio of rounds from the same turn. A machine whose speed changes from second to second
// moves it far less than it moves a ratio of two medians.
func pairedRatio(rival, ours []bench.Round) float64 {
	ratios := make([]float64, min(len(rival), len(ours)))
	for i := range ratios {
		ratios[i] = rival[i].NsPerOp() / ours[i].NsPerOp()
	}
	slices.Sort(ratios)
	return (ratios[len(ratios)/2] + ratios[(len(ratios)-1)/2]) / 2
}

func writeTable(w io.Writer, device hic.Capabilities, rows []row, rounds map[heat]outcomes) error {
	var out strings.Builder
	name := console.Text(device.Name + ", " + device.DriverName + " " + device.DriverInfo)
	fmt.Fprintf(&out, "%s, %d cores\n", name, runtime.GOMAXPROCS(0))
	if device.Type == vk.PhysicalDeviceTypeCPU {
		out.WriteString("This device is a CPU driver.\n")
	}
	if len(device.Layers) > 0 {
		fmt.Fprintf(&out, "Active layers distort these figures: %s\n", console.Text(strings.Join(device.Layers, ", ")))
	}
	out.WriteString("\nrow\tvkhic\tallocs\tagainst\t\tratio\ttarget\tresult\n")
	results := map[string]int{}
	for _, r := range rows {
		var l line
		if len(r.rivals) == 0 {
			l = sizeLine(r, rounds[r.heat][r.ours])
		} else {
			l = raceLine(r, rounds[r.heat])
		}
		results[l.result]++
		cells := []string{r.name(), l.ours, l.allocs, l.rivalName, l.rival, l.ratio, r.target(), l.result}
		out.WriteString(strings.Join(cells, "\t") + "\n")
	}
	fmt.Fprintf(&out, "\nMet %d of the %d targets measured.\n%s", results[met], results[met]+results[missed], footnote)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	_, err := io.WriteString(table, out.String())
	return errors.Join(err, table.Flush())
}
