package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
)

const (
	maxSide    = 32768
	maxWorkers = 1024
)

const usage = `usage: hicbench [flags] [FILE|FOLDER...]
       hicbench -verify [-path staged] [-format LIST] [-device DEVICE] [-json]
       hicbench -verify [-path auto|host|staged] [-transcode TARGET] [-device DEVICE] [-json] FILE...

Times host image copy against staging, on the files or on generated textures.
A folder is loaded as one level, from disk to ready textures.
With -verify and no file, it tests the device with textures of its own.
A LIST is separated by commas. Exit status: 0 all good, 1 any failure, 2 bad usage.

`

var errNothingToTranscode = errors.New("-transcode is for Basis Universal files, and none is given")

type options struct {
	config    bench.Config
	files     []string
	device    string
	transcode texture.Target

	verify, version, json, benchfmt bool
	html, svg, profile              string
}

func (o *options) flags() *flag.FlagSet {
	flags := flag.NewFlagSet("hicbench", flag.ContinueOnError)
	c := &o.config
	flags.SetOutput(io.Discard)
	const workloads = "a `LIST` of update, load, stream, readback, sample, frame, level and cache " +
		"(default all; with -size, -format, or files and no folder, all but the last two)"
	flags.Func("workload", workloads, func(s string) error {
		names, err := bench.ParseList(s, bench.Workloads)
		c.Workloads = append(c.Workloads, names...)
		return err
	})
	const paths = "a `LIST` of host, staged, auto, memcpy and classic (default all; with -verify, auto)"
	flags.Func("path", paths, func(s string) error {
		names, err := bench.ParseList(s, bench.Paths)
		c.Paths = append(c.Paths, names...)
		return err
	})
	const sizes = "a `LIST` of sides, in texels (default from 64 to 2048, by workload)"
	flags.Func("size", sizes, listOf(&c.Sizes, upTo(maxSide)))
	const formats = "a `LIST` of formats, such as bc7 or VK_FORMAT_R8_UNORM (default rgba8)"
	flags.Func("format", formats, listOf(&c.Formats, console.ParseFormat))
	const workers = "run load and level on `N` goroutines (default one for each core, less one for level's game)"
	flags.Func("workers", workers, func(s string) (err error) {
		c.Workers, err = upTo(maxWorkers)(s)
		return err
	})
	const transcode = "the `TARGET` for Basis Universal files: rgba8, bc7, astc or etc2 (default the device's best)"
	flags.Func("transcode", transcode, func(s string) error {
		targets := []texture.Target{texture.TargetRGBA8, texture.TargetBC7, texture.TargetASTC, texture.TargetETC2}
		o.transcode = texture.Target(strings.ToLower(s))
		if !slices.Contains(targets, o.transcode) {
			return fmt.Errorf("%q is not rgba8, bc7, astc or etc2", s)
		}
		return nil
	})
	flags.DurationVar(&c.Time, "time", bench.DefaultTime, "measure each case for about this `DURATION`")
	flags.StringVar(&o.device, "device", "",
		"the `DEVICE`: its index in hicinfo, or part of its name (default the best)")
	flags.BoolVar(&o.verify, "verify", false,
		"time nothing: upload each file, or textures of every format, and compare")
	flags.BoolVar(&o.json, "json", false, "print JSON")
	flags.BoolVar(&o.benchfmt, "benchfmt", false, "print Go's benchmark format, for benchstat")
	flags.StringVar(&o.html, "html", "", "also write a page with charts to `FILE`")
	flags.StringVar(&o.svg, "svg", "", "also write the throughput charts to `FILE`")
	flags.StringVar(&o.profile, "profile", "", "also save the measurements to `FILE`, for an Uploader to follow")
	flags.BoolVar(&o.version, "version", false, "print the version")
	return flags
}

func listOf[T comparable](list *[]T, parse func(string) (T, error)) func(string) error {
	return func(s string) error {
		for text := range strings.SplitSeq(s, ",") {
			item, err := parse(strings.TrimSpace(text))
			if err != nil {
				return err
			}
			if !slices.Contains(*list, item) {
				*list = append(*list, item)
			}
		}
		return nil
	}
}

func upTo(most int) func(string) (int, error) {
	return func(s string) (int, error) {
		n, err := strconv.Atoi(s)
		if err != nil || n < 1 || n > most {
			return 0, fmt.Errorf("%q is not a whole number from 1 to %d", s, most)
		}
		return n, nil
	}
}

func writeUsage(w io.Writer) error {
	flags := new(options).flags()
	flags.SetOutput(w)
	_, err := io.WriteString(w, usage)
	flags.PrintDefaults()
	return err
}

func parse(args []string) (o *options, err error) {
	o = new(options)
	flags := o.flags()
	o.files, err = console.ParseFlags(flags, args)
	if err != nil || o.version {
		return o, err
	}
	if o.verify {
		return o, o.checkVerify(flags)
	}
	return o, o.checkTiming()
}

func (o *options) checkVerify(flags *flag.FlagSet) (err error) {
	allowed := []string{"verify", "path", "transcode", "device", "json"}
	if len(o.files) == 0 {
		allowed = append(allowed, "format")
	}
	flags.Visit(func(f *flag.Flag) {
		if !slices.Contains(allowed, f.Name) {
			err = fmt.Errorf("-verify times nothing, so it takes no -%s", f.Name)
		}
	})
	paths := o.config.Paths
	switch {
	case err != nil:
		return err
	case len(o.files) == 0 && o.transcode != "":
		return errNothingToTranscode
	case len(paths) > 1 || slices.Contains(paths, bench.Memcpy) || slices.Contains(paths, bench.Classic):
		return errors.New("-verify takes one path: auto, host or staged")
	}
	return nil
}

func (o *options) checkTiming() error {
	c := &o.config
	hasHostAndStaged := slices.Contains(c.Paths, bench.Host) && slices.Contains(c.Paths, bench.Staged)
	switch {
	case c.Time <= 0:
		return errors.New("-time must be above zero")
	case o.json && o.benchfmt:
		return errors.New("-json and -benchfmt both want standard output: choose one")
	case len(o.files) > 0 && len(c.Sizes)+len(c.Formats) > 0:
		return errors.New("-size and -format describe generated textures, and files have their own")
	case len(o.files) == 0 && o.transcode != "":
		return errNothingToTranscode
	case o.profile != "" && len(c.Paths) > 0 && !hasHostAndStaged:
		return errors.New("-profile compares host with staged, so -path must name both")
	}
	// One pair that makes sense is enough to run. The report says why the others were skipped.
	var senseless error
	for _, workload := range c.Workloads {
		for _, path := range c.Paths {
			why := bench.Senseless(workload, path)
			if why == "" {
				return nil
			}
			senseless = fmt.Errorf("-workload %s does not go with -path %s: %s", workload, path, why)
		}
	}
	return senseless
}

func (o *options) verifyPath() uploader.Path {
	if len(o.config.Paths) == 0 {
		return uploader.Auto
	}
	return o.config.Paths[0].Forced()
}
