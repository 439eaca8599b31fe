package report

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// contest has the given times for host and staged, and auto as the same as host.
func contest(workload bench.Workload, side int, hostNs, stagedNs float64) (results []bench.Result) {
	for i, ns := range []float64{hostNs, stagedNs, hostNs} {
		results = append(results, bench.Result{
			Case: bench.Case{
				Workload: workload,
				Path:     bench.Paths[i],
				Subject:  bench.Subject{Info: texture.Info{Format: vk.FormatR8Unorm, Width: side, Height: side}},
			},
			Bytes: int64(side * side), Time: bench.Estimate{Median: ns, Low: 0.9 * ns, High: 1.1 * ns, Rounds: 6},
			PeakBytes: int64(i) << 20,
			Rounds:    []bench.Round{{Ops: 10, Elapsed: 1000, CPU: 2000, Allocs: 29, AllocBytes: 640}},
		})
	}
	results[2].Taken = bench.Host
	return results
}

func reportOf(contests ...[]bench.Result) *bench.Report {
	r := &bench.Report{Device: hic.Capabilities{Name: "GPU", HostImageCopy: true}}
	for _, results := range contests {
		r.Results = append(r.Results, results...)
	}
	return r
}

func render(t *testing.T, write func(io.Writer, *bench.Report) error, r *bench.Report) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, write(&out, r))
	return out.String()
}

func plainTable(w io.Writer, r *bench.Report) error { return WriteTable(w, r, false) }

func TestAdviceOnCaches(t *testing.T) {
	forms := func(side int, host, staged, preSwizzled float64) []bench.Result {
		results := contest(bench.Cache, side, host, staged)
		results[2] = contest(bench.Cache, side, preSwizzled, 0)[0]
		results[2].Path = bench.Memcpy
		return results
	}
	for want, r := range map[string]*bench.Report{
		"^Set PreSwizzledCache: .* 2.00x as fast":    reportOf(forms(8, 40, 50, 20)),
		"^Keep the plain form .* 0.50x as fast":      reportOf(forms(8, 40, 10, 20)),
		"^A pre-swizzled cache loads 0.50x to 2.00x": reportOf(forms(8, 40, 50, 20), forms(16, 10, 50, 20)),
	} {
		assert.Regexp(t, want, recommendation(r))
	}
}

func TestRecommendation(t *testing.T) {
	for want, r := range map[string]*bench.Report{
		"^Use the host path for textures that are loaded once and for textures that change often. Host-transfer .* " +
			"no choice that": reportOf(
			contest(bench.Update, 8, 1, 2), contest(bench.Load, 8, 1, 2), contest(bench.Sample, 8, 10, 11)),
		"^Use the staged path for textures that are loaded once: " +
			".* Use the host path for textures that change often. .* -profile": reportOf(
			contest(bench.Update, 8, 1, 2), contest(bench.Load, 8, 1, 9), contest(bench.Sample, 8, 2, 1)),
		"^Use the host path .* The cost of sampling was not measured": reportOf(contest(bench.Stream, 8, 1, 2)),
		"^Neither path always wins for textures that change often": reportOf(contest(bench.Update, 8, 1, 2),
			contest(bench.Update, 16, 2, 1)),
		"^This run could not tell the paths apart for readback.$": reportOf(contest(bench.Readback, 8, 10, 12)),
		"^none, since no case": reportOf(contest(bench.Update, 8, 1, 2)[:1]),
		"^Use the staged path, as the auto path does: .* no host image copy": {},
	} {
		assert.Regexp(t, want, recommendation(r))
	}
}

func TestTable(t *testing.T) {
	r := reportOf(contest(bench.Update, 1000, 999.7, 4000), contest(bench.Update, 2000, 11, 10),
		contest(bench.Update, 4000, 30, 10))
	table := render(t, plainTable, r)
	assert.Regexp(t,
		`host +1.00 µs +±10% +1.00 TB/s .* 0 B  4.00x as fast as staged\n +staged .* 1.00 MiB\n +auto \(host\)`, table)
	assert.Contains(t, table, "within the noise of staged")
	assert.Regexp(t, `TB/s +- `, table, "a CPU time that was not measured")
	assert.Equal(t, []string{
		"update: host is 4.00x as fast for 1000x1000; staged is 3.00x as fast for 4000x4000; " +
			"host and staged are within the noise for 2000x2000.",
	}, findings(r))
	assert.NotContains(t, table, "CPU driver")

	r.Device.Type = vk.PhysicalDeviceTypeCPU
	r.Device.Layers = []string{"VK_LAYER_overlay"}
	for _, write := range []func(io.Writer, *bench.Report) error{plainTable, WriteNotes, WriteHTML, WriteSVG} {
		assert.Regexp(t, "(?s)CPU driver.*VK_LAYER_overlay", render(t, write, r))
	}
}

func TestBenchfmt(t *testing.T) {
	r := reportOf(contest(bench.Update, 8, 1, 2)[:1])
	r.Results[0].File = "my art/a.png"
	assert.Regexp(t,
		"\nBenchmarkUpdate/file=my_art_a.png/format=R8_UNORM/size=8x8/path=host-\\d+\t10\t100.0 ns/op\t640.00 MB/s\t"+
			"200.0 cpu-ns/op\t64 B/op\t2 allocs/op\t0 peak-B\n$", render(t, WriteBenchfmt, r))
}

func TestNamesStayText(t *testing.T) {
	const name = "\"><script>\x1b[2J\n&\xff%s"
	r := reportOf(contest(bench.Update, 8, 1, 2), contest(bench.Frame, 8, 1, 2))
	r.Device.Name = name
	r.Device.DriverInfo = name
	r.Device.Layers = []string{name}
	for i := range r.Results {
		r.Results[i].File = name
	}
	r.Skipped = []bench.Omission{{Case: r.Results[0].Case, Err: errors.New(name)}}
	for _, write := range []func(io.Writer, *bench.Report) error{
		plainTable, WriteNotes, WriteJSON, WriteBenchfmt, WriteHTML, WriteSVG,
	} {
		text := render(t, write, r)
		assert.Contains(t, text, "script")
		assert.NotRegexp(t, "\x1b|\n&|%!", text)
	}
	page := render(t, WriteHTML, r)
	assert.NotRegexp(t, "<script|src=|href=|NaN|Inf", page)
	assert.Equal(t, 5, strings.Count(page, "<svg"), "the legend, one throughput chart, two of memory and one of frames")

	var picture struct {
		Text []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal([]byte(render(t, WriteSVG, r)), &picture))
	assert.Contains(t, picture.Text, deviceLine(r))
}

func TestProgress(t *testing.T) {
	var out strings.Builder
	p := NewProgress(&out)
	p.Show(0.5, "load")
	p.Show(0.501, "load")
	p.Clear()
	assert.Equal(t, "\r\x1b[K[############------------]  50% load\r\x1b[K", out.String())
}
