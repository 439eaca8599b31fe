package rig

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/canvas"
	"github.com/vkhic/vkhic/shaders"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// TilesPerSide is how many times wider and higher than the target a texture is when each pass reads each texel once.
const TilesPerSide = 4

// Scene draws a texture into a target of its own, one frame at a time.
type Scene struct {
	commands
	tick          float64 // nanoseconds
	timestampBits uint32

	targets    *uploader.Uploader
	target     *uploader.Texture
	canvas     canvas.Canvas
	pipeline   vk.Pipeline
	timestamps vk.QueryPool
}

// CanDraw says why a Scene cannot sample a texture, or returns nil.
func CanDraw(info texture.Info) error {
	format, _ := info.Format.Info()
	single2D := info.Type == texture.Type2D && !info.Array
	plainColour := format.Aspects == vk.ImageAspectColorBit && format.Chroma == ""
	if !single2D || !plainColour || strings.HasSuffix(format.Components[0].Numeric, "INT") {
		return fmt.Errorf("%w: the shaders read only single 2D colour textures that are neither integer nor Y'CbCr",
			vk.ErrUnsupported)
	}
	return nil
}

// NewScene makes a scene with a target of the given size, for textures of a format.
func NewScene(device *hic.Device, sampled vk.Format, width, height int) (*Scene, error) {
	s := new(Scene)
	if err := s.create(device, sampled, width, height); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Scene) create(device *hic.Device, sampled vk.Format, width, height int) error {
	err := s.open(device)
	if err != nil {
		return err
	}
	s.targets, err = uploader.New(device, uploader.Options{Path: uploader.Staged, RingSize: 1 << 20})
	if err != nil {
		return err
	}
	info := texture.Info{Format: vk.FormatR8G8B8A8Unorm, Width: width, Height: height}
	options := uploader.TextureOptions{Usage: vk.ImageUsageColorAttachmentBit, Layout: canvas.TargetLayout}
	s.target, err = s.targets.Create(context.Background(), info, options)
	if err != nil {
		return err
	}
	err = s.canvas.Open(s.table, s.target, canvasOptions(device, sampled))
	if err != nil {
		return err
	}
	s.pipeline, err = s.canvas.NewPipeline(shaders.Bench())
	if err != nil {
		return err
	}
	c := device.Capabilities()
	s.tick = float64(c.Limits.TimestampPeriod)
	s.timestampBits = c.QueueFamilies[s.queue.Family].TimestampValidBits
	s.timestamps, err = s.table.CreateQueryPool(vk.QueryPoolCreateInfo{QueryType: vk.QueryTypeTimestamp, QueryCount: 2})
	return err
}

func canvasOptions(device *hic.Device, sampled vk.Format) canvas.Options {
	filter := vk.FilterNearest
	if device.FormatSupport(sampled).Optimal&vk.FormatFeature2SampledImageFilterLinearBit != 0 {
		filter = vk.FilterLinear
	}
	return canvas.Options{
		Sampler: vk.SamplerCreateInfo{MagFilter: filter, MinFilter: filter},
		// Each frame writes the target after the frame before it.
		Dependencies: []vk.SubpassDependency{{
			SrcSubpass:    vk.SubpassExternal,
			SrcStageMask:  vk.PipelineStageColorAttachmentOutputBit,
			SrcAccessMask: vk.AccessColorAttachmentWriteBit,
			DstStageMask:  vk.PipelineStageColorAttachmentOutputBit,
			DstAccessMask: vk.AccessColorAttachmentReadBit | vk.AccessColorAttachmentWriteBit,
		}},
		// Passes add up, or a tiling GPU would shade only the last.
		Additive: true,
	}
}

// Draw submits a frame that reads a texture in the given number of passes. Call Wait before the next.
func (s *Scene) Draw(view vk.ImageView, layout vk.ImageLayout, passes int) error {
	s.canvas.SetTexture(view, layout)
	return s.submit(func(commands vk.CommandBuffer) {
		stamp := func(query uint32) {
			if s.HasTimestamps() {
				s.table.CmdWriteTimestamp(commands, vk.PipelineStageBottomOfPipeBit, s.timestamps, query)
			}
		}
		s.table.CmdResetQueryPool(commands, s.timestamps, 0, 2)
		stamp(0)
		s.canvas.Begin(commands, s.pipeline, s.canvas.Area)
		s.table.CmdDraw(commands, 3, uint32(passes), 0, 0)
		s.table.CmdEndRenderPass(commands)
		stamp(1)
	})
}

// Wait waits for the frame in flight, if there is one.
func (s *Scene) Wait() error { return s.wait() }

// HasTimestamps reports whether the device can time a frame.
func (s *Scene) HasTimestamps() bool { return s.timestampBits > 0 }

// DeviceTime returns how long the device took over the last frame, which has been waited for.
func (s *Scene) DeviceTime() (time.Duration, error) {
	var data [16]byte
	const flags = vk.QueryResult64Bit | vk.QueryResultWaitBit
	if _, err := s.table.GetQueryPoolResults(s.timestamps, 0, 2, data[:], 8, flags); err != nil {
		return 0, err
	}
	start := binary.NativeEndian.Uint64(data[:8])
	end := binary.NativeEndian.Uint64(data[8:])
	// The counter may have fewer than 64 bits, and wrap between the two.
	validBits := uint64(math.MaxUint64) >> (64 - s.timestampBits)
	ticks := (end - start) & validBits
	return time.Duration(float64(ticks) * s.tick), nil
}

// Picture returns what the last frame drew.
func (s *Scene) Picture() (*texture.Source, error) {
	return s.target.Read(context.Background(), uploader.AccessOptions{})
}

// Close waits for the frame in flight and frees the scene.
func (s *Scene) Close() error {
	err := s.wait()
	s.table.DestroyQueryPool(s.timestamps)
	s.canvas.Close()
	s.close()
	if s.targets != nil {
		err = errors.Join(err, s.targets.Close())
	}
	return err
}
