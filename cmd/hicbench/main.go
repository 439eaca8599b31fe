// Hicbench times host image copy against staging on a Vulkan device, and checks that textures upload exactly.
// Run hicbench -help for its flags; docs/hicbench.md is the manual.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	_ "image/gif"
	"io"
	"os"
	"os/signal"
	"slices"

	_ "golang.org/x/image/bmp"
	_ "golang.org/x/image/tiff"
	_ "golang.org/x/image/webp"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/uploader"
)

const (
	command = "hicbench"

	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the program at once
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (status int) {
	o, err := parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		err = writeUsage(stdout)
	case err != nil:
		console.Fail(stderr, command, fmt.Errorf("%w (see hicbench -help)", err))
		return exitUsage
	case o.version:
		_, err = fmt.Fprintln(stdout, command, console.Version())
	case o.verify && len(o.files) == 0:
		err = runSelfTest(ctx, o, stdout, stderr)
	case o.verify:
		err = runVerify(ctx, o, stdout, stderr)
	default:
		err = runTiming(ctx, o, stdout, stderr)
	}
	if err != nil {
		console.Fail(stderr, command, err)
		return exitFailure
	}
	return 0
}

// withDevice opens the chosen device for the length of a call.
func withDevice(o *options, stderr io.Writer, use func(*hic.Device) error) error {
	device, err := hic.Open(hic.OpenOptions{Device: o.device, OnMessage: console.Messages(stderr)})
	if err != nil {
		return err
	}
	return errors.Join(use(device), device.Close())
}

// checkPaths refuses a forced host path on a device that lacks it.
func checkPaths(device *hic.Device, paths []bench.Path) error {
	c := device.Capabilities()
	i := slices.IndexFunc(paths, func(p bench.Path) bool { return p.Forced() == uploader.Host })
	if c.HostImageCopy || i < 0 {
		return nil
	}
	return fmt.Errorf("-path %s needs host image copy, which %s lacks: %s; use -path auto or staged, or a newer driver",
		paths[i], c.Name, c.Unavailable)
}

func interrupted(ctx context.Context) error {
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return nil
}
