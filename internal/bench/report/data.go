package report

import (
	"fmt"
	"io"
	"runtime"
	"strings"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/game"
	"github.com/vkhic/vkhic/internal/console"
)

type jsonReport struct {
	Device  *console.Device `json:"device"`
	Results []jsonResult    `json:"results"`

	SkippedFiles []jsonSkippedFile `json:"skippedFiles,omitempty"`
}

type jsonResult struct {
	Workload       bench.Workload `json:"workload"`
	Path           bench.Path     `json:"path"`
	Format         string         `json:"format"`
	Width          int            `json:"width"`
	Height         int            `json:"height"`
	NsPerOp        float64        `json:"nsPerOp"`
	BytesPerSecond float64        `json:"bytesPerSecond"`
	AllocsPerOp    int64          `json:"allocsPerOp"`
	PeakBytes      int64          `json:"peakBytes"`
	CPUNsPerOp     float64        `json:"cpuNsPerOp"`
	Spread         float64        `json:"spread"`
	File           string         `json:"file,omitempty"`
	ChosenPath     string         `json:"chosenPath,omitempty"`
	P99NsPerOp     float64        `json:"p99NsPerOp,omitempty"`
	Level          *jsonLevel     `json:"level,omitempty"`
}

type jsonLevel struct {
	Files        int         `json:"files"`
	Bytes        int64       `json:"bytes"`
	Ns           float64     `json:"ns"`
	GarbageBytes int64       `json:"garbageBytes"`
	Loading      *jsonFrames `json:"loading,omitempty"`
	Idle         *jsonFrames `json:"idle,omitempty"`
}

type jsonFrames struct {
	Frames         int   `json:"frames"`
	MedianFrameNs  int64 `json:"medianFrameNs"`
	SlowestFrameNs int64 `json:"slowestFrameNs"`
	Collections    int   `json:"collections"`
}

type jsonSkippedFile struct {
	File   string `json:"file"`
	Reason string `json:"reason"`
}

func jsonResultOf(r bench.Result) jsonResult {
	return jsonResult{
		Workload:       r.Workload,
		Path:           r.Path,
		Format:         r.Info.Format.String(),
		Width:          r.Info.Width,
		Height:         r.Info.Height,
		NsPerOp:        r.Time.Median,
		BytesPerSecond: r.BytesPerSecond(),
		AllocsPerOp:    r.AllocsPerOp,
		PeakBytes:      r.PeakBytes,
		CPUNsPerOp:     r.CPUNsPerOp,
		Spread:         r.Time.Spread(),
		File:           r.File,
		ChosenPath:     chosenPath(r),
		P99NsPerOp:     r.FrameTailNs,
		Level:          jsonLevelOf(r),
	}
}

func jsonLevelOf(r bench.Result) *jsonLevel {
	if r.Workload != bench.Level {
		return nil
	}
	return &jsonLevel{
		Files:        r.Level.Files,
		Bytes:        r.Level.Bytes,
		Ns:           levelNs(r),
		GarbageBytes: r.Figures.GarbageBytes,
		Loading:      jsonFramesOf(r.Figures.Loading),
		Idle:         jsonFramesOf(r.Figures.Idle),
	}
}

func jsonFramesOf(frames game.Frames) *jsonFrames {
	if frames.Count == 0 {
		return nil
	}
	return &jsonFrames{
		Frames:         frames.Count,
		MedianFrameNs:  frames.Median.Nanoseconds(),
		SlowestFrameNs: frames.Slowest.Nanoseconds(),
		Collections:    frames.Collections,
	}
}

// WriteJSON writes the report, which is nil if no device was opened.
func WriteJSON(w io.Writer, r *bench.Report) error {
	out := jsonReport{Results: []jsonResult{}}
	if r != nil {
		device := console.DeviceOf(r.Device)
		out.Device = &device
		for _, x := range r.Results {
			out.Results = append(out.Results, jsonResultOf(x))
		}
		for _, file := range r.SkippedFiles {
			skipped := jsonSkippedFile{File: file.File, Reason: fileReason(file)}
			out.SkippedFiles = append(out.SkippedFiles, skipped)
		}
	}
	return console.WriteJSON(w, out)
}

// WriteBenchfmt writes Go's benchmark format, with a line for each round so that benchstat has its samples.
func WriteBenchfmt(w io.Writer, r *bench.Report) error {
	var out strings.Builder
	fmt.Fprintf(&out, "goos: %s\ngoarch: %s\npkg: hicbench\ndevice: %s\n", runtime.GOOS, runtime.GOARCH, deviceLine(r))
	for _, x := range r.Results {
		name := "Benchmark" + strings.ToUpper(string(x.Workload[:1])) + string(x.Workload[1:])
		if x.File != "" {
			// A space would end the name, and a slash the value.
			spaced := strings.ReplaceAll(console.Text(x.File), "/", " ")
			name += "/file=" + strings.Join(strings.Fields(spaced), "_")
		}
		name += fmt.Sprintf("/format=%s/size=%s/path=%s-%d", x.FormatName(), x.Extent(), x.Path, runtime.GOMAXPROCS(0))
		for _, round := range x.Rounds {
			ops := uint64(round.Ops)
			megabytesPerSecond := float64(x.Bytes) / round.NsPerOp() * 1e3
			fmt.Fprintf(&out, "%s\t%d\t%.1f ns/op\t%.2f MB/s", name, ops, round.NsPerOp(), megabytesPerSecond)
			fmt.Fprintf(&out, "\t%.1f cpu-ns/op", float64(round.CPU)/float64(ops))
			fmt.Fprintf(&out, "\t%d B/op\t%d allocs/op\t%d peak-B", round.AllocBytes/ops, round.Allocs/ops, x.PeakBytes)
			if x.Workload == bench.Frame {
				fmt.Fprintf(&out, "\t%.0f p99-ns/op", x.FrameTailNs)
			}
			if x.Figures.Loading.Count > 0 {
				fmt.Fprintf(&out, "\t%d slowest-frame-ns", x.Figures.Loading.Slowest.Nanoseconds())
			}
			out.WriteString("\n")
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}
