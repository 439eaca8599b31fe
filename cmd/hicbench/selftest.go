package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/internal/selftest"
	"github.com/vkhic/vkhic/uploader"
)

func runSelfTest(ctx context.Context, o *options, stdout, stderr io.Writer) error {
	// The variable outranks the paths that the test asks for, and is set wherever its advice was taken.
	if err := os.Unsetenv("VKHIC_PATH"); err != nil {
		return err
	}
	report := selftest.NewReport()
	err := withDevice(o, stderr, func(device *hic.Device) error {
		if err := checkPaths(device, o.config.Paths); err != nil {
			return err
		}
		return selftest.Run(ctx, device, selftest.Options{
			StagedOnly: o.verifyPath() == uploader.Staged,
			Formats:    o.config.Formats,
			Progress:   stderr,
		}, report)
	})
	if err == nil && report.Counts.Cases == 0 {
		err = errors.New("the device has none of these formats on a path that could be tested")
	}
	if err != nil {
		report.Error = err.Error()
	}
	switch {
	case o.json:
		err = errors.Join(err, console.WriteJSON(stdout, report))
	case report.Device != nil:
		err = errors.Join(err, report.WriteText(stdout))
	}
	if c := report.Counts; err == nil && c.Failed > 0 {
		return fmt.Errorf("%d of %d checks failed", c.Failed, c.Passed+c.Failed)
	}
	return err
}
