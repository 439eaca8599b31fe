package report

import (
	"errors"
	"fmt"
	"image"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/game"
)

func levelReport() *bench.Report {
	r := reportOf(contest(bench.Level, 1000, 1e6, 2e6))
	for i := range r.Results {
		r.Results[i].Level = bench.LevelSummary{Files: 10, Bytes: 10 << 20}
		r.Results[i].Figures = bench.LevelFigures{
			GarbageBytes: 3 << 10,
			GameHeap:     128 << 20,
			Loading:      game.Frames{Count: 9, Median: 2 * time.Millisecond, Slowest: 17 * time.Millisecond},
			Idle:         game.Frames{Count: 9, Median: 2 * time.Millisecond, Slowest: 3 * time.Millisecond},
		}
	}
	return r
}

func TestALevelInEveryForm(t *testing.T) {
	r := levelReport()
	table := render(t, plainTable, r)
	assert.Contains(t, table, "10 files of R8_UNORM 1000x1000, 10.0 MiB")
	assert.Regexp(t, `host +10.0 ms +±10% +1.00 GB/s +3.00 KiB +0 B +17.0 ms  2.00x as fast as staged`, table)
	page := render(t, WriteHTML, r)
	assert.Equal(t, 6, strings.Count(page, "<svg"), "the legend, the throughput, and four of the level")
	for _, text := range []string{table, page} {
		assert.Contains(t, text, "has frames of 2.00 ms, and its slowest is 3.00 ms")
	}
	assert.Regexp(t, `(?s)"nsPerOp": 1000000,.*"ns": 10000000,.*"garbageBytes": 3072,.*"slowestFrameNs": 17000000`,
		render(t, WriteJSON, r))
	assert.Contains(t, render(t, WriteBenchfmt, r), "\t17000000 slowest-frame-ns\n")
}

func TestALevelWhoseGameNeverRan(t *testing.T) {
	r := levelReport()
	for i := range r.Results {
		r.Results[i].Figures = bench.LevelFigures{}
	}
	assert.Regexp(t, ` -\n`, render(t, plainTable, r))
	assert.NotRegexp(t, "loading|idle", render(t, WriteJSON, r))
	assert.NotRegexp(t, "NaN|nothing loading", render(t, WriteHTML, r))
}

func TestSkippedFilesShareLinesAndStayText(t *testing.T) {
	const name = "<script>\x1b[2J"
	r := levelReport()
	r.SkippedFiles = []bench.LeftOut{{File: name, Err: errors.New(name)}}
	for i := range 5 {
		err := fmt.Errorf("it starts with %d: %w", i, image.ErrFormat)
		r.SkippedFiles = append(r.SkippedFiles, bench.LeftOut{File: fmt.Sprint(i, ".txt"), Err: err})
	}
	assert.Contains(t, gaps(r), "Skipped 0.txt, 1.txt, 2.txt and 2 more in level: not a known kind of texture file.")
	for _, write := range []func(io.Writer, *bench.Report) error{plainTable, WriteNotes, WriteJSON, WriteHTML} {
		text := render(t, write, r)
		assert.Contains(t, text, "script")
		assert.NotContains(t, text, "\x1b")
	}
	assert.NotContains(t, render(t, WriteHTML, r), "<script")
}
