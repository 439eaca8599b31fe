// Package info is the hicinfo command.
package info

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/vk"
)

const (
	name        = "hicinfo"
	defaultSide = 1024
	maxSide     = 1 << 20
)

type options struct {
	json, formats, version bool
	device                 string
	image                  imageQuery // its format is undefined unless one image is to be explained
}

var usages = map[string]vk.ImageUsageFlags{
	"sampled":                  vk.ImageUsageSampledBit,
	"storage":                  vk.ImageUsageStorageBit,
	"color-attachment":         vk.ImageUsageColorAttachmentBit,
	"depth-stencil-attachment": vk.ImageUsageDepthStencilAttachmentBit,
	"input-attachment":         vk.ImageUsageInputAttachmentBit,
	"transfer-src":             vk.ImageUsageTransferSrcBit,
	"transfer-dst":             vk.ImageUsageTransferDstBit,
}

var usageNames = strings.Join(slices.Sorted(maps.Keys(usages)), ", ")

func parseUsage(list string) (usage vk.ImageUsageFlags, err error) {
	for word := range strings.SplitSeq(strings.ReplaceAll(list, "|", ","), ",") {
		// Vulkan's own names are taken too, such as VK_IMAGE_USAGE_TRANSFER_SRC_BIT.
		key := strings.ToUpper(strings.TrimSpace(word))
		key = console.ShortName(key, "VK_IMAGE_USAGE_")
		key = strings.ReplaceAll(key, "_", "-")
		bit, ok := usages[strings.ToLower(key)]
		if !ok {
			return 0, fmt.Errorf("%q is not one of %s", word, usageNames)
		}
		usage |= bit
	}
	return usage, nil
}

func parseSize(size string) (width, height int, err error) {
	first, second, both := strings.Cut(strings.ToLower(size), "x")
	if !both {
		second = first
	}
	width, widthErr := strconv.Atoi(strings.TrimSpace(first))
	height, heightErr := strconv.Atoi(strings.TrimSpace(second))
	if widthErr != nil || heightErr != nil || min(width, height) < 1 || max(width, height) > maxSide {
		return 0, 0, fmt.Errorf("give a side or WIDTHxHEIGHT, each from 1 to %d", maxSide)
	}
	return width, height, nil
}

// parse also returns the help text.
func parse(args []string) (options, string, error) {
	o := options{image: sampledImage(vk.FormatUndefined)}
	flags := flag.NewFlagSet(name, flag.ContinueOnError)
	flags.BoolVar(&o.json, "json", false, "print JSON, with every format")
	flags.BoolVar(&o.formats, "formats", false, "list every format that the device can sample")
	flags.BoolVar(&o.version, "version", false, "print the version")
	flags.StringVar(&o.device, "device", "", "show one `device`, by index or part of its name")
	const formatHelp = "explain one image of this `format`, such as rgba8_srgb or VK_FORMAT_BC7_SRGB_BLOCK"
	flags.Func("format", formatHelp, func(s string) (err error) {
		o.image.format, err = console.ParseFormat(s)
		return err
	})
	describesImage := false
	usageHelp := "with -format, a comma-separated `list` of: " + usageNames + " (default sampled)"
	flags.Func("usage", usageHelp, func(s string) (err error) {
		describesImage = true
		o.image.usage, err = parseUsage(s)
		return err
	})
	sizeHelp := fmt.Sprintf("with -format, the `size`: a side or WIDTHxHEIGHT (default %d)", defaultSide)
	flags.Func("size", sizeHelp, func(s string) (err error) {
		describesImage = true
		o.image.width, o.image.height, err = parseSize(s)
		return err
	})
	var help strings.Builder
	help.WriteString("Usage: hicinfo [flags]\n\nSays whether each Vulkan device has host image copy, " +
		"and what the Uploader will do on it.\n\n")
	flags.SetOutput(&help)
	flags.PrintDefaults()
	flags.SetOutput(io.Discard)

	operands, err := console.ParseFlags(flags, args)
	switch {
	case err != nil:
	case len(operands) > 0:
		err = fmt.Errorf("unexpected argument %q", operands[0])
	case describesImage && o.image.format == vk.FormatUndefined:
		err = errors.New("-usage and -size need -format")
	case o.formats && o.image.format != vk.FormatUndefined:
		err = errors.New("-formats lists every format and -format explains one; give one of them")
	}
	return o, help.String(), err
}

// Run runs the command, and returns its exit status.
func Run(args []string, stdout, stderr io.Writer) int {
	o, help, err := parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		_, err = io.WriteString(stdout, help)
	case err != nil:
		console.Fail(stderr, name, fmt.Errorf("%w (see hicinfo -help)", err))
		return 2
	case o.version:
		_, err = fmt.Fprintln(stdout, name, console.Version())
	default:
		err = o.run(stdout, stderr)
	}
	if err != nil {
		console.Fail(stderr, name, err)
		return 1
	}
	return 0
}

func (o options) run(stdout, stderr io.Writer) error {
	open := hic.OpenOptions{Device: o.device, OnMessage: console.Messages(stderr)}
	devices, err := inspectAll(open, o.image) // what was found is printed even after an error
	if o.json {
		return cmp.Or(console.WriteJSON(stdout, report{Devices: devices}), err)
	}
	p := page{colour: console.Colour(stdout)}
	for _, d := range devices {
		p.device(d, o.formats)
	}
	_, writeErr := io.WriteString(stdout, p.String())
	return cmp.Or(err, writeErr)
}
