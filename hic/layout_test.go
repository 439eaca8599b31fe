package hic_test

import (
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

// The validation layer knows rules that are newer than the registry's list. For every listed layout and kind of usage,
// hic must accept only what the layer does, and name a rule that the layer names for the same unchecked call.
func TestTransitionsAgreeWithTheValidationLayer(t *testing.T) {
	if !vktest.Validating() {
		t.Skip("needs scripts/with-driver -validate")
	}
	var (
		mutex sync.Mutex
		ids   []string
	)
	drain := func() []string {
		mutex.Lock()
		defer mutex.Unlock()
		found := ids
		ids = nil
		return found
	}
	t.Cleanup(func() { assert.Empty(t, drain()) })
	device := vktest.Open(t, hic.OpenOptions{OnMessage: func(m vk.DebugMessage) {
		mutex.Lock()
		defer mutex.Unlock()
		ids = append(ids, m.ID)
	}})
	vktest.NeedHost(t, device)

	var accepted, refused int
	for _, format := range []vk.Format{rgba8, vk.FormatD16Unorm, d32s8} {
		for _, usage := range []vk.ImageUsageFlags{
			0, vk.ImageUsageTransferSrcBit, vk.ImageUsageTransferDstBit, vk.ImageUsageSampledBit,
			vk.ImageUsageStorageBit,
			vk.ImageUsageColorAttachmentBit, vk.ImageUsageDepthStencilAttachmentBit, vk.ImageUsageInputAttachmentBit,
		} {
			desc := with(flat(format, 4, 4, 1, 1), func(d *hic.ImageDescription) {
				d.Usage = usage | vk.ImageUsageHostTransferBit
			})
			if _, err := device.ImageSupport(desc); err != nil {
				continue
			}
			handle := vktest.NewImage(t, device, desc)
			image, err := device.Image(handle, desc)
			require.NoError(t, err)
			for _, layout := range device.Capabilities().CopyDstLayouts {
				err := image.Transition(undefined, layout)
				require.Empty(t, drain(), "%v with %v to %v", format, usage, layout)
				var rule *hic.RuleError
				if !errors.As(err, &rule) {
					require.NoError(t, err)
					accepted++
					continue
				}
				refused++
				_ = device.Table().TransitionImageLayout([]vk.HostImageLayoutTransitionInfo{{
					Image: handle, NewLayout: layout,
					SubresourceRange: vk.ImageSubresourceRange{
						AspectMask: format.Aspects(), LevelCount: 1, LayerCount: 1,
					},
				}})
				named := drain()
				assert.True(t, slices.Contains(named, rule.VUID), "%v with %v to %v: hic says %s, the layer %v",
					format, usage, layout, rule.VUID, named)
			}
		}
	}
	t.Logf("%d transitions accepted and %d refused", accepted, refused)
	assert.NotZero(t, accepted)
}

func TestStatedFeaturesWidenTransitions(t *testing.T) {
	desc := with(combined, func(d *hic.ImageDescription) { d.Usage |= vk.ImageUsageSampledBit })
	depthAlone := vk.ImageSubresourceRange{AspectMask: depth, LevelCount: 1, LayerCount: 1}
	// A call that passes the checks fails as unsupported on these devices.
	for features, want := range map[hic.Features]error{
		{Synchronization2: true}:                                    vk.ErrInvalidArgument,
		{SeparateDepthStencilLayouts: true}:                         vk.ErrInvalidArgument,
		{Synchronization2: true, SeparateDepthStencilLayouts: true}: vk.ErrUnsupported,
	} {
		image, err := hic.Pretend(features).Image(1, desc)
		require.NoError(t, err)
		assert.ErrorIs(t, image.Transition(vk.ImageLayoutReadOnlyOptimal, general, depthAlone), want)
	}
}
