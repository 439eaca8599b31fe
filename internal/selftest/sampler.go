package selftest

import (
	"context"
	"embed"
	"encoding/binary"
	"fmt"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/canvas"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

//go:embed shaders/*.spv
var shaders embed.FS

const (
	sampleSize   = 16 // four channels of 32 bits
	targetSide   = 256
	targetFormat = vk.FormatR32G32B32A32Uint
)

// sampler reads textures as a shader sees them.
type sampler struct {
	table *vk.DeviceTable
	queue hic.Queue

	target    *uploader.Texture // has a pixel for each sample
	canvas    canvas.Canvas
	pipelines map[string]vk.Pipeline // by shader

	commandPool vk.CommandPool
	commands    []vk.CommandBuffer
}

// shaderFor names the shader that reads a texture, if one does.
func shaderFor(info texture.Info) (name string, exists bool) {
	facts, _ := info.Format.Info()
	first := facts.Components[0]
	// Y'CbCr needs a conversion, and 64 bits a feature of their own.
	plainColour := facts.Aspects == vk.ImageAspectColorBit && facts.Chroma == "" && first.Bits < 64
	if !plainColour || info.Type == texture.Type1D {
		return "", false
	}
	name = "array"
	if info.Type == texture.Type3D {
		name = "volume"
	}
	switch first.Numeric {
	case "SINT":
		return name + "_int", true
	case "UINT":
		return name + "_uint", true
	}
	return name + "_float", true
}

func newSampler(ctx context.Context, device *hic.Device, up *uploader.Uploader) (*sampler, error) {
	s := &sampler{table: device.Table(), pipelines: map[string]vk.Pipeline{}}
	s.queue, _ = device.GraphicsQueue()
	if err := s.open(ctx, up); err != nil {
		s.close()
		return nil, fmt.Errorf("setting up the shaders: %w", err)
	}
	return s, nil
}

func (s *sampler) open(ctx context.Context, up *uploader.Uploader) (err error) {
	info := texture.Info{Format: targetFormat, Width: targetSide, Height: targetSide}
	s.target, err = up.Create(ctx, info, uploader.TextureOptions{
		Path:   staged,
		Usage:  vk.ImageUsageColorAttachmentBit,
		Layout: canvas.TargetLayout,
	})
	if err != nil {
		return err
	}
	const shapeSize = 24 // in fetch.glsl
	// The pass needs no dependency, since the Uploader's reads order themselves before and after it.
	err = s.canvas.Open(s.table, s.target, canvas.Options{
		Sampler:        vk.SamplerCreateInfo{MaxLod: 16},
		PushConstants:  []vk.PushConstantRange{{StageFlags: vk.ShaderStageFragmentBit, Size: shapeSize}},
		DynamicScissor: true,
	})
	if err != nil {
		return err
	}
	s.commandPool, err = s.table.CreateCommandPool(vk.CommandPoolCreateInfo{QueueFamilyIndex: s.queue.Family})
	if err != nil {
		return err
	}
	s.commands, err = s.table.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{
		CommandPool:        s.commandPool,
		CommandBufferCount: 1,
	})
	return err
}

func (s *sampler) pipeline(name string) (vk.Pipeline, error) {
	if made, ok := s.pipelines[name]; ok {
		return made, nil
	}
	vertex, err := shaders.ReadFile("shaders/cover.vert.spv")
	if err != nil {
		return 0, err
	}
	fragment, err := shaders.ReadFile("shaders/" + name + ".frag.spv")
	if err != nil {
		return 0, err
	}
	made, err := s.canvas.NewPipeline(vertex, fragment)
	if err != nil {
		return 0, err
	}
	s.pipelines[name] = made
	return made, nil
}

// sample returns every texel, by level, layer or slice, and row.
func (s *sampler) sample(ctx context.Context, t *uploader.Texture) ([]byte, error) {
	info := t.Info()
	name, _ := shaderFor(info)
	pipeline, err := s.pipeline(name)
	if err != nil {
		return nil, err
	}
	viewType := vk.ImageViewType2DArray // which serves cubes too
	if info.Type == texture.Type3D {
		viewType = vk.ImageViewType3D
	}
	view, err := s.table.CreateImageView(vk.ImageViewCreateInfo{
		Image:    t.Image(),
		ViewType: viewType,
		Format:   info.Format,
		SubresourceRange: vk.ImageSubresourceRange{
			AspectMask: vk.ImageAspectColorBit,
			LevelCount: uint32(info.Levels),
			LayerCount: uint32(info.Layers),
		},
	})
	if err != nil {
		return nil, err
	}
	defer s.table.DestroyImageView(view)
	s.canvas.SetTexture(view, t.Layout())

	count := countSamples(info)
	rows := (count + targetSide - 1) / targetSide
	if err := s.record(pipeline, info, rows); err != nil {
		return nil, err
	}
	if err := s.submitAndWait(); err != nil {
		return nil, err
	}
	samples := make([]byte, rows*targetSide*sampleSize)
	drawn := uploader.Region{Width: targetSide, Height: rows}
	err = s.target.ReadRegion(ctx, drawn, texture.Texels{Data: samples}, uploader.AccessOptions{Path: staged})
	return samples[:count*sampleSize], err
}

func (s *sampler) record(pipeline vk.Pipeline, info texture.Info, rows int) error {
	commands := s.commands[0]
	if err := s.table.ResetCommandPool(s.commandPool, 0); err != nil {
		return err
	}
	if err := s.table.BeginCommandBuffer(commands, vk.CommandBufferBeginInfo{}); err != nil {
		return err
	}
	area := vk.Rect2D{Extent: vk.Extent2D{Width: targetSide, Height: uint32(rows)}}
	s.canvas.Begin(commands, pipeline, area)
	s.table.CmdSetScissor(commands, 0, []vk.Rect2D{area})
	var shape []byte // in the order of Shape in fetch.glsl
	for _, value := range []int{info.Width, info.Height, info.Depth, info.Layers, info.Levels, targetSide} {
		shape = binary.NativeEndian.AppendUint32(shape, uint32(value))
	}
	s.table.CmdPushConstants(commands, s.canvas.PipelineLayout, vk.ShaderStageFragmentBit, 0, shape)
	s.table.CmdDraw(commands, 3, 1, 0, 0)
	s.table.CmdEndRenderPass(commands)
	return s.table.EndCommandBuffer(commands)
}

// submitAndWait needs no lock, since the self-test has one goroutine.
func (s *sampler) submitAndWait() error {
	if err := s.table.QueueSubmit(s.queue.Handle, []vk.SubmitInfo{{CommandBuffers: s.commands}}, 0); err != nil {
		return err
	}
	return s.table.QueueWaitIdle(s.queue.Handle)
}

func (s *sampler) close() {
	s.table.DestroyCommandPool(s.commandPool)
	s.canvas.Close()
	s.target.Destroy()
}
