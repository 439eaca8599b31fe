package selftest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const (
	host, staged = uploader.Host, uploader.Staged

	useStaged, useHost = "VKHIC_PATH=staged", "VKHIC_PATH=host"
)

// trial is one format in one shape.
type trial struct {
	*test
	name string
	info texture.Info

	hostTransfer bool // the device offers that for the format

	fatal error // after which no check is made
}

// run returns an error only if the test cannot go on.
func (c *trial) run(ctx context.Context) error {
	model, err := noise(c.random, c.info)
	if err != nil {
		return err
	}
	hasStaged := c.sampler != nil && c.offers(staged)
	hasHost := !c.StagedOnly && c.offers(host)
	hostRefused := !c.StagedOnly && !hasHost && c.hostTransfer
	if hostRefused && c.offers(staged) {
		c.report.Counts.Declined++
	}
	if !hasStaged && !hasHost {
		return c.fatal
	}
	c.report.Counts.Cases++
	// The staged path is judged after the host path, since the advice for its failure depends on that.
	var stagedErr error
	if hasStaged {
		stagedErr = c.roundTrip(ctx, model, staged, staged)
	}
	hostRight := false
	if hasHost {
		c.report.Counts.HostCases++
		hostErr := c.roundTrip(ctx, model, host, host)
		hostRight = c.judge("host write, host read", useStaged, hostErr)
	}
	if !hasStaged {
		return c.fatal
	}
	avoid := ""
	if hostRight {
		avoid = useHost
	}
	// A queue that disagrees with itself is no judge of the host.
	if !c.judge("staged write, staged read", avoid, stagedErr) {
		return c.fatal
	}
	if hasHost {
		// These find what no check of one path can: a host that lays texels out otherwise than the GPU does.
		c.judge("host write, staged read", useStaged, c.roundTrip(ctx, model, host, staged))
		c.judge("staged write, host read", useStaged, c.roundTrip(ctx, model, staged, host))
	}
	c.sampleBoth(ctx, model, hasHost)
	return c.fatal
}

// offers reports whether the library would make the texture by a path. It refuses what the driver's check finds wrong.
func (c *trial) offers(path uploader.Path) bool {
	decision, err := c.up.Decide(c.info, uploader.TextureOptions{Path: path})
	if err != nil && !errors.Is(err, vk.ErrUnsupported) {
		c.judge("planning the "+path.String()+" path", "", err)
	}
	return err == nil && decision.Path == path
}

// judge counts a check, and reports whether it passed.
func (c *trial) judge(check, avoid string, err error) bool {
	switch {
	case c.fatal != nil:
	case errors.Is(err, vk.ErrDeviceLost), errors.Is(err, context.Canceled):
		c.fatal = err
	case errors.Is(err, vk.ErrUnsupported): // the library declined, and a game would be staged
		c.report.Counts.Declined++
	case err != nil:
		c.report.add(Failure{Check: check, Problem: c.name + ": " + err.Error(), Avoid: avoid}, c.info.Format)
	default:
		c.report.Counts.Passed++
	}
	return err == nil
}

// roundTrip writes a whole texture and then parts of it by one path, and reads it by a path after each.
func (c *trial) roundTrip(ctx context.Context, first *texture.Source, write, read uploader.Path) error {
	model, err := texture.FromBytes(c.info, slices.Clone(first.Bytes())) // which the patches change
	if err != nil {
		return err
	}
	other, err := noise(c.random, c.info)
	if err != nil {
		return err
	}
	tex, err := c.upload(ctx, model, other, write, read)
	if err != nil {
		return err
	}
	defer tex.Destroy()
	if err := expect(ctx, tex, model, read); err != nil {
		return err
	}
	for level := range 2 {
		patches, err := patchModel(model, other, level)
		if err != nil {
			return err
		}
		for _, p := range patches {
			if err := tex.Update(ctx, p.region, p.texels, uploader.AccessOptions{Path: write}); err != nil {
				return err
			}
		}
	}
	return expect(ctx, tex, model, read)
}

// upload makes a texture that one path has filled with the model, and that the other can read.
func (c *trial) upload(
	ctx context.Context, model, other *texture.Source, write, read uploader.Path,
) (*uploader.Texture, error) {
	if write == host || read == staged {
		return c.up.Upload(ctx, model, uploader.TextureOptions{Path: write})
	}
	// The host can read only an image of its own path, so the queue rewrites one of those.
	tex, err := c.up.Upload(ctx, other, uploader.TextureOptions{Path: host})
	if err != nil {
		return nil, err
	}
	if err := tex.Write(ctx, model, uploader.AccessOptions{Path: staged}); err != nil {
		tex.Destroy()
		return nil, err
	}
	return tex, nil
}

func expect(ctx context.Context, tex *uploader.Texture, model *texture.Source, path uploader.Path) error {
	if made := tex.Info().Format; made != model.Info().Format {
		return fmt.Errorf("%w: the library used %v in its place", vk.ErrUnsupported, made)
	}
	got, err := tex.Read(ctx, uploader.AccessOptions{Path: path})
	if err != nil {
		return err
	}
	return verify.Compare(model, got)
}

// sampleBoth takes the staged texture's samples as the truth, since the GPU has decoded both.
func (c *trial) sampleBoth(ctx context.Context, model *texture.Source, hasHost bool) {
	if _, hasShader := shaderFor(c.info); !hasShader {
		return
	}
	c.report.Counts.SampledCases++
	want, err := c.uploadAndSample(ctx, model, staged)
	if err == nil {
		err = checkVariety(want)
	}
	if err == nil && c.info.Format == vk.FormatR8G8B8A8Unorm {
		err = compareWithRGBA8(model, want)
	}
	c.judge("staged write, shader read", "", err)
	if err != nil || !hasHost {
		return
	}
	got, err := c.uploadAndSample(ctx, model, host)
	if err == nil {
		err = compareSamples(c.info, want, got)
	}
	c.judge("host write, shader read", useStaged, err)
}

func (c *trial) uploadAndSample(ctx context.Context, model *texture.Source, path uploader.Path) ([]byte, error) {
	tex, err := c.up.Upload(ctx, model, uploader.TextureOptions{Path: path})
	if err != nil {
		return nil, err
	}
	defer tex.Destroy()
	return c.sampler.sample(ctx, tex)
}
