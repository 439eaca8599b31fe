package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/internal/shared/quirks"
)

// findings says, for each workload, where each path won.
func findings(r *bench.Report) []string {
	var lines []string
	contests := r.Contests()
	for _, workload := range bench.Workloads {
		var clauses []string
		all := decided(contests, workload)
		for _, path := range []bench.Path{bench.Host, bench.Staged, bench.Auto} {
			var ratios []float64
			var names []string
			for _, contest := range all {
				if winner, ratio, _ := contest.Winner(); winner == path {
					ratios = append(ratios, ratio)
					names = append(names, shortName(r, contest[0].Subject))
				}
			}
			if len(ratios) == 0 {
				continue
			}
			clause := "host and staged are within the noise"
			if path != bench.Auto {
				clause = fmt.Sprintf("%s is %s as fast", path, spanOf(ratios))
			}
			if len(names) < len(all) {
				clause += " for " + list(names)
			}
			clauses = append(clauses, clause)
		}
		if len(clauses) > 0 {
			lines = append(lines, fmt.Sprintf("%s: %s.", workload, strings.Join(clauses, "; ")))
		}
	}
	return lines
}

// spanOf gives the range of some ratios, such as "1.20x to 3.00x", or one figure if both ends read the same.
func spanOf(ratios []float64) string {
	least := figure(slices.Min(ratios)) + "x"
	most := figure(slices.Max(ratios)) + "x"
	if least == most {
		return least
	}
	return least + " to " + most
}

func shortName(r *bench.Report, s bench.Subject) string {
	otherFormat := func(other bench.Result) bool {
		return other.Workload != bench.Level && other.Info.Format != s.Info.Format
	}
	switch {
	case s.File != "":
		return console.Text(s.File)
	case s.Level.Files > 0, slices.ContainsFunc(r.Results, otherFormat):
		return subject(s)
	}
	return s.Extent()
}

// decided returns the contests of some workloads in which both host and staged ran.
func decided(contests []bench.Contest, workloads ...bench.Workload) []bench.Contest {
	return slices.DeleteFunc(slices.Clone(contests), func(c bench.Contest) bool {
		_, _, ok := c.Winner()
		return !ok || !slices.Contains(workloads, c[0].Workload)
	})
}

func wins(contests []bench.Contest, path bench.Path) bool {
	return slices.ContainsFunc(contests, func(c bench.Contest) bool {
		winner, _, _ := c.Winner()
		return winner == path
	})
}

// choice returns the advice that some contests support, with a place for what it is for.
func choice(contests []bench.Contest) string {
	host, staged := wins(contests, bench.Host), wins(contests, bench.Staged)
	switch {
	case host && staged:
		return "Neither path always wins %s: choose by the figures for your textures."
	case host:
		return "Use the host path %s."
	case staged:
		return "Use the staged path %s."
	}
	return "This run could not tell the paths apart %s."
}

// recommendation says what an engine should do on this device.
func recommendation(r *bench.Report) string {
	if !r.Device.HostImageCopy {
		return "Use the staged path, as the auto path does: this device has no host image copy."
	}
	contests := r.Contests()
	making := decided(contests, bench.Load, bench.Stream, bench.Frame, bench.Level)
	sampling := decided(contests, bench.Sample)
	samplingCosts := wins(sampling, bench.Staged)

	var choices, sentences []string
	uses := map[string][]string{}
	advise := func(advice, use string) {
		choices = include(choices, advice)
		uses[advice] = append(uses[advice], use)
	}
	const static = "for textures that are loaded once"
	if samplingCosts {
		advise("Use the staged path %s: the device samples some host-transfer images more slowly, "+
			"and pays that in every frame.", static)
	} else if len(making) > 0 {
		advise(choice(making), static)
	}
	if updates := decided(contests, bench.Update); len(updates) > 0 {
		advise(choice(updates), "for textures that change often")
	}
	if reads := decided(contests, bench.Readback); len(reads) > 0 {
		advise(choice(reads), "for readback")
	}
	for _, advice := range choices {
		sentences = append(sentences, fmt.Sprintf(advice, list(uses[advice])))
	}
	switch {
	case len(sampling) == 0 && wins(making, bench.Host):
		sentences = append(sentences, "The cost of sampling was not measured, and could outweigh a faster load.")
	case len(sampling) > 0 && !samplingCosts:
		sentences = append(sentences, "Host-transfer images were not measurably slower to sample.")
	case len(sentences) == 0 && len(onCaches(contests)) == 0:
		return "none, since no case was measured in full by both host and staged."
	}
	sentences = slices.Concat(sentences, onAuto(r, samplingCosts), onCaches(contests))
	return strings.Join(sentences, " ")
}

// onAuto says whether the Uploader's own choices agree with the advice, in the workloads that a profile can steer.
func onAuto(r *bench.Report, samplingCosts bool) []string {
	var verdict, notes []string
	for _, contest := range decided(r.Contests(), bench.Update, bench.Load, bench.Stream, bench.Sample) {
		auto, ok := contest.By(bench.Auto)
		if !ok {
			continue
		}
		q := quirks.WriteAfterDraw
		if auto.Workload == bench.Update && q.Affects(r.Device.DriverID, r.Device.DriverVersion) {
			const note = "The auto path stages updates here, since on this driver %s %s."
			notes = []string{fmt.Sprintf(note, q.Copy, q.Problem)}
			continue
		}
		winner, _, _ := contest.Winner()
		justified := samplingCosts && auto.Workload != bench.Update && auto.Taken == bench.Staged
		if winner != bench.Auto && auto.Taken != winner && !justified {
			verdict = []string{
				"The auto path sometimes chose the slower one: save a profile with -profile, " +
					"and give it to the Uploader.",
			}
			break
		}
		verdict = []string{"The auto path made no choice that these figures contradict."}
	}
	return append(notes, verdict...)
}

// onCaches says which form of cache loads faster. The plain one may go by either path.
func onCaches(contests []bench.Contest) []string {
	var ratios []float64
	won, lost := 0, 0
	for _, contest := range contests {
		preSwizzled, hasPreSwizzled := contest.By(bench.Memcpy)
		plain, hasPlain := contest.By(bench.Host)
		if contest[0].Workload != bench.Cache || !hasPreSwizzled || !hasPlain {
			continue
		}
		if staged, ok := contest.By(bench.Staged); ok && staged.Time.Median < plain.Time.Median {
			plain = staged
		}
		ratios = append(ratios, plain.Time.Median/preSwizzled.Time.Median)
		if preSwizzled.Time.Beats(plain.Time) {
			won++
		} else if plain.Time.Beats(preSwizzled.Time) {
			lost++
		}
	}
	if len(ratios) == 0 {
		return nil
	}
	advice := "Keep the plain form of cache: the pre-swizzled one loads %s as fast."
	switch {
	case won > 0 && lost == 0:
		advice = "Set PreSwizzledCache: that form of cache loads %s as fast as the plain one."
	case won > 0:
		advice = "A pre-swizzled cache loads %s as fast as a plain one, by the texture."
	}
	return []string{fmt.Sprintf(advice, spanOf(ratios))}
}
