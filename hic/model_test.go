package hic_test

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

const (
	general   = vk.ImageLayoutGeneral
	undefined = vk.ImageLayoutUndefined
	memcpy    = vk.HostImageCopyMemcpy
	color     = vk.ImageAspectColorBit
	depth     = vk.ImageAspectDepthBit
	stencil   = vk.ImageAspectStencilBit
	plane0    = vk.ImageAspectPlane0Bit
	plane1    = vk.ImageAspectPlane1Bit
	plane2    = vk.ImageAspectPlane2Bit
	nv12      = vk.FormatG8B8R82Plane420Unorm
	rgba8     = vk.FormatR8G8B8A8Unorm
	bc1       = vk.FormatBC1RGBAUnormBlock

	queueUsage = vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit
	hostUsage  = queueUsage | vk.ImageUsageHostTransferBit

	guardSize = 64
	guardByte = 0xa5
)

func extent(width, height, depth uint32) vk.Extent3D {
	return vk.Extent3D{Width: width, Height: height, Depth: depth}
}

func flat(format vk.Format, width, height, levels, layers uint32) hic.ImageDescription {
	return hic.ImageDescription{
		Type:   vk.ImageType2D,
		Format: format,
		Extent: extent(width, height, 1),
		Levels: levels,
		Layers: layers,
		Usage:  hostUsage,
	}
}

func volume(format vk.Format, width, height, depth, levels uint32) hic.ImageDescription {
	return hic.ImageDescription{
		Type:   vk.ImageType3D,
		Format: format,
		Extent: extent(width, height, depth),
		Levels: levels,
		Layers: 1,
		Usage:  hostUsage,
	}
}

func aspectsOf(format vk.Format) (aspects []vk.ImageAspectFlags) {
	for _, aspect := range []vk.ImageAspectFlags{color, depth, stencil, plane0, plane1, plane2} {
		if format.Aspects()&aspect != 0 {
			aspects = append(aspects, aspect)
		}
	}
	return aspects
}

func divideUp(a, b uint32) int { return int((uint64(a) + uint64(b) - 1) / uint64(b)) }

// subject is a real image in the general layout, beside a plain Go model of its texels.
type subject struct {
	hic.Image
	t      vktest.T
	device *hic.Device
	handle vk.Image
	desc   hic.ImageDescription
	random *rand.ChaCha8
	model  map[[2]uint32][]byte // by aspect and level: every layer, tightly packed
}

func newSubject(t vktest.T, device *hic.Device, desc hic.ImageDescription, seed byte) *subject {
	t.Helper()
	s := &subject{
		t: t, device: device, desc: desc, random: rand.NewChaCha8([32]byte{seed}), model: map[[2]uint32][]byte{},
	}
	s.handle = vktest.NewImage(t, device, desc)
	var err error
	s.Image, err = device.Image(s.handle, desc)
	require.NoError(t, err)
	require.NoError(t, s.Transition(undefined, general))
	for _, r := range s.whole() {
		s.model[[2]uint32{uint32(r.Aspect), r.Level}] = make([]byte, s.size(r))
	}
	return s
}

func (s *subject) block(aspect vk.ImageAspectFlags) vk.TexelBlock {
	block, _ := s.desc.Format.Block(cmp.Or(aspect, s.desc.Format.Aspects()))
	return block
}

func (s *subject) levelExtent(aspect vk.ImageAspectFlags, level uint32) vk.Extent3D {
	e, b := s.desc.Extent, s.block(aspect)
	return extent(max(e.Width>>level/b.WidthDivisor, 1), max(e.Height>>level/b.HeightDivisor, 1),
		max(e.Depth>>level, 1))
}

// whole returns a region, without Data, for each aspect and level.
func (s *subject) whole() (regions []hic.Region) {
	for _, aspect := range aspectsOf(s.desc.Format) {
		for level := range s.desc.Levels {
			regions = append(regions, hic.Region{
				Aspect: aspect, Level: level, LayerCount: s.desc.Layers, Extent: s.levelExtent(aspect, level),
			})
		}
	}
	return regions
}

// eachRow visits the rows of blocks of a valid region: where each lies in Data, and in the model.
func (s *subject) eachRow(r hic.Region, visit func(inData, inModel, size int)) {
	b := s.block(r.Aspect)
	level := s.levelExtent(r.Aspect, r.Level)
	layers := cmp.Or(r.LayerCount, 1)
	if layers == vk.RemainingArrayLayers {
		layers = s.desc.Layers - r.BaseLayer
	}
	pitch := divideUp(cmp.Or(r.RowLength, r.Extent.Width), b.Width)
	height := divideUp(cmp.Or(r.ImageHeight, r.Extent.Height), b.Height)
	for slice := range int(layers * r.Extent.Depth) {
		for y := range divideUp(r.Extent.Height, b.Height) {
			row := (int(r.BaseLayer)+int(r.Offset.Z)+slice)*divideUp(level.Height, b.Height) +
				int(r.Offset.Y)/int(b.Height) + y
			inModel := row*divideUp(level.Width, b.Width) + int(r.Offset.X)/int(b.Width)
			visit((slice*height+y)*pitch*int(b.Size), inModel*int(b.Size),
				divideUp(r.Extent.Width, b.Width)*int(b.Size))
		}
	}
}

// size returns the least length of a valid region's Data.
func (s *subject) size(r hic.Region) (size int) {
	s.eachRow(r, func(inData, _, length int) { size = inData + length })
	return size
}

func (s *subject) stored(r hic.Region) []byte {
	return s.model[[2]uint32{uint32(cmp.Or(r.Aspect, s.desc.Format.Aspects())), r.Level}]
}

func (s *subject) store(regions ...hic.Region) {
	for _, r := range regions {
		s.eachRow(r, func(inData, inModel, size int) { copy(s.stored(r)[inModel:], r.Data[inData:inData+size]) })
	}
}

// load returns what a read of the region puts in a buffer of guard bytes.
func (s *subject) load(r hic.Region) []byte {
	data := bytes.Repeat([]byte{guardByte}, max(s.size(r), len(r.Data)))
	s.eachRow(r, func(inData, inModel, size int) { copy(data[inData:], s.stored(r)[inModel:inModel+size]) })
	return data
}

func (s *subject) depthBits(r hic.Region) uint32 {
	if info, _ := s.desc.Format.Info(); cmp.Or(r.Aspect, info.Aspects) == depth {
		return info.Components[0].Bits
	}
	return 0
}

// randomise fills Data with random texels. Depth stays within 0 to 1, as a queue copy needs.
func (s *subject) randomise(r hic.Region) {
	_, _ = s.random.Read(r.Data)
	for i, bits := 3, s.depthBits(r); i < len(r.Data) && bits >= 24; i += 4 {
		r.Data[i] = 0x30 | r.Data[i]&0x0e
		if bits == 24 {
			r.Data[i] = 0
		}
	}
}

// filled gives each region random Data of exactly the least length, right before memory that cannot be read.
func (s *subject) filled(regions ...hic.Region) []hic.Region {
	regions = slices.Clone(regions)
	for i := range regions {
		regions[i].Data = vktest.Fenced(s.t, s.size(regions[i]))
		s.randomise(regions[i])
	}
	return regions
}

// guarded returns size guard bytes, and a check that those around them are unchanged.
func guarded(t vktest.T, size int) (data []byte, check func()) {
	guard := bytes.Repeat([]byte{guardByte}, guardSize)
	all := vktest.Fenced(t, size+2*guardSize)
	copy(all, bytes.Repeat(guard[:1], len(all)))
	return all[guardSize:][:size:size], func() {
		t.Helper()
		require.Equal(t, guard, all[:guardSize], "bytes before the buffer")
		require.Equal(t, guard, all[guardSize+size:], "bytes after the buffer")
	}
}

func (s *subject) hostWrite(regions ...hic.Region) {
	s.t.Helper()
	regions = s.filled(regions...)
	s.store(regions...)
	require.NoError(s.t, s.CopyFromMemory(general, 0, regions...))
}

func (s *subject) queueWrite(regions ...hic.Region) {
	s.t.Helper()
	regions = s.filled(regions...)
	s.store(regions...)
	vktest.Write(s.t, s.device, s.handle, s.desc.Format, general, general, regions...)
}

// checkOnHost reads regions by host copy and compares them, padding included, with the model.
func (s *subject) checkOnHost(regions ...hic.Region) {
	s.t.Helper()
	s.check("host", regions, func(regions []hic.Region) {
		require.NoError(s.t, s.CopyToMemory(general, 0, regions...))
	})
}

// checkOnQueue reads the whole image through the queue and compares it with the model.
func (s *subject) checkOnQueue() {
	s.t.Helper()
	s.check("queue", s.whole(), func(regions []hic.Region) {
		vktest.Read(s.t, s.device, s.handle, s.desc.Format, general, regions...)
	})
}

func (s *subject) check(path string, regions []hic.Region, read func([]hic.Region)) {
	s.t.Helper()
	regions = slices.Clone(regions)
	guards := make([]func(), len(regions))
	for i := range regions {
		regions[i].Data, guards[i] = guarded(s.t, s.size(regions[i]))
	}
	read(regions)
	for i, r := range regions {
		guards[i]()
		s.compare(path, r)
	}
}

func (s *subject) compare(path string, r hic.Region) {
	s.t.Helper()
	if s.depthBits(r) == 24 { // the fourth byte is undefined
		s.eachRow(r, func(inData, _, size int) {
			for i := 3; i < size; i += 4 {
				r.Data[inData+i] = 0
			}
		})
	}
	want, got := s.load(r), r.Data
	for i := range want {
		if want[i] != got[i] {
			r.Data = nil
			require.FailNow(s.t, "wrong texels", "%s read of %+v: from byte %d of %d, want %x, got %x",
				path, r, i, len(want), want[i:min(i+16, len(want))], got[i:min(i+16, len(got))])
		}
	}
}

// copyOf describes a copy of a region to the same place in another image.
func copyOf(r hic.Region) vk.ImageCopy2 {
	sub := vk.ImageSubresourceLayers{
		AspectMask: r.Aspect, MipLevel: r.Level, BaseArrayLayer: r.BaseLayer, LayerCount: r.LayerCount,
	}
	return vk.ImageCopy2{
		SrcSubresource: sub, SrcOffset: r.Offset, DstSubresource: sub, DstOffset: r.Offset, Extent: r.Extent,
	}
}

// storeCopy applies a valid image-to-image copy to the model of dst.
func (s *subject) storeCopy(dst *subject, c vk.ImageCopy2) {
	at := func(sub vk.ImageSubresourceLayers, aspect vk.ImageAspectFlags, offset vk.Offset3D) hic.Region {
		return hic.Region{
			Aspect:     aspect,
			Level:      sub.MipLevel,
			BaseLayer:  sub.BaseArrayLayer,
			LayerCount: sub.LayerCount,
			Offset:     offset,
			Extent:     c.Extent,
		}
	}
	for _, aspect := range aspectsOf(s.desc.Format) {
		if cmp.Or(c.SrcSubresource.AspectMask, aspect)&aspect != 0 {
			target := aspect
			if aspect >= plane0 {
				target = c.DstSubresource.AspectMask
			}
			to := at(c.DstSubresource, target, c.DstOffset)
			to.Data = s.load(at(c.SrcSubresource, aspect, c.SrcOffset))
			dst.store(to)
		}
	}
}
