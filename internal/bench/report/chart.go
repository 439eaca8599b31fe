package report

import (
	"cmp"
	"fmt"
	"html"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/vkhic/vkhic/internal/bench"
)

const (
	panelWidth, panelHeight                  = 340, 250
	plotLeft, plotRight, plotTop, plotBottom = 70, 320, 30, 215
	plotInset                                = 18 // between the plot's sides and its outer points
	panelsAcross                             = 3

	svgOpening = `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" ` +
		`font-family="system-ui, sans-serif" font-size="11" fill="#222" role="img" aria-label="%s">` + "\n"
)

// pens tell the paths apart by dash as well as by colours that suit colour-blind readers. Auto lies on another path's
// line, so it is drawn as a ring round that path's points.
var pens = map[bench.Path]struct{ colour, dash string }{
	bench.Host:    {colour: "#0072b2", dash: "none"},
	bench.Staged:  {colour: "#d55e00", dash: "none"},
	bench.Auto:    {colour: "#222222", dash: "1 4"},
	bench.Memcpy:  {colour: "#009e73", dash: "6 3"},
	bench.Classic: {colour: "#8a8a8a", dash: "9 3 2 3"},
}

// drawing is SVG in the making. Names reach markup only through the other methods, which escape them.
type drawing struct{ strings.Builder }

func (d *drawing) markup(format string, values ...any) { fmt.Fprintf(&d.Builder, format, values...) }

func (d *drawing) open(width, height int, label string) {
	d.markup(svgOpening, width, height, html.EscapeString(label))
}

func (d *drawing) close() string { return d.String() + "</svg>\n" }

func (d *drawing) text(x, y float64, attributes, text string) {
	d.markup(`<text x="%.1f" y="%.1f" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(text))
}

func (d *drawing) title(text string) {
	const longest = 46
	if runes := []rune(text); len(runes) > longest {
		text = string(runes[:longest/3]) + "…" + string(runes[len(runes)-longest*2/3:])
	}
	d.text(8, 16, `font-size="12" font-weight="600"`, text)
}

func (d *drawing) line(path bench.Path, points string) {
	const polyline = `<polyline points="%s" fill="none" stroke="%s" stroke-width="1.8" stroke-dasharray="%s"/>` + "\n"
	d.markup(polyline, points, pens[path].colour, pens[path].dash)
}

func (d *drawing) point(path bench.Path, x, y float64, tip string) {
	look := fmt.Sprintf(`r="3" fill="%s"`, pens[path].colour)
	if path == bench.Auto {
		look = fmt.Sprintf(`r="5.5" fill="none" stroke="%s"`, pens[path].colour)
	}
	d.markup(`<circle cx="%.1f" cy="%.1f" %s><title>%s</title></circle>`+"\n", x, y, look, html.EscapeString(tip))
}

func (d *drawing) legend(r *bench.Report, y float64) {
	x := 8.
	for _, path := range bench.Paths {
		if slices.ContainsFunc(r.Results, func(result bench.Result) bool { return result.Path == path }) {
			d.line(path, fmt.Sprintf("%g,%g %g,%[2]g", x, y, x+36))
			d.point(path, x+18, y, string(path))
			d.text(x+42, y+4, `font-size="12"`, string(path))
			x += 104
		}
	}
}

// panel is the results that share a plot: one workload, on the files or on one generated format.
type panel struct {
	title   string
	results []bench.Result
}

func panels(r *bench.Report) []panel {
	var all []panel
	for _, result := range r.Results {
		// Frames and levels come last, and their throughput by size is no guide: it is plotted only if they are first.
		noGuide := result.Workload == bench.Frame || result.Workload == bench.Level
		if noGuide && result.Workload != r.Results[0].Workload {
			break
		}
		title := string(result.Workload)
		if result.File == "" && !result.Level.Mixed {
			title += ", " + result.FormatName()
		}
		if len(all) == 0 || all[len(all)-1].title != title {
			all = append(all, panel{title: title})
		}
		all[len(all)-1].results = append(all[len(all)-1].results, result)
	}
	for _, p := range all {
		slices.SortStableFunc(p.results, func(a, b bench.Result) int { return cmp.Compare(a.Bytes, b.Bytes) })
	}
	return all
}

// plot draws throughput by size, both on logarithmic scales.
func (d *drawing) plot(p panel) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, r := range p.results {
		decade := math.Floor(math.Log10(r.BytesPerSecond()))
		low = min(low, decade)
		high = max(high, decade+1)
	}
	yOf := func(bytesPerSecond float64) float64 {
		return plotBottom - (plotBottom-plotTop)*(math.Log10(bytesPerSecond)-low)/(high-low)
	}
	smallest := float64(p.results[0].Bytes)
	largest := float64(p.results[len(p.results)-1].Bytes)
	xOf := func(r bench.Result) float64 {
		if smallest == largest {
			return (plotLeft + plotRight) / 2
		}
		const left, width = plotLeft + plotInset, plotRight - plotLeft - 2*plotInset
		return left + width*math.Log(float64(r.Bytes)/smallest)/math.Log(largest/smallest)
	}

	d.title(p.title)
	for decade := low; decade <= high; decade++ {
		value := math.Pow(10, decade)
		d.markup(`<path d="M%d %.1fH%d" stroke="#ddd"/>`+"\n", plotLeft, yOf(value), plotRight)
		label := strings.NewReplacer(".00 ", " ", ".0 ", " ").Replace(throughput(value))
		d.text(plotLeft-6, yOf(value)+4, `text-anchor="end" fill="#555"`, label)
	}
	free := 0. // where the last label ended
	for _, r := range p.results {
		label := r.Extent()
		if r.Info.Width == r.Info.Height {
			label = fmt.Sprintf("%d²", r.Info.Width)
		}
		// A label that would overlap the last one is left out.
		half := 3.3 * float64(utf8.RuneCountInString(label))
		if xOf(r)-half > free {
			d.text(xOf(r), plotBottom+16, `text-anchor="middle" fill="#555"`, label)
			free = xOf(r) + half
		}
	}
	for _, path := range slices.Backward(bench.Paths) {
		var points []string
		for _, r := range p.results {
			if r.Path != path {
				continue
			}
			x := xOf(r)
			y := yOf(r.BytesPerSecond())
			points = append(points, fmt.Sprintf("%.1f,%.1f", x, y))
			d.point(path, x, y, fmt.Sprintf("%s, %s: %s", subject(r.Subject), path, throughput(r.BytesPerSecond())))
		}
		d.line(path, strings.Join(points, " "))
	}
}

// WriteSVG writes the charts of throughput by size as one picture.
func WriteSVG(w io.Writer, r *bench.Report) error {
	all := panels(r)
	across := min(len(all), panelsAcross)
	if len(all) == 4 {
		across = 2
	}
	across = max(across, 2) // room for the heading
	heading := append([]string{deviceLine(r)}, caveats(r)...)
	top := 64 + 16*len(heading)
	var d drawing
	down := (len(all) + across - 1) / across
	d.open(across*panelWidth, top+down*panelHeight, "Throughput by texture size")
	d.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	const title = "Throughput by texture size (higher is better; logarithmic scales)"
	d.text(8, 22, `font-size="15" font-weight="600"`, title)
	for i, line := range heading {
		d.text(8, float64(41+16*i), `fill="#555"`, line)
	}
	d.legend(r, float64(top-16))
	for i, p := range all {
		d.markup(`<g transform="translate(%d %d)">`+"\n", i%across*panelWidth, top+i/across*panelHeight)
		d.plot(p)
		d.WriteString("</g>\n")
	}
	_, err := io.WriteString(w, d.close())
	return err
}

// bar is a solid length, and a paler one behind it that is zero or longer.
type bar struct {
	solid, pale float64
	label       string
}

// bars draws one bar for each path of a contest, on a linear scale.
func bars(contest bench.Contest, labelWidth float64, of func(bench.Result) bar) string {
	title := fmt.Sprintf("%s, %s", contest[0].Workload, subject(contest[0].Subject))
	return titledBars(title, contest, labelWidth, of)
}

func titledBars(title string, contest bench.Contest, labelWidth float64, of func(bench.Result) bar) string {
	const left, pitch = 64, 22
	longest := 1.
	for _, r := range contest {
		longest = max(longest, of(r).solid, of(r).pale)
	}
	var d drawing
	d.open(panelWidth, 36+pitch*len(contest), title)
	d.title(title)
	for i, r := range contest {
		b := of(r)
		y := float64(28 + pitch*i)
		scale := (panelWidth - left - labelWidth) / longest
		const rect = `<rect x="%d" y="%g" width="%.1f" height="15" fill="%s" opacity="%g"/>` + "\n"
		d.markup(rect, left, y, b.pale*scale, pens[r.Path].colour, 0.3)
		d.markup(rect, left, y, max(b.solid*scale, 1), pens[r.Path].colour, 1.)
		d.text(left-6, y+12, `text-anchor="end"`, string(r.Path))
		d.text(left+max(b.solid, b.pale)*scale+6, y+12, `fill="#555"`, b.label)
	}
	return d.close()
}
