package uploader

import (
	"context"
	"errors"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// WrapOptions describe the state of an engine's image.
type WrapOptions struct {
	_ [0]func() // as in Options

	// Layout is the layout that all of the image is in whenever the Uploader's work sees it.
	Layout vk.ImageLayout

	// Uninitialized says that the image is new: Wrap brings it into Layout, or if that is zero into one that it
	// chooses.
	Uninitialized bool

	// NeverUnmapped is the engine's word that it has not called vkUnmapMemory on the image's memory since binding it,
	// and will not. Several drivers crash in a host copy after that, so without the word copies are staged. Where the
	// host path is forced, or the image lacks the transfer usage for staging, the engine has that duty all the same.
	NeverUnmapped bool
}

// Wrap makes a Texture of an image that the engine created and bound, so that it can be written and read. The image
// stays the engine's, must belong to the graphics queue's family, and counts as handed out. It is on the host path if
// it has host-transfer usage, and needs transfer usage for whatever is staged. Once a transition has gone to the
// queue, cancelling only ends the wait for it: Wrap returns the Texture, which is not yet [Texture.Ready].
func (u *Uploader) Wrap(
	ctx context.Context, image vk.Image, description hic.ImageDescription, options WrapOptions,
) (*Texture, error) {
	if err := u.enter(ctx); err != nil {
		return nil, err
	}
	defer u.leave()
	if image == 0 {
		return nil, invalid("the image is null")
	}
	p, err := u.planWrapped(description, options)
	if err != nil {
		return nil, err
	}
	t := u.textureOf(image, p)
	t.handedOut.Store(true)
	t.backing.mayBeUnmapped = !options.NeverUnmapped
	t.noteUnmapping()
	var host hic.Image
	if p.decision.Path == Host {
		host, err = t.hicImage()
		if err != nil {
			return nil, err
		}
	}
	u.register(t)
	return t.keptAfter(func() error {
		hostCan := p.hostWrites && !t.fearsUnmapping(false)
		needsTransition := options.Uninitialized
		if needsTransition && hostCan {
			err := host.Transition(vk.ImageLayoutUndefined, p.shape.Layout)
			needsTransition = err != nil
		}
		// The queue makes the transition where the host cannot, or has failed to.
		if needsTransition {
			u.queues.Transition(&t.image, vk.ImageLayoutUndefined)
		}
		if err := u.queues.Submit(context.WithoutCancel(ctx), &t.image.Pending); err != nil {
			return err
		}
		// The queue now has the image. If the wait is cut short, the engine needs the Texture to learn when that ends.
		if err := u.queues.Wait(ctx, &t.image.Pending); errors.Is(err, vk.ErrDeviceLost) {
			return err
		}
		return nil
	})
}

// planWrapped makes the plan of an engine's image, which no other texture shares. The caller has entered.
func (u *Uploader) planWrapped(d hic.ImageDescription, options WrapOptions) (*plan, error) {
	switch {
	case d.Samples > vk.SampleCount1Bit:
		return nil, invalid("an image with %v cannot be copied: resolve it first", d.Samples)
	case d.StencilUsage != 0 && d.StencilUsage != d.Usage:
		return nil, unsupported("an image with a separate stencil usage cannot be wrapped")
	case options.Layout == vk.ImageLayoutPreinitialized,
		options.Layout == vk.ImageLayoutUndefined && !options.Uninitialized:
		const complaint = "Layout is %v: give the layout that the image rests in, or set Uninitialized for a new image"
		return nil, invalid(complaint, options.Layout)
	case d.Extent.Width == 0:
		return nil, invalid("the image's width is 0")
	}
	// Other layouts are the engine's to get right.
	_, known := layoutUsage[options.Layout]
	if known && options.Layout != vk.ImageLayoutGeneral {
		if err := checkLayout(options.Layout, d.Usage); err != nil {
			return nil, err
		}
	}
	if _, err := u.device.ImageSupport(d); err != nil {
		return nil, err
	}
	if err := u.checkCopiable(d.Format); err != nil {
		return nil, err
	}
	info, err := infoOf(d).Normalize()
	if err != nil {
		return nil, err
	}
	support := u.device.FormatSupport(d.Format)
	image := imagePlan{request: request{info: info}, info: info, image: info, description: d, features: support.Optimal}
	if d.Tiling == vk.ImageTilingLinear {
		image.features = support.Linear
	}
	forced, _ := u.forcedPath(Auto)
	decision, err := u.decideWrapped(d)
	if err != nil {
		return nil, u.queues.Observe(err)
	}
	path := pathPlan{decision: decision, wrapped: true, forced: forced == Host, sharing: untimedSharing}
	return u.newPlan(image, path, options.Layout), nil
}

// decideWrapped has little to weigh: the engine has settled the image's usage, and with it any cost to the device. So a
// forced host path, which is about the images that the Uploader creates, is no error where it cannot be had.
func (u *Uploader) decideWrapped(d hic.ImageDescription) (Decision, error) {
	forced, by := u.forcedPath(Auto)
	switch {
	case u.hostCopyOff() != "":
		return staged(u.hostCopyOff()), nil
	case d.Usage&vk.ImageUsageHostTransferBit == 0:
		return staged("the engine's image has no host-transfer usage"), nil
	case forced == Staged && d.Usage&transferUsage != 0:
		return forcedTo(Staged, by), nil
	}
	found, err := u.checkDriver(d)
	switch {
	case err != nil:
		return Decision{}, err
	case found.fault != "":
		return staged(found.fault), nil
	case u.hostUntried && forced != Host && d.Usage&transferUsage == transferUsage:
		return untriedDriver, nil
	}
	return onHost("the engine's image has host-transfer usage"), nil
}

func infoOf(d hic.ImageDescription) texture.Info {
	info := texture.Info{
		Format: d.Format,
		Width:  int(d.Extent.Width),
		Height: int(d.Extent.Height),
		Depth:  int(d.Extent.Depth),
		Levels: int(d.Levels),
		Layers: int(d.Layers),
	}
	switch {
	case d.Type == vk.ImageType1D:
		info.Type = texture.Type1D
	case d.Type == vk.ImageType3D:
		info.Type = texture.Type3D
	case d.Flags&vk.ImageCreateCubeCompatibleBit != 0 && d.Layers%6 == 0:
		info.Type = texture.TypeCube
	}
	return info
}
