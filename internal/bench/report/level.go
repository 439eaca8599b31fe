package report

import (
	"errors"
	"fmt"
	"html/template"
	"image"
	"slices"
	"strconv"
	"strings"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/game"
)

var levelColumns = []string{"path", "time", "spread", "throughput", "garbage", "extra memory", "slowest frame"}

// levelNs returns the time of the whole level.
func levelNs(r bench.Result) float64 { return r.Time.Median * float64(r.Level.Files) }

func levelCells(r bench.Result, path, spread string) []string {
	return []string{
		path,
		Duration(levelNs(r)),
		spread,
		throughput(r.BytesPerSecond()),
		Memory(r.Figures.GarbageBytes),
		Memory(r.PeakBytes),
		slowestFrame(r.Figures.Loading),
	}
}

func slowestFrame(frames game.Frames) string {
	if frames.Count == 0 {
		return "-"
	}
	return Duration(float64(frames.Slowest))
}

func levelSubject(s bench.Subject) string {
	files := fmt.Sprintf("%d files", s.Level.Files)
	if s.Level.Files == 1 {
		files = "1 file"
	}
	if !s.Level.Mixed {
		files += " of " + s.FormatName() + " " + s.Extent()
	}
	return files + ", " + Memory(s.Level.Bytes)
}

// idleGame gives the frames that those beside a loading level are to be compared with.
func idleGame(figures bench.LevelFigures) string {
	if figures.Idle.Count == 0 {
		return ""
	}
	return fmt.Sprintf("With nothing loading, the game (a heap of %s) has frames of %s, and its slowest is %s.",
		Memory(figures.GameHeap), Duration(float64(figures.Idle.Median)), slowestFrame(figures.Idle))
}

// levelCharts is a level's part of the page.
type levelCharts struct {
	Subject, Note string
	Charts        []template.HTML
}

func chartLevel(contest bench.Contest) levelCharts {
	charts := levelCharts{Subject: subject(contest[0].Subject), Note: idleGame(contest[0].Figures)}
	add := func(title string, of func(bench.Result) bar) {
		charts.Charts = append(charts.Charts, template.HTML(titledBars(title, contest, 76, of)))
	}
	add("Time", func(r bench.Result) bar {
		return bar{solid: levelNs(r), label: Duration(levelNs(r))}
	})
	add("Peak extra memory", func(r bench.Result) bar {
		return bar{solid: float64(r.PeakBytes), label: Memory(r.PeakBytes)}
	})
	add("Garbage", func(r bench.Result) bar {
		return bar{solid: float64(r.Figures.GarbageBytes), label: Memory(r.Figures.GarbageBytes)}
	})
	add("The game's slowest frame", func(r bench.Result) bar {
		return bar{solid: float64(r.Figures.Loading.Slowest), label: slowestFrame(r.Figures.Loading)}
	})
	return charts
}

// fileReason says why a file was left out, without its name.
func fileReason(file bench.LeftOut) string {
	if errors.Is(file.Err, image.ErrFormat) {
		return "not a known kind of texture file" // the error quotes its first bytes, so no two would share a line
	}
	text := strings.Replace(reason(file.Err), strconv.Quote(file.File)+": ", "", 1)
	return strings.TrimPrefix(text, "texture: ")
}

// ExplainFiles gives a line for each distinct reason why a level lacks files. A folder may hold thousands that are no
// textures, so a line names only the first few.
func ExplainFiles(verb string, files []bench.LeftOut) []string {
	const mostNames = 3
	var reasons []string
	names := map[string][]string{}
	for _, file := range files {
		why := fileReason(file)
		reasons = include(reasons, why)
		names[why] = append(names[why], file.File)
	}
	lines := make([]string, len(reasons))
	for i, why := range reasons {
		named := names[why]
		if len(named) > mostNames {
			rest := fmt.Sprintf("%d more", len(named)-mostNames)
			named = append(slices.Clone(named[:mostNames]), rest)
		}
		lines[i] = fmt.Sprintf("%s %s in %s: %s", verb, list(named), bench.Level, why)
	}
	return lines
}
