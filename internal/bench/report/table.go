package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/console"
)

const (
	bold  = "\x1b[1m"
	green = "\x1b[32m"
	plain = "\x1b[0m"

	proseWidth = 100
)

// section is the table of one workload, which the terminal and the page share. Its text is safe for a terminal.
type section struct {
	Workload bench.Workload
	Purpose  string
	Columns  []string
	Blocks   []block
}

// block is the rows of one subject.
type block struct {
	Subject string
	Note    string // follows the rows
	Rows    []row
}

type row struct {
	Cells   []string
	Verdict string
	Won     bool
}

func sections(r *bench.Report) []section {
	var all []section
	for _, contest := range r.Contests() {
		first := contest[0]
		if len(all) == 0 || all[len(all)-1].Workload != first.Workload {
			columns := []string{"path", "time", "spread", "throughput", "CPU time", "allocs", "extra memory"}
			if first.Workload == bench.Frame {
				columns[1], columns[3] = "median", "99th pct"
			}
			if first.Workload == bench.Level {
				columns = levelColumns
			}
			all = append(all, section{Workload: first.Workload, Purpose: purposes[first.Workload], Columns: columns})
		}
		b := block{Subject: subject(first.Subject)}
		if first.Workload == bench.Frame {
			b.Subject += "; rendering alone takes " + Duration(float64(first.BareFrame))
		}
		if first.Workload == bench.Level {
			b.Note = idleGame(first.Figures)
		}
		for _, result := range contest {
			b.Rows = append(b.Rows, rowOf(result, contest))
		}
		all[len(all)-1].Blocks = append(all[len(all)-1].Blocks, b)
	}
	return all
}

func rowOf(r bench.Result, contest bench.Contest) row {
	path := string(r.Path)
	fourth := throughput(r.BytesPerSecond())
	if r.Path == bench.Auto {
		path += " (" + chosenPath(r) + ")"
	}
	if r.Workload == bench.Frame {
		fourth = Duration(r.FrameTailNs)
	}
	spread := fmt.Sprintf("±%.0f%%", 100*r.Time.Spread())
	if !r.Time.Sound() {
		spread = "?"
	}
	cpu := Duration(r.CPUNsPerOp)
	if r.CPUNsPerOp == 0 {
		cpu = "-"
	}
	allocs := fmt.Sprint(r.AllocsPerOp)
	line := row{Cells: []string{path, Duration(r.Time.Median), spread, fourth, cpu, allocs, Memory(r.PeakBytes)}}
	if r.Workload == bench.Level {
		line.Cells = levelCells(r, path, spread)
	}
	switch winner, ratio, ok := contest.Winner(); {
	case ok && winner == bench.Auto && r.Path == bench.Host:
		line.Verdict = "within the noise of staged"
	case ok && winner == bench.Host && r.Path == winner:
		line.Verdict = figure(ratio) + "x as fast as staged"
		line.Won = true
	case ok && winner == bench.Staged && r.Path == winner:
		line.Verdict = figure(ratio) + "x as fast as host"
		line.Won = true
	}
	return line
}

func chosenPath(r bench.Result) string {
	if r.Taken == bench.Auto {
		return "mixed"
	}
	return string(r.Taken)
}

// WriteTable writes the report for a terminal.
func WriteTable(w io.Writer, r *bench.Report, colour bool) error {
	var out strings.Builder
	paint := func(style, text string) string {
		if colour {
			return style + text + plain
		}
		return text
	}
	out.WriteString(paint(bold, deviceLine(r)) + "\n")
	for _, line := range caveats(r) {
		out.WriteString(wrap("", line))
	}
	for _, s := range sections(r) {
		fmt.Fprintf(&out, "\n%s: %s\n%s\n", paint(bold, string(s.Workload)), s.Purpose, s.align(s.Columns))
		for _, b := range s.Blocks {
			fmt.Fprintf(&out, "  %s\n", b.Subject)
			for _, line := range b.Rows {
				out.WriteString(s.align(line.Cells))
				if line.Won {
					out.WriteString("  " + paint(green, line.Verdict))
				} else if line.Verdict != "" {
					out.WriteString("  " + line.Verdict)
				}
				out.WriteString("\n")
			}
			if b.Note != "" {
				fmt.Fprintf(&out, "    %s\n", b.Note)
			}
		}
	}
	for _, lines := range [][]string{gaps(r), findings(r)} {
		if len(lines) > 0 {
			out.WriteString("\n")
		}
		for _, line := range lines {
			out.WriteString(wrap("  ", line))
		}
	}
	const label = "Recommendation:"
	// The label is wrapped with its text, so that it counts towards the first line, and is painted afterwards.
	advice := wrap("", label+" "+recommendation(r))
	out.WriteString("\n" + paint(bold, label) + strings.TrimPrefix(advice, label))
	_, err := io.WriteString(w, out.String())
	return err
}

func (s section) align(cells []string) string {
	line := fmt.Sprintf("    %-13s", cells[0])
	for i, width := range []int{8, 6, 10, 8, 6, 12} {
		line += fmt.Sprintf("  %*s", max(width, len(s.Columns[i+1])), cells[i+1])
	}
	return line
}

// wrap breaks text into lines, and indents all but the first.
func wrap(indent, text string) string {
	lines := []string{""}
	for word := range strings.SplitSeq(text, " ") {
		switch last := &lines[len(lines)-1]; {
		case *last == "":
			*last = word
		case utf8.RuneCountInString(*last+" "+word) > proseWidth:
			lines = append(lines, indent+word)
		default:
			*last += " " + word
		}
	}
	return strings.Join(lines, "\n") + "\n"
}

// Progress is a line on a terminal that is drawn over and over.
type Progress struct {
	terminal io.Writer
	shown    string
}

// NewProgress draws on a terminal.
func NewProgress(terminal io.Writer) *Progress { return &Progress{terminal: terminal} }

// Show draws how far the run has come, from 0 to 1.
func (p *Progress) Show(fraction float64, doing string) {
	bar := slices.Repeat([]byte("-"), 24)
	copy(bar, strings.Repeat("#", int(fraction*float64(len(bar)))))
	p.draw(fmt.Sprintf("[%s] %3d%% %s", bar, int(100*fraction), console.Text(doing)))
}

// Clear removes the line.
func (p *Progress) Clear() { p.draw("") }

func (p *Progress) draw(line string) {
	if line != p.shown {
		p.shown = line
		_, _ = io.WriteString(p.terminal, "\r\x1b[K"+line) // the run is worth finishing without its progress line
	}
}
