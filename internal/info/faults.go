package info

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/quirks"
	"github.com/vkhic/vkhic/vk"
)

// fault is a kind of copy that the driver gets wrong.
type fault struct {
	Copy    string   `json:"copy"`
	Problem string   `json:"problem"` // in the first of the formats
	Remedy  string   `json:"remedy"`
	Formats []string `json:"formats"` // both are empty for a fault that is known, and cannot be tried
	Shapes  []string `json:"shapes"`
}

// typicalFormats are checked first, so a fault is described as it shows in one of them.
var typicalFormats = []vk.Format{
	vk.FormatR8G8B8A8Unorm, vk.FormatR8G8B8Unorm, vk.FormatR32G32B32Sfloat, vk.FormatD32Sfloat,
	vk.FormatBC1RGBAUnormBlock, vk.FormatBC7UnormBlock, vk.FormatETC2R8G8B8A8UnormBlock, vk.FormatASTC6x6UnormBlock,
}

// formatSort is what drivers choose a tiling by.
type formatSort struct {
	blockSize  uint32
	compressed bool
	aspects    vk.ImageAspectFlags
}

func sortOf(format vk.Format) formatSort {
	info, _ := format.Info()
	return formatSort{blockSize: info.BlockSize, compressed: info.Compression != "", aspects: info.Aspects}
}

// checkedFormats returns the typical formats that the host can copy, and one of each other sort that it can.
func (in *inspector) checkedFormats() (formats []vk.Format) {
	const needed = vk.FormatFeature2HostImageTransferBit | vk.FormatFeature2SampledImageBit
	seen := map[formatSort]bool{}
	for i, format := range slices.Concat(typicalFormats, vk.Formats()) {
		offered := in.dev.FormatSupport(format).Optimal&needed == needed
		sort := sortOf(format)
		if offered && (i < len(typicalFormats) || !seen[sort]) {
			formats = append(formats, format)
			seen[sort] = true
		}
	}
	return formats
}

var checkedShapes = []struct {
	name                  string
	imageType             vk.ImageType
	depth, levels, layers uint32
}{
	{name: "2D array", imageType: vk.ImageType2D, depth: 1, levels: 1, layers: 2},
	{name: "2D array with mips", imageType: vk.ImageType2D, depth: 1, levels: 4, layers: 2},
	{name: "3D", imageType: vk.ImageType3D, depth: 4, levels: 2, layers: 1},
	{name: "3D without mips", imageType: vk.ImageType3D, depth: 4, levels: 1, layers: 1},
}

// checkDriver tries every kind of copy on a few shapes of each sort of format, or of the query's format.
func (in *inspector) checkDriver(query imageQuery) {
	c := in.dev.Capabilities()
	d := in.device
	if !c.HostImageCopy {
		return
	}
	for _, q := range quirks.All {
		if q.Affects(c.DriverID, c.DriverVersion) {
			d.Faults = append(d.Faults, fault{
				Copy:    q.Copy,
				Problem: q.Problem,
				Remedy:  q.Remedy,
				Formats: []string{},
				Shapes:  []string{},
			})
		}
	}
	formats := in.checkedFormats()
	if query.format != vk.FormatUndefined {
		formats = []vk.Format{query.format}
	}
	everyCopy := hic.CheckOptions{Reads: true, Regions: true, Memcpy: true, BetweenImages: true}
	for _, format := range formats {
		// With this side the last of four levels has few blocks, which drivers treat apart.
		info, _ := format.Info()
		side := 16 * int(info.BlockExtent.Width)
		image := imageQuery{format: format, usage: query.usage, width: side, height: side}
		for _, shape := range checkedShapes {
			desc := image.description(vk.ImageUsageHostTransferBit)
			desc.Type = shape.imageType
			desc.Extent.Depth = shape.depth
			desc.Levels = shape.levels
			desc.Layers = shape.layers
			if _, err := in.dev.ImageSupport(desc); !in.accepted(err) {
				continue
			}
			faults, err := in.dev.CheckDriver(desc, everyCopy)
			if in.accepted(err) {
				for _, found := range faults {
					d.addFault(found, format, shape.name)
				}
			}
		}
	}
}

func (d *device) addFault(found hic.Fault, format vk.Format, shape string) {
	remedy := "hic refuses it, so the Uploader stages it or makes no cache"
	if found.Remedy != "" {
		remedy = "hic copies " + found.Remedy
	}
	i := slices.IndexFunc(d.Faults, func(f fault) bool { return f.Copy == found.Copy && f.Remedy == remedy })
	if i < 0 {
		i = len(d.Faults)
		d.Faults = append(d.Faults, fault{Copy: found.Copy, Problem: found.Problem, Remedy: remedy})
	}
	f := &d.Faults[i]
	if !slices.Contains(f.Formats, format.String()) {
		f.Formats = append(f.Formats, format.String())
	}
	if !slices.Contains(f.Shapes, shape) {
		f.Shapes = append(f.Shapes, shape)
	}
}

// hint says how to turn the feature on, where that is known.
func hint(c hic.Capabilities) string {
	if c.HostImageCopy || c.DriverID != vk.DriverIDMesaRadv {
		return ""
	}
	return "RADV offers it only with RADV_EXPERIMENTAL=hic in the environment, or RADV_PERFTEST=hic in older versions"
}

func (d *device) verdict() string {
	if slices.ContainsFunc(d.Faults, func(f fault) bool { return len(f.Formats) > 0 }) {
		return ""
	}
	return "; the driver passes its checks"
}

func (p *page) faults(d device) {
	for _, f := range d.Faults {
		text := f.Copy + " " + f.Problem
		if len(f.Formats) > 0 {
			formats := shortFormat(strings.Join(f.Formats, ", "))
			formats = strings.ReplaceAll(formats, "_BLOCK", "")
			text += fmt.Sprintf(" (%s; %s)", formats, strings.Join(f.Shapes, ", "))
		}
		p.row("Driver fault", yellow, text+": "+f.Remedy)
	}
}
