package hic

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// faultError is what a driver did wrong in a probe, as opposed to a failure that it reported.
type faultError string

func (m faultError) Error() string { return string(m) }

// mostProbedSlices is how many slices or layers a probe copies, where it has the choice.
const mostProbedSlices = 3

// probes seeds each probe differently, since new memory may still hold the texels of the one before.
var probes atomic.Uint64

// probe tries one kind of copy. A write and a read can be wrong in the same way, so the other end of each copy is made
// of single blocks, which have no pitch. It takes a sample of them, as one driver spends 50 µs on each.
type probe struct {
	kind          kinds.Kind
	image, second *scratch // second is for the kinds that need two
	aspect        vk.ImageAspectFlags
	block         *vk.TexelBlock
	random        *rand.Rand
	standIn       bool // the images are arrays, in place of volumes
}

// try says what the driver does wrong in one kind of copy on scratch images, or "" if nothing.
func (d *Device) try(desc ImageDescription, k kinds.Kind) (problem string, err error) {
	f := d.formats[desc.Format]
	aspect := k.Aspect(f.aspects)
	p := probe{kind: k, aspect: aspect, block: f.block(aspect), random: rand.New(rand.NewPCG(probes.Add(1), 0))}
	// This image comes first: a driver that fails on it could stray out of the other one.
	if roomy, needed := wholeTileScratch(desc, f, k); needed {
		p.standIn = roomy.Type != desc.Type
		err = p.tryOn(d, roomy)
	}
	if err == nil {
		p.standIn = false
		err = p.tryOn(d, fitScratch(desc, f, k))
	}
	if m, ok := errors.AsType[faultError](err); ok {
		return string(m), nil
	}
	return "", err
}

func (p *probe) tryOn(d *Device, desc ImageDescription) (err error) {
	p.image, err = d.newScratch(desc)
	if err != nil {
		return err
	}
	defer p.image.destroy()
	if p.kind&(kinds.BetweenImages|kinds.MemcpyFlag) != 0 {
		p.second, err = d.newScratch(desc)
		if err != nil {
			return err
		}
		defer p.second.destroy()
	}

	// Drivers have short cuts for whole levels, so try one and then a part.
	err = p.run(p.span(false))
	if err != nil || p.kind&kinds.MemcpyFlag != 0 {
		return err
	}
	return p.run(p.span(true))
}

// place is the position of a block: its column, its row, and its slice or layer.
type place [3]int

// span is a box of blocks in one level.
type span struct {
	level       uint32
	start, size place
}

func (s span) holds(level uint32, at place) bool {
	for axis := range at {
		if at[axis] < s.start[axis] || at[axis] >= s.start[axis]+s.size[axis] {
			return false
		}
	}
	return level == s.level
}

func (p *probe) wholeLevel(level uint32) span {
	e := p.image.levelExtent(p.block, level)
	return span{
		level: level,
		size: place{
			int(blocks.Count(e.Width, p.block.Width)), int(blocks.Count(e.Height, p.block.Height)),
			int(e.Depth * p.image.desc.Layers),
		},
	}
}

// span returns the largest box of the probe's kind, or one that keeps away from the level's edges.
func (p *probe) span(inset bool) span {
	s := p.wholeLevel(uint32(min(p.kind&kinds.LaterLevel, 1)))
	if inset {
		s.size[0] = s.size[0] - 3
		s.start[0] = 2
		if s.size[1] > 2 {
			s.size[1] = s.size[1] - 2
			s.start[1] = 1
		}
	}
	if p.kind&kinds.ManyRows == 0 && p.kind&kinds.MemcpyFlag == 0 {
		s.size[1] = 1
	}
	s.start[2] = int(min(p.kind&kinds.LaterSlice, 1))
	switch {
	case p.kind&kinds.ManySlices == 0:
		s.size[2] = 1
	case p.kind&kinds.MemcpyFlag == 0 || p.image.desc.Type != vk.ImageType3D:
		s.size[2] = min(s.size[2]-s.start[2], mostProbedSlices)
	}
	return s
}

// region gives a span in Vulkan's terms.
func (p *probe) region(s span, data []byte) vk.MemoryToImageCopy {
	e := p.image.levelExtent(p.block, s.level)
	x := uint32(s.start[0]) * p.block.Width
	y := uint32(s.start[1]) * p.block.Height
	c := vk.MemoryToImageCopy{
		HostPointer: data,
		ImageSubresource: vk.ImageSubresourceLayers{
			AspectMask:     p.aspect,
			MipLevel:       s.level,
			BaseArrayLayer: uint32(s.start[2]),
			LayerCount:     uint32(s.size[2]),
		},
		ImageOffset: vk.Offset3D{X: int32(x), Y: int32(y)},
		ImageExtent: vk.Extent3D{
			Width:  min(uint32(s.size[0])*p.block.Width, e.Width-x),
			Height: min(uint32(s.size[1])*p.block.Height, e.Height-y),
			Depth:  1,
		},
	}
	if p.image.desc.Type == vk.ImageType3D {
		c.ImageSubresource.BaseArrayLayer, c.ImageSubresource.LayerCount = 0, 1
		c.ImageOffset.Z = int32(s.start[2])
		c.ImageExtent.Depth = uint32(s.size[2])
	}
	return c
}

// sample is one block, with what it should hold.
type sample struct {
	level uint32
	at    place
	value []byte
}

// samples picks the corners of a span and some blocks within it, and blocks beside it, which a copy must leave alone.
func (p *probe) samples(s span) (inside, outside []sample) {
	add := func(level uint32, at place) {
		list := &outside
		if s.holds(level, at) {
			list = &inside
		}
		if level >= p.image.desc.Levels || !p.wholeLevel(level).holds(level, at) ||
			slices.ContainsFunc(*list, func(other sample) bool { return other.level == level && other.at == at }) {
			return
		}
		// Any four such bytes are a depth between 0 and 1, and none is zero or part of the guard.
		value := make([]byte, p.block.Size)
		for i := range value {
			value[i] = 1 + byte(p.random.IntN(0x3e))
		}
		*list = append(*list, sample{level: level, at: at, value: value})
	}
	first := s.start
	last := place{}
	for corner := range 8 {
		for axis := range last {
			last[axis] = first[axis] + corner>>axis&1*(s.size[axis]-1)
		}
		add(s.level, last)
	}
	for i := 1; i <= 4; i++ {
		add(s.level, place{first[0] + i*s.size[0]/5, first[1] + i*7%s.size[1], first[2] + i%s.size[2]})
	}
	for axis := range first {
		before, after := first, last
		before[axis]--
		after[axis]++
		add(s.level, before)
		add(s.level, after)
	}
	add(1-s.level, first)
	return inside, outside
}

func (p *probe) run(s span) error {
	if p.standIn {
		// An array can show too long a step between slices, but says nothing of a volume's texels.
		return p.copyWithMemcpy(s, nil)
	}
	inside, outside := p.samples(s)
	if p.kind&kinds.Reads != 0 {
		return p.read(s, inside)
	}
	destination := p.second
	fill := p.copyWithMemcpy
	if p.kind&kinds.BetweenImages != 0 {
		fill = p.copyBetween
	} else if destination == nil {
		destination = p.image
		fill = p.write
	}
	if err := p.writeBlocks(destination, outside); err != nil {
		return err
	}
	if err := fill(s, inside); err != nil {
		return err
	}
	return p.expectBlocks(destination, append(inside, outside...))
}

// pad returns memory with room after it for a driver that counts texels where it should count blocks, or that steps
// through the caller's memory as it does through the image's.
func (p *probe) pad(size int) *padded {
	return newPadded(size, size*int(max(p.block.Width*p.block.Height, 2))+2*int(p.image.size))
}

// watched is pad with the guard laid over all of it.
func (p *probe) watched(size int) *padded {
	buffer := p.pad(size)
	buffer.watch(-leadingMargin, size+buffer.margin())
	return buffer
}

// zeroed is pad for a write. What a driver takes from past the data differs from the guard, so a read shows it.
func (p *probe) zeroed(size int) *padded {
	buffer := p.pad(size)
	clear(buffer.all)
	return buffer
}

func (p *probe) writeBlocks(to *scratch, samples []sample) error {
	buffer := p.zeroed(int(p.block.Size))
	defer buffer.release()
	for _, s := range samples {
		copy(buffer.data(), s.value)
		if err := to.call(vk.ImageLayoutGeneral, 0, false,
			p.region(span{level: s.level, start: s.at, size: place{1, 1, 1}}, buffer.data())); err != nil {
			return err
		}
	}
	return nil
}

func (p *probe) expectBlocks(in *scratch, samples []sample) error {
	buffer := p.watched(int(p.block.Size))
	defer buffer.release()
	right := true
	for _, s := range samples {
		if err := in.call(vk.ImageLayoutGeneral, 0, true,
			p.region(span{level: s.level, start: s.at, size: place{1, 1, 1}}, buffer.data())); err != nil {
			return err
		}
		right = right && p.same(s.value, buffer.data())
	}
	if strayed := buffer.strayed(buffer.margin()); strayed != "" {
		return faultError("cannot be confirmed, since a read of one block " + strayed)
	}
	if !right {
		return errWrongTexels
	}
	return nil
}

const errWrongTexels faultError = "gave other texels than copies of single blocks"

// same compares a block with the start of data. The fourth byte of a 24-bit depth is undefined.
func (p *probe) same(value, data []byte) bool {
	if format := p.image.desc.Format; len(value) == 4 &&
		(format == vk.FormatD24UnormS8Uint || format == vk.FormatX8D24UnormPack32) {
		value = value[:3]
	}
	return bytes.HasPrefix(data, value)
}

// pitched lays a span out in memory, as the probe's kind asks. It returns the region without its memory, the size of
// that, and where a block lies in it.
func (p *probe) pitched(s span) (c vk.MemoryToImageCopy, size int, offset func(place) int) {
	c = p.region(s, nil)
	columns, rows := s.size[0], s.size[1]
	if p.kind&kinds.RowLength != 0 {
		columns += 3
		c.MemoryRowLength = uint32(columns) * p.block.Width
	}
	if p.kind&kinds.ImageHeight != 0 {
		rows += 2
		c.MemoryImageHeight = uint32(rows) * p.block.Height
	}
	unit := int(p.block.Size)
	return c, (((s.size[2]-1)*rows+s.size[1]-1)*columns + s.size[0]) * unit, func(at place) int {
		return (((at[2]-s.start[2])*rows+at[1]-s.start[1])*columns + at[0] - s.start[0]) * unit
	}
}

func (p *probe) write(s span, samples []sample) error {
	c, size, offset := p.pitched(s)
	buffer := p.zeroed(size)
	defer buffer.release()
	c.HostPointer = buffer.data()
	for _, sample := range samples {
		copy(c.HostPointer[offset(sample.at):], sample.value)
	}
	return p.image.call(vk.ImageLayoutGeneral, 0, false, c)
}

func (p *probe) read(s span, samples []sample) error {
	if err := p.writeBlocks(p.image, samples); err != nil {
		return err
	}
	c, size, offset := p.pitched(s)
	buffer := p.watched(size)
	defer buffer.release()
	c.HostPointer = buffer.data()
	if err := p.image.call(vk.ImageLayoutGeneral, 0, true, c); err != nil {
		return err
	}
	if strayed := buffer.strayed(buffer.margin()); strayed != "" {
		return faultError(strayed)
	}
	for _, sample := range samples {
		if !p.same(sample.value, c.HostPointer[offset(sample.at):]) {
			return errWrongTexels
		}
	}
	for z := range s.size[2] {
		for y := range s.size[1] {
			row := offset(place{s.start[0], s.start[1] + y, s.start[2] + z})
			buffer.watch(row, row+s.size[0]*int(p.block.Size))
		}
	}
	if buffer.reach(0, size) > 0 {
		return faultError("wrote into the padding between rows")
	}
	return nil
}

func (p *probe) copyBetween(s span, samples []sample) error {
	// The source is moved where there is room, so that a driver which takes one offset for the other is seen.
	from := s
	moved := slices.Clone(samples)
	shift := min(s.start[0], 1)
	from.start[0] -= shift
	for i := range moved {
		moved[i].at[0] -= shift
	}
	if err := p.writeBlocks(p.image, moved); err != nil {
		return err
	}
	src, dst := p.region(from, nil), p.region(s, nil)
	var flags vk.HostImageCopyFlags
	if p.kind&kinds.MemcpyFlag != 0 {
		flags = vk.HostImageCopyMemcpy
	}
	return p.image.callBetween(vk.ImageLayoutGeneral, &p.second.Image, vk.ImageLayoutGeneral, flags, vk.ImageCopy2{
		SrcSubresource: src.ImageSubresource,
		SrcOffset:      src.ImageOffset,
		DstSubresource: dst.ImageSubresource,
		DstOffset:      dst.ImageOffset,
		Extent:         dst.ImageExtent,
	})
}

func (p *probe) copyWithMemcpy(s span, samples []sample) error {
	if err := p.writeBlocks(p.image, samples); err != nil {
		return err
	}
	c := p.region(s, nil)
	size, err := p.image.memcpySize(&c.ImageSubresource)
	switch {
	case err != nil:
		return err
	case size == 0:
		return faultError("has no size")
	case size > 64*p.image.size:
		return faultError("has a size far beyond the image's")
	}
	buffer := p.watched(int(size))
	defer buffer.release()
	c.HostPointer = buffer.data()
	if err := p.image.call(vk.ImageLayoutGeneral, vk.HostImageCopyMemcpy, true, c); err != nil {
		return err
	}
	if strayed := buffer.strayed(buffer.margin()); strayed != "" {
		return faultError(strayed)
	}
	return p.second.call(vk.ImageLayoutGeneral, vk.HostImageCopyMemcpy, false, c)
}
