package info

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// report is the JSON output, and all that the text is made from.
type report struct {
	Devices []device `json:"devices"`
}

type device struct {
	Index int `json:"index"`
	console.Device
	Error string `json:"error,omitempty"`

	CopySrcLayouts                  []string `json:"copySrcLayouts"`
	CopyDstLayouts                  []string `json:"copyDstLayouts"`
	OptimalTilingLayoutUUID         string   `json:"optimalTilingLayoutUUID"`
	IdenticalMemoryTypeRequirements bool     `json:"identicalMemoryTypeRequirements"`
	Violations                      []string `json:"violations"`
	Faults                          []fault  `json:"faults"`
	Hint                            string   `json:"hint,omitempty"`

	Timing *timing `json:"timing,omitempty"`

	Heaps         []heap        `json:"heaps"`
	MemoryTypes   []memoryType  `json:"memoryTypes"`
	QueueFamilies []queueFamily `json:"queueFamilies"`
	Formats       []format      `json:"formats"`
	Image         *image        `json:"image,omitempty"`

	common []format // formats that engines often bring, sampled by the device or not
}

type timing struct {
	FirstWrite cost `json:"firstWrite"`
	Rewrite    cost `json:"rewrite"`
	Staging    cost `json:"staging"`
}

type cost struct {
	Fixed  time.Duration `json:"fixedNs"`
	PerMiB time.Duration `json:"nsPerMiB"`
}

type heap struct {
	Size        uint64 `json:"size"`
	DeviceLocal bool   `json:"deviceLocal"`

	// Absent without VK_EXT_memory_budget.
	Usage  *uint64 `json:"usage,omitempty"`
	Budget *uint64 `json:"budget,omitempty"`
}

type memoryType struct {
	Heap  uint32   `json:"heap"`
	Flags []string `json:"flags"`
}

type queueFamily struct {
	Count       uint32    `json:"count"`
	Flags       []string  `json:"flags"`
	Granularity [3]uint32 `json:"granularity"`
}

type format struct {
	Format                string `json:"format"`
	HostTransfer          bool   `json:"hostTransfer"`
	OptimalDeviceAccess   bool   `json:"optimalDeviceAccess"`
	IdenticalMemoryLayout bool   `json:"identicalMemoryLayout"`
	Path                  string `json:"path"` // "none" where the Uploader refuses the image
	Reason                string `json:"reason"`
}

// image explains one image.
type image struct {
	format
	Width  int      `json:"width"`
	Height int      `json:"height"`
	Usage  []string `json:"usage"`

	MemoryTypes     []int  `json:"memoryTypes"`
	HostMemoryTypes []int  `json:"hostMemoryTypes"`
	DynamicPath     string `json:"dynamicPath"`
	DynamicReason   string `json:"dynamicReason"`
}

type imageQuery struct {
	format        vk.Format
	usage         vk.ImageUsageFlags
	width, height int
}

func sampledImage(f vk.Format) imageQuery {
	return imageQuery{format: f, usage: vk.ImageUsageSampledBit, width: defaultSide, height: defaultSide}
}

var commonFormats = []vk.Format{
	vk.FormatR8G8B8A8SRGB, vk.FormatR8G8B8A8Unorm, vk.FormatR8Unorm, vk.FormatR16G16B16A16Sfloat,
	vk.FormatBC1RGBASRGBBlock, vk.FormatBC5UnormBlock, vk.FormatBC7SRGBBlock,
	vk.FormatETC2R8G8B8A8SRGBBlock, vk.FormatASTC4x4SRGBBlock, vk.FormatR8G8B8SRGB, vk.FormatD32Sfloat,
}

// inspectAll reports the chosen devices. One that fails is reported as such, and does not hide the others.
func inspectAll(open hic.OpenOptions, query imageQuery) ([]device, error) {
	devices := []device{}
	listings, err := hic.List(open)
	if err != nil {
		return devices, err
	}
	var failures []error
	for _, listing := range listings {
		open.Device = strconv.Itoa(listing.Index)
		d, err := inspect(open, query)
		if err != nil {
			d = describe(hic.Capabilities{Name: listing.Name, Type: listing.Type, APIVersion: listing.APIVersion})
			d.Error = err.Error()
			// A device that cannot draw, such as an accelerator, is a finding and no failure.
			if listing.Unusable == "" {
				failures = append(failures, fmt.Errorf("device %d: %w", listing.Index, err))
			}
		}
		d.Index = listing.Index
		devices = append(devices, d)
	}
	return devices, errors.Join(failures...)
}

func inspect(open hic.OpenOptions, query imageQuery) (d device, err error) {
	dev, err := hic.Open(open)
	if err != nil {
		return d, err
	}
	defer func() { err = errors.Join(err, dev.Close()) }()
	up, err := uploader.New(dev, uploader.Options{})
	if err != nil {
		return d, err
	}
	defer func() { err = errors.Join(err, up.Close()) }()

	d = describe(dev.Capabilities())
	in := inspector{dev: dev, up: up, device: &d}
	if budgets, err := up.MemoryBudget(); in.accepted(err) {
		for i, b := range budgets {
			d.Heaps[i].Usage = &b.Usage
			d.Heaps[i].Budget = &b.Budget
		}
	}
	for _, f := range vk.Formats() {
		if dev.FormatSupport(f).Optimal&vk.FormatFeature2SampledImageBit != 0 {
			d.Formats = append(d.Formats, in.format(sampledImage(f)))
		}
	}
	for _, f := range commonFormats {
		d.common = append(d.common, in.format(sampledImage(f)))
	}
	in.checkDriver(query)
	if t, err := up.Timing(); in.accepted(err) {
		d.Timing = &timing{FirstWrite: cost(t.FirstWrite), Rewrite: cost(t.Rewrite), Staging: cost(t.Staging)}
	}
	if query.format != vk.FormatUndefined {
		d.Image = in.image(query)
	}
	return d, in.err
}

func describe(c hic.Capabilities) device {
	// Lists start empty and not nil, so that JSON has [] and not null.
	d := device{
		Device:                          console.DeviceOf(c),
		CopySrcLayouts:                  names(c.CopySrcLayouts),
		CopyDstLayouts:                  names(c.CopyDstLayouts),
		OptimalTilingLayoutUUID:         console.UUID(c.OptimalTilingLayoutUUID),
		IdenticalMemoryTypeRequirements: c.IdenticalMemoryTypeRequirements,
		Violations:                      append([]string{}, c.Violations...),
		Faults:                          []fault{},
		Hint:                            hint(c),
		Heaps:                           []heap{},
		MemoryTypes:                     []memoryType{},
		QueueFamilies:                   []queueFamily{},
		Formats:                         []format{},
	}
	for _, h := range c.Memory.MemoryHeaps {
		d.Heaps = append(d.Heaps, heap{Size: h.Size, DeviceLocal: h.Flags&vk.MemoryHeapDeviceLocalBit != 0})
	}
	for _, t := range c.Memory.MemoryTypes {
		d.MemoryTypes = append(d.MemoryTypes, memoryType{Heap: t.HeapIndex, Flags: flagNames(t.PropertyFlags)})
	}
	for _, q := range c.QueueFamilies {
		g := q.MinImageTransferGranularity
		d.QueueFamilies = append(d.QueueFamilies, queueFamily{
			Count:       q.QueueCount,
			Flags:       flagNames(q.QueueFlags),
			Granularity: [3]uint32{g.Width, g.Height, g.Depth},
		})
	}
	return d
}

func names(layouts []vk.ImageLayout) []string {
	list := []string{}
	for _, layout := range layouts {
		list = append(list, layout.String())
	}
	return list
}

func flagNames(flags fmt.Stringer) []string {
	return slices.DeleteFunc(strings.Split(flags.String(), "|"), func(name string) bool { return name == "0" })
}

// inspector asks about images. It keeps the first error that is more than a refusal.
type inspector struct {
	dev    *hic.Device
	up     *uploader.Uploader
	device *device
	err    error
}

func (in *inspector) accepted(err error) bool {
	refused := errors.Is(err, vk.ErrUnsupported) || errors.Is(err, vk.ErrInvalidArgument)
	if in.err == nil && !refused {
		in.err = err
	}
	return err == nil
}

// description is the image as the Uploader would create it.
func (q imageQuery) description(extra vk.ImageUsageFlags) hic.ImageDescription {
	return hic.ImageDescription{
		Type:   vk.ImageType2D,
		Format: q.format,
		Extent: vk.Extent3D{Width: uint32(q.width), Height: uint32(q.height)},
		Usage:  q.usage | vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit | extra,
	}
}

func (in *inspector) format(q imageQuery) format {
	f := format{
		Format:       q.format.String(),
		HostTransfer: in.dev.FormatSupport(q.format).Optimal&vk.FormatFeature2HostImageTransferBit != 0,
	}
	onHost := q.description(vk.ImageUsageHostTransferBit)
	if support, err := in.dev.ImageSupport(onHost); in.accepted(err) {
		f.OptimalDeviceAccess = support.OptimalDeviceAccess
		f.IdenticalMemoryLayout = support.IdenticalMemoryLayout
		if support.Violation != "" && !slices.Contains(in.device.Violations, support.Violation) {
			in.device.Violations = append(in.device.Violations, support.Violation)
		}
	}
	f.Path, f.Reason = in.decide(q, uploader.Static)
	return f
}

func (in *inspector) decide(q imageQuery, intent uploader.Intent) (path, reason string) {
	info := texture.Info{Format: q.format, Width: q.width, Height: q.height}
	decision, err := in.up.Decide(info, uploader.TextureOptions{Usage: q.usage, Intent: intent})
	if !in.accepted(err) {
		return "none", err.Error()
	}
	return decision.Path.String(), decision.Reason
}

func (in *inspector) image(q imageQuery) *image {
	im := &image{
		format:          in.format(q),
		Width:           q.width,
		Height:          q.height,
		Usage:           flagNames(q.usage),
		MemoryTypes:     []int{},
		HostMemoryTypes: []int{},
	}
	im.DynamicPath, im.DynamicReason = in.decide(q, uploader.Dynamic)
	if im.Path != "none" {
		im.MemoryTypes = in.memoryTypes(q.description(0))
		im.HostMemoryTypes = in.memoryTypes(q.description(vk.ImageUsageHostTransferBit))
	}
	return im
}

func (in *inspector) memoryTypes(description hic.ImageDescription) []int {
	types := []int{}
	if _, err := in.dev.ImageSupport(description); !in.accepted(err) {
		return types
	}
	table := in.dev.Table()
	handle, err := table.CreateImage(description.CreateInfo())
	if !in.accepted(err) {
		return types
	}
	defer table.DestroyImage(handle)
	bits := table.GetImageMemoryRequirements(handle).MemoryTypeBits
	for i := range in.device.MemoryTypes {
		if bits&(1<<i) != 0 {
			types = append(types, i)
		}
	}
	return types
}
