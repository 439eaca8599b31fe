package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/uploader"
)

type verifyReport struct {
	Device *console.Device `json:"device"`
	Files  []verify.Result `json:"files"`
}

func runVerify(ctx context.Context, o *options, stdout, stderr io.Writer) error {
	var report verifyReport
	failed := 0
	err := withDevice(o, stderr, func(device *hic.Device) error {
		described := console.DeviceOf(device.Capabilities())
		report.Device = &described
		if err := checkPaths(device, o.config.Paths); err != nil {
			return err
		}
		up, err := uploader.New(device, uploader.Options{})
		if err != nil {
			return err
		}
		options := uploader.TextureOptions{Path: o.verifyPath(), Transcode: o.transcode}
		for _, name := range o.files {
			result := verify.File(ctx, up, name, options)
			report.Files = append(report.Files, result)
			if result.Error != "" {
				failed++
			}
			if o.json {
				continue
			}
			err = errors.Join(result.WriteText(stdout), interrupted(ctx))
			if err != nil {
				break
			}
		}
		return errors.Join(err, up.Close())
	})
	if o.json {
		// JSON has an entry for every file, so those that were never reached get the error that stopped the run.
		for _, name := range o.files[len(report.Files):] {
			report.Files = append(report.Files, verify.Result{File: name, Error: err.Error()})
		}
		err = errors.Join(err, console.WriteJSON(stdout, report))
	}
	if err == nil && failed > 0 {
		err = fmt.Errorf("%d of %d files failed", failed, len(o.files))
	}
	return err
}
