package bench

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
)

// Subject is the texture that a case moves, or the files of a level.
type Subject struct {
	File  string       // empty for a generated texture, and for several files
	Info  texture.Info // of a level, its largest file's
	Level LevelSummary // zero for the other workloads
}

// FormatName returns the format without its prefix.
func (s Subject) FormatName() string { return strings.TrimPrefix(s.Info.Format.String(), "VK_FORMAT_") }

// Extent returns the size as WIDTHxHEIGHT.
func (s Subject) Extent() string { return fmt.Sprintf("%dx%d", s.Info.Width, s.Info.Height) }

// Case is one workload on one subject by one path.
type Case struct {
	Workload Workload
	Path     Path
	Subject
}

// Result is a case that was measured and verified.
type Result struct {
	Case
	Taken       Path  // the path that Auto went by, or Auto if by both
	Bytes       int64 // of texels, in one op
	Time        Estimate
	CPUNsPerOp  float64 // zero if the rounds were too short to measure it
	AllocsPerOp int64
	// PeakBytes is the memory that the path needs beside the images and the caller's texels: its staging memory, and
	// the Go heap that the ops in progress allocate.
	PeakBytes int64
	Rounds    []Round

	// Of Frame only: the 99th percentile of the frame times, and the time of a frame in which no texture arrives.
	FrameTailNs float64
	BareFrame   time.Duration

	Figures LevelFigures // of Level only
}

// BytesPerSecond returns the throughput at the median time.
func (r Result) BytesPerSecond() float64 { return float64(r.Bytes) / r.Time.Median * 1e9 }

func (t *trial) result(c Case, rounds []Round) (Result, error) {
	moved := c.Info
	if c.Workload == Sample {
		moved.Levels = 1
	}
	size, err := moved.Size()
	r := summarizeCase(c, rounds, t.taken)
	r.Bytes = size
	r.PeakBytes = t.stagingBytes + HeapPerOp(rounds)*int64(t.goroutines)
	if c.Workload == Frame {
		r.FrameTailNs = t.frameTail(len(rounds))
		r.BareFrame = t.group.stage.bareFrame
	}
	return r, err
}

// summarizeCase fills in the figures that follow from the rounds alone.
func summarizeCase(c Case, rounds []Round, taken Path) Result {
	// Some systems count CPU time in ticks longer than a round, so only the total is exact.
	var total Round
	for _, round := range rounds {
		total.CPU += round.CPU
		total.Ops += round.Ops
	}
	if total.CPU < leastCPUTime {
		total.CPU = 0
	}
	r := Result{
		Case:        c,
		Time:        Summarize(rounds),
		Rounds:      rounds,
		AllocsPerOp: AllocsPerOp(rounds),
		CPUNsPerOp:  float64(total.CPU) / float64(total.Ops),
	}
	if c.Path == Auto {
		r.Taken = taken
	}
	return r
}

// Omission is a case that has no result.
type Omission struct {
	Case
	Err error
}

// Report is all that a run found.
type Report struct {
	Device          hic.Capabilities
	Results         []Result // by workload, then subject, then path
	Skipped, Failed []Omission
	Apart           []Case // the cases that were too large to take turns with the paths before them
	Interrupted     bool
	QueueFault      error // see [Group]

	// The files that Level went on without. Only one that the user named can fail.
	SkippedFiles, FailedFiles []LeftOut
}

// Contest is the results of one workload on one subject.
type Contest []Result

// Contests splits the results.
func (r *Report) Contests() []Contest {
	var contests []Contest
	for i, result := range r.Results {
		if i == 0 || result.Workload != r.Results[i-1].Workload || result.Subject != r.Results[i-1].Subject {
			contests = append(contests, nil)
		}
		contests[len(contests)-1] = append(contests[len(contests)-1], result)
	}
	return contests
}

// By returns the result of a path, if there is one.
func (c Contest) By(path Path) (Result, bool) {
	if i := slices.IndexFunc(c, func(r Result) bool { return r.Path == path }); i >= 0 {
		return c[i], true
	}
	return Result{}, false
}

// estimate returns a path's time. Where Auto went by the same path it is a second, independent trial of it, and the
// interval covers both: what parts two trials of one path is noise, however steady each of them was.
func (c Contest) estimate(r Result) Estimate {
	e := r.Time
	if twin, ok := c.By(Auto); ok && twin.Taken == r.Path && twin.Time.Sound() {
		e.Low = min(e.Low, twin.Time.Low)
		e.High = max(e.High, twin.Time.High)
	}
	return e
}

// Winner returns Host or Staged, or Auto if they are within the noise, and how many times faster the faster was.
// It reports false unless both were measured, for enough rounds to tell.
func (c Contest) Winner() (winner Path, ratio float64, ok bool) {
	host, hasHost := c.By(Host)
	staged, hasStaged := c.By(Staged)
	if !hasHost || !hasStaged || !host.Time.Sound() || !staged.Time.Sound() {
		return Auto, 0, false
	}
	hostTime, stagedTime := c.estimate(host), c.estimate(staged)
	ratio = max(hostTime.Median/stagedTime.Median, stagedTime.Median/hostTime.Median)
	switch {
	case hostTime.Beats(stagedTime):
		return Host, ratio, true
	case stagedTime.Beats(hostTime):
		return Staged, ratio, true
	}
	return Auto, ratio, true
}

// Measurements returns what a profile should hold. Making a texture is judged by Load, or else by Stream.
func (r *Report) Measurements() []uploader.Measurement {
	var all []uploader.Measurement
	for _, contest := range r.Contests() {
		host, hasHost := contest.By(Host)
		staged, hasStaged := contest.By(Staged)
		info := host.Info
		profiled := slices.Contains([]Workload{Update, Load, Stream, Sample}, host.Workload)
		if !hasHost || !hasStaged || !profiled || info.Type == texture.Type1D || info.Type == texture.Type3D {
			continue
		}
		i := slices.IndexFunc(all, func(m uploader.Measurement) bool {
			return m.Format == info.Format && m.Width == info.Width && m.Height == info.Height
		})
		if i < 0 {
			i = len(all)
			all = append(all, uploader.Measurement{Format: info.Format, Width: info.Width, Height: info.Height})
		}
		m := &all[i]
		slot := &m.Upload // Load runs before Stream, and so fills it first
		switch host.Workload {
		case Update:
			slot = &m.Update
		case Sample:
			slot = &m.Sample
		}
		if slot.HostNs == 0 {
			*slot = uploader.Comparison{
				HostNs:   host.Time.Median,
				StagedNs: staged.Time.Median,
				Noise:    Noise(contest.estimate(host), contest.estimate(staged)),
			}
		}
	}
	for i, m := range all {
		// A quick host upload must not overrule the driver's warning about sampling unless that was measured too.
		if m.Sample.HostNs == 0 && m.Upload.HostNs < m.Upload.StagedNs {
			all[i].Upload = uploader.Comparison{}
		}
	}
	return all
}
