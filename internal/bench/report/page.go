package report

import (
	_ "embed" // for the page
	"html/template"
	"io"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/console"
)

//go:embed page.html
var pageText string

type page struct {
	Device, Version, Recommendation string
	Caveats, Gaps, Findings         []string
	Legend                          template.HTML
	Throughput, Memory, Frames      []template.HTML
	Levels                          []levelCharts
	Sections                        []section
}

// WriteHTML writes one page that needs no other file and runs no script.
func WriteHTML(w io.Writer, r *bench.Report) error {
	p := page{
		Device:         deviceLine(r),
		Version:        console.Version(),
		Recommendation: recommendation(r),
		Caveats:        caveats(r),
		Gaps:           gaps(r),
		Findings:       findings(r),
		Sections:       sections(r),
	}
	var legend drawing
	legend.open(540, 24, "The paths")
	legend.legend(r, 12)
	p.Legend = template.HTML(legend.close())
	for _, each := range panels(r) {
		var d drawing
		d.open(panelWidth, panelHeight, "Throughput by texture size: "+each.title)
		d.plot(each)
		p.Throughput = append(p.Throughput, template.HTML(d.close()))
	}

	largest := map[bench.Workload]bench.Contest{}
	for _, contest := range r.Contests() {
		workload := contest[0].Workload
		if largest[workload] == nil || contest[0].Bytes > largest[workload][0].Bytes {
			largest[workload] = contest
		}
		if workload == bench.Level {
			p.Levels = append(p.Levels, chartLevel(contest))
		}
		if workload == bench.Frame {
			chart := bars(contest, 116, func(r bench.Result) bar {
				return bar{
					solid: r.Time.Median,
					pale:  r.FrameTailNs,
					label: Duration(r.Time.Median) + " / " + Duration(r.FrameTailNs),
				}
			})
			p.Frames = append(p.Frames, template.HTML(chart))
		}
	}
	for _, workload := range bench.Workloads {
		contest := largest[workload]
		if contest != nil && workload != bench.Sample && workload != bench.Level {
			chart := bars(contest, 76, func(r bench.Result) bar {
				return bar{solid: float64(r.PeakBytes), label: Memory(r.PeakBytes)}
			})
			p.Memory = append(p.Memory, template.HTML(chart))
		}
	}
	layout, err := template.New("page").Parse(pageText)
	if err != nil {
		return err
	}
	return layout.Execute(w, p)
}
