package selftest

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/vk"
)

// Report is what a user sends in.
type Report struct {
	Version  string          `json:"version"`
	System   string          `json:"system"`
	Device   *console.Device `json:"device"`
	Counts   Counts          `json:"counts"`
	Failures []Failure       `json:"failures"`
	Seconds  float64         `json:"seconds"`
	Error    string          `json:"error,omitempty"` // why the run did not finish
}

// Counts are of cases, each a format in one shape, and of the checks that were made on those.
type Counts struct {
	Formats      int `json:"formats"`
	Cases        int `json:"cases"`
	HostCases    int `json:"hostCases"`
	SampledCases int `json:"sampledCases"`

	Passed   int `json:"passed"`
	Failed   int `json:"failed"`
	Declined int `json:"declined"` // by the library, as when the driver's check has ruled a copy out
}

// Failure is one check, in all the cases where it failed.
type Failure struct {
	Check   string   `json:"check"`
	Problem string   `json:"problem"` // in the first of them
	Avoid   string   `json:"avoid"`   // empty if no option does
	Cases   int      `json:"cases"`
	Formats []string `json:"formats"`
}

// NewReport returns a report of no checks.
func NewReport() *Report {
	return &Report{Version: console.Version(), System: runtime.GOOS + "/" + runtime.GOARCH, Failures: []Failure{}}
}

// add counts a failed check. Its format is zero if it is about the whole device.
func (r *Report) add(f Failure, format vk.Format) {
	r.Counts.Failed++
	i := slices.IndexFunc(r.Failures, func(old Failure) bool { return old.Check == f.Check && old.Avoid == f.Avoid })
	if i < 0 {
		i = len(r.Failures)
		f.Formats = []string{}
		r.Failures = append(r.Failures, f)
	}
	if format == vk.FormatUndefined {
		return
	}
	known := &r.Failures[i]
	known.Cases++
	if !slices.Contains(known.Formats, format.String()) {
		known.Formats = append(known.Formats, format.String())
	}
}

// WriteText writes the lines to paste into a report.
func (r *Report) WriteText(w io.Writer) error {
	d := r.Device
	c := r.Counts
	hostCopy := "yes"
	if !d.HostImageCopy {
		hostCopy = "no"
	}
	lines := []string{
		fmt.Sprintf("system:  %s, hicbench %s", r.System, r.Version),
		fmt.Sprintf("device:  %s (%s, %04x:%04x), Vulkan %s, host image copy: %s",
			d.Name, d.Type, d.VendorID, d.DeviceID, d.APIVersion, hostCopy),
		fmt.Sprintf("driver:  %s %s (%#x)", d.DriverName, d.DriverInfo, d.DriverVersion),
		fmt.Sprintf("cases:   %d in %d formats; %d on the host path, %d sampled in a shader",
			c.Cases, c.Formats, c.HostCases, c.SampledCases),
		fmt.Sprintf("checks:  %d passed, %d failed, %d declined, in %g s", c.Passed, c.Failed, c.Declined, r.Seconds),
	}
	for _, f := range r.Failures {
		lines = append(lines, f.lines()...)
	}
	if r.Error != "" {
		lines = append(lines, "STOPPED  "+r.Error)
	}
	for _, line := range lines {
		if _, err := fmt.Fprintln(w, console.Text(line)); err != nil {
			return err
		}
	}
	return nil
}

func (f Failure) lines() []string {
	if f.Cases == 0 {
		return []string{fmt.Sprintf("FAIL     %s: %s", f.Check, f.Problem)}
	}
	const mostNamed = 6
	named := f.Formats[:min(len(f.Formats), mostNamed)]
	formats := strings.ReplaceAll(strings.Join(named, ", "), "VK_FORMAT_", "")
	if len(f.Formats) > mostNamed {
		formats += fmt.Sprintf(" and %d more", len(f.Formats)-mostNamed)
	}
	advice := "no option avoids it, so use other formats"
	if f.Avoid != "" {
		advice = "avoid it with " + f.Avoid
	}
	return []string{
		fmt.Sprintf("FAIL     %s, in %d cases of %s; %s", f.Check, f.Cases, formats, advice),
		"         first in " + f.Problem,
	}
}
