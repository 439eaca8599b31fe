package info

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/vkhic/vkhic/internal/console"
)

const (
	pageWidth  = 100
	labelWidth = 18

	// Past these, a list is cut short to keep a device on one screen.
	maxLayouts    = 5
	maxViolations = 3

	bold, red, green, yellow = "1", "31", "32", "33"
)

// page is the text output. All text passes through console.Text on its way in.
type page struct {
	strings.Builder
	colour bool
}

func (p *page) paint(style, text string) string {
	if !p.colour || style == "" {
		return text
	}
	return "\x1b[" + style + "m" + text + "\x1b[0m"
}

// row prints a label and a value, wrapped at spaces.
func (p *page) row(label, style, value string) {
	flush := func(line string) {
		fmt.Fprintf(&p.Builder, "  %-*s%s\n", labelWidth, label, p.paint(style, line))
		label = ""
	}
	line := ""
	for word := range strings.SplitSeq(console.Text(value), " ") {
		switch {
		case line == "":
			line = word
		case 2+labelWidth+utf8.RuneCountInString(line+word) >= pageWidth:
			flush(line)
			line = word
		default:
			line += " " + word
		}
	}
	flush(line)
}

func (p *page) device(d device, allFormats bool) {
	if p.Len() > 0 {
		p.WriteString("\n")
	}
	heading := fmt.Sprintf("Device %d: %s", d.Index, console.Text(d.Name))
	fmt.Fprintln(&p.Builder, p.paint(bold, heading))
	kind := strings.NewReplacer("cpu", "a CPU driver", "_gpu", " GPU").Replace(d.Type)
	driver := strings.TrimSpace(d.DriverName + " " + d.DriverInfo)
	about := fmt.Sprintf("%s; Vulkan %s; %s", driver, d.APIVersion, kind)
	p.row("Driver", "", strings.TrimLeft(about, "; ")) // a device that did not open has no driver's name
	if d.Error != "" {
		p.row("Unusable", red, d.Error)
		return
	}
	switch d.Commands {
	case "core":
		p.row("Host image copy", green, "yes, through the core commands of Vulkan 1.4"+d.verdict())
	case "ext":
		p.row("Host image copy", green, "yes, through VK_EXT_host_image_copy"+d.verdict())
	default:
		p.row("Host image copy", yellow, "no: "+d.Unavailable)
	}
	if d.Hint != "" {
		p.row("", yellow, d.Hint)
	}
	p.faults(d)
	for i, violation := range d.Violations {
		if i == maxViolations && !allFormats {
			p.row("", red, fmt.Sprintf("and %d more (see -formats)", len(d.Violations)-i))
			break
		}
		p.row("Driver fault", red, violation)
	}
	if d.Image != nil {
		p.image(d.Image)
		p.memory(d)
		return
	}
	if d.HostImageCopy {
		p.properties(d, allFormats)
	}
	p.memory(d)
	p.queues(d.QueueFamilies)
	if allFormats {
		p.formatTable(d.Formats)
	} else {
		p.summary(d)
	}
}

// likelyLayouts are those that a texture is likely to use, with the likeliest last.
var likelyLayouts = []string{
	"VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL",
	"VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL",
	"VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL",
	"VK_IMAGE_LAYOUT_GENERAL",
}

// layoutsText counts the layouts and names them: all, or else the likeliest few of a long list.
func layoutsText(list []string, all bool) string {
	count := fmt.Sprint(len(list), ": ")
	if len(list) > maxLayouts && !all {
		list = slices.Clone(list)
		// Any other layout has the index -1, and so sorts last.
		slices.SortStableFunc(list, func(a, b string) int {
			return slices.Index(likelyLayouts, b) - slices.Index(likelyLayouts, a)
		})
		const named = maxLayouts - 1
		rest := fmt.Sprintf("and %d more (see -formats)", len(list)-named)
		list = append(list[:named], rest)
	}
	return count + console.ShortName(strings.Join(list, ", "), "VK_IMAGE_LAYOUT_")
}

func (p *page) properties(d device, all bool) {
	if slices.Equal(d.CopySrcLayouts, d.CopyDstLayouts) {
		p.row("Copy layouts", "", layoutsText(d.CopyDstLayouts, all))
	} else {
		p.row("Write layouts", "", layoutsText(d.CopyDstLayouts, all))
		p.row("Read layouts", "", layoutsText(d.CopySrcLayouts, all))
	}
	if t := d.Timing; t != nil {
		costs := fmt.Sprintf("first write %v; rewrite %v; staging %v", t.FirstWrite, t.Rewrite, t.Staging)
		p.row("CPU time, µs", "", costs)
	}
	p.row("Layout UUID", "", d.OptimalTilingLayoutUUID)
	if d.IdenticalMemoryTypeRequirements {
		p.row("Memory types", "", "identical with and without host transfer")
	} else {
		p.row("Memory types", "", "may differ with host transfer, so each image is checked")
	}
}

func (c cost) String() string {
	return fmt.Sprintf("%.1f + %d/MiB", float64(c.Fixed)/float64(time.Microsecond), c.PerMiB.Microseconds())
}

func words(flags []string, prefix string) string {
	text := console.ShortName(strings.Join(flags, "+"), prefix)
	text = strings.ReplaceAll(text, "_", "-")
	return strings.ToLower(text)
}

func (p *page) memory(d device) {
	for i, h := range d.Heaps {
		text := sizeText(h.Size)
		if h.DeviceLocal {
			text += ", device-local"
		}
		if h.Budget != nil {
			text += fmt.Sprintf("; budget %s, %s used", sizeText(*h.Budget), sizeText(*h.Usage))
		}
		var types, visible []int
		for j, t := range d.MemoryTypes {
			if int(t.Heap) == i {
				types = append(types, j)
				if slices.Contains(t.Flags, "VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT") {
					visible = append(visible, j)
				}
			}
		}
		text += fmt.Sprintf("; types %s; host-visible %s", numbers(types), numbers(visible))
		p.row(fmt.Sprint("Heap ", i), "", text)
	}
}

func sizeText(bytes uint64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%.1f GiB", float64(bytes)/(1<<30))
}

func numbers(list []int) string {
	if len(list) == 0 {
		return "none"
	}
	spaced := strings.Trim(fmt.Sprint(list), "[]")
	return strings.ReplaceAll(spaced, " ", ", ")
}

func (p *page) queues(families []queueFamily) {
	var list []string
	for _, q := range families {
		flags := slices.DeleteFunc(slices.Clone(q.Flags), func(name string) bool {
			return strings.Contains(name, "SPARSE")
		})
		if len(flags) == 0 {
			flags = q.Flags
		}
		text := fmt.Sprintf("%d %s", q.Count, cmp.Or(words(flags, "VK_QUEUE_"), "with no capability"))
		if g := q.Granularity; g != [3]uint32{1, 1, 1} {
			text += fmt.Sprintf(" (%dx%dx%d)", g[0], g[1], g[2])
		}
		list = append(list, text)
	}
	p.row("Queues", "", strings.Join(list, "; "))
}

var pathStyles = map[string]string{"host": green, "staged": yellow, "none": red}

// figures differ from format to format, and stand above.
var figures = regexp.MustCompile(`would take \S+ of CPU time, and staging about [^;]+`)

// summary groups the common formats by what the Uploader does with them.
func (p *page) summary(d device) {
	var outcomes []format
	members := map[format][]string{}
	for _, f := range d.common {
		outcome := format{Path: f.Path, Reason: f.Reason}
		if f.Path == "none" {
			outcome.Reason = "the device does not support them"
		}
		outcome.Reason = figures.ReplaceAllString(outcome.Reason, "takes over ten times the CPU time of staging")
		if !d.HostImageCopy {
			outcome.Reason = strings.Replace(outcome.Reason, ": "+d.Unavailable, "", 1) // it stands above
		}
		if members[outcome] == nil {
			outcomes = append(outcomes, outcome)
		}
		members[outcome] = append(members[outcome], strings.TrimSuffix(shortFormat(f.Format), "_BLOCK"))
	}
	counts := map[string]int{}
	for _, f := range d.Formats {
		counts[f.Path]++
	}
	const heading = "\n  Of %d sampled formats the Uploader copies %d on the host and stages %d. The common ones:\n"
	fmt.Fprintf(&p.Builder, heading, len(d.Formats), counts["host"], counts["staged"])
	order := []string{"host", "staged", "none"}
	slices.SortStableFunc(outcomes, func(a, b format) int {
		return slices.Index(order, a.Path) - slices.Index(order, b.Path)
	})
	for _, outcome := range outcomes {
		p.row(outcome.Path, pathStyles[outcome.Path], strings.Join(members[outcome], ", "))
		p.row("", "", "because "+shortFormat(outcome.Reason))
	}
}

func shortFormat(text string) string { return strings.ReplaceAll(text, "VK_FORMAT_", "") }

func yesNo(b bool) string {
	if b {
		return "yes"
	}
	return "no"
}

func (p *page) formatTable(formats []format) {
	width := 0
	for _, f := range formats {
		width = max(width, len(shortFormat(f.Format)))
	}
	const columns = "  %-*s  %-4s  %-7s  %-9s  %s  %s\n"
	fmt.Fprintf(&p.Builder, "\n"+columns, width, "Format", "Host", "Optimal", "Identical", "Path  ", "Reason")
	for _, f := range formats {
		// The path is padded before it is painted, since the escapes would count towards its width.
		path := p.paint(pathStyles[f.Path], fmt.Sprintf("%-6s", f.Path))
		reason := console.Text(shortFormat(f.Reason))
		fmt.Fprintf(&p.Builder, columns, width, shortFormat(f.Format),
			yesNo(f.HostTransfer), yesNo(f.OptimalDeviceAccess), yesNo(f.IdenticalMemoryLayout), path, reason)
	}
}

func (p *page) image(im *image) {
	usage := words(im.Usage, "VK_IMAGE_USAGE_")
	p.row("Image", bold, fmt.Sprintf("%s, %dx%d, %s", im.Format, im.Width, im.Height, usage))
	p.row("Host transfer", "", yesNo(im.HostTransfer))
	if im.HostTransfer {
		p.row("Optimal access", "", yesNo(im.OptimalDeviceAccess))
		p.row("Identical layout", "", yesNo(im.IdenticalMemoryLayout))
	}
	if len(im.MemoryTypes) > 0 {
		types := fmt.Sprintf("%s; with host transfer %s", numbers(im.MemoryTypes), numbers(im.HostMemoryTypes))
		p.row("Memory types", "", types)
	}
	p.row("Path", pathStyles[im.Path], im.Path+": "+im.Reason)
	if im.DynamicPath != im.Path {
		p.row("If dynamic", pathStyles[im.DynamicPath], im.DynamicPath+": "+im.DynamicReason)
	}
}
