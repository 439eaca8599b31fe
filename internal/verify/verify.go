// Package verify uploads a file, reads it back and compares the texels. It is hicbench -verify.
package verify

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"strings"

	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// Result is what became of one file. After a failure, the fields that were not reached are zero.
type Result struct {
	File   string `json:"file"`
	Format string `json:"format"`
	Width  int    `json:"width"`
	Height int    `json:"height"`
	Depth  int    `json:"depth"`
	Levels int    `json:"levels"` // those that the file stores
	Layers int    `json:"layers"`
	Path   string `json:"path"`
	Reason string `json:"reason"`
	SHA256 string `json:"sha256"`
	Error  string `json:"error,omitempty"`
}

// File uploads a file with the given options, and reads it back by the path that wrote it.
func File(ctx context.Context, up *uploader.Uploader, name string, options uploader.TextureOptions) Result {
	result := Result{File: name}
	if err := result.fill(ctx, up, options); err != nil {
		result.Error = err.Error()
	}
	return result
}

func (r *Result) fill(ctx context.Context, up *uploader.Uploader, options uploader.TextureOptions) error {
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("interrupted: %w", err)
	}
	source, err := texture.Open(r.File)
	if err != nil {
		return err
	}
	info := source.Info()
	r.Format = info.Format.String()
	r.Width = info.Width
	r.Height = info.Height
	r.Depth = info.Depth
	r.Levels = info.Levels
	r.Layers = info.Layers

	uploaded, err := up.Upload(ctx, source, options)
	if err != nil {
		return err
	}
	defer uploaded.Destroy()
	decision := uploaded.Decision()
	r.Format = uploaded.Info().Format.String()
	r.Path = decision.Path.String()
	r.Reason = decision.Reason
	if path := options.Path; path != uploader.Auto && decision.Path != path {
		return fmt.Errorf("the %v path was asked for, but the texture went %v", path, decision)
	}
	image, err := uploaded.Read(ctx, uploader.AccessOptions{Path: decision.Path})
	if err != nil {
		return fmt.Errorf("reading back: %w", err)
	}
	// The hash covers only the levels that the file stores, and none that the upload made.
	stored := image.Info()
	stored.Levels = min(stored.Levels, info.Levels)
	size, err := stored.Size()
	if err != nil {
		return err
	}
	sum := sha256.Sum256(image.Bytes()[:size])
	r.SHA256 = hex.EncodeToString(sum[:])
	source, err = source.Load(ctx)
	if err != nil {
		return err
	}
	source, err = source.Transcode(ctx, TargetOf(stored.Format))
	if err != nil {
		return err
	}
	return Compare(source, image)
}

// TargetOf returns the target that a Basis Universal texture was transcoded to, if it has this format.
func TargetOf(format vk.Format) texture.Target {
	info, _ := format.Info()
	switch info.Compression {
	case "BC":
		return texture.TargetBC7
	case "ETC2":
		return texture.TargetETC2
	case "ASTC LDR":
		return texture.TargetASTC
	}
	return texture.TargetRGBA8
}

// WriteText writes the result as a line for people.
func (r Result) WriteText(w io.Writer) error {
	format := strings.TrimPrefix(r.Format, "VK_FORMAT_")
	extent := fmt.Sprintf("%dx%dx%d", r.Width, r.Height, r.Depth)
	levels, layers := count(r.Levels, "level"), count(r.Layers, "layer")
	line := fmt.Sprintf("ok    %s: %s %s, %s, %s; %s: %s", r.File, format, extent, levels, layers, r.Path, r.Reason)
	switch {
	case strings.Contains(r.Error, r.File+":"): // the error names the file already
		line = "FAIL  " + r.Error
	case r.Error != "":
		line = fmt.Sprintf("FAIL  %s: %s", r.File, r.Error)
	}
	_, err := fmt.Fprintln(w, console.Text(line))
	return err
}

func count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprintf("%d %s", n, thing)
}
