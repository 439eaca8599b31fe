package hic

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// faultError is what a driver did wrong in a probe, as opposed to a failure that it reported.
type faultError string

func (e faultError) Error() string { return string(e) }

const errWrongTexels faultError = "gave other texels than copies of single blocks"

// probeCount seeds each probe differently, since new memory may still hold the texels of the one before.
var probeCount atomic.Uint64

// probe tries one kind of copy. A write and a read can be wrong in the same way, so the other end of each copy is made
// of single blocks, which have no pitch. It takes a sample of them, as one driver spends 50 µs on each.
//
// A probe and its images belong to one goroutine. It calls the driver through Image.call and Image.callBetween, which
// ask no trust, so it never waits for a verdict while its caller holds one.
type probe struct {
	kind   kinds.Kind
	aspect vk.ImageAspectFlags
	block  *vk.TexelBlock
	random *rand.Rand

	image   *scratch
	second  *scratch // the destination of a copy between images or of a memcpy round trip; otherwise nil
	standIn bool     // the images are arrays, in place of volumes
}

// try says what the driver does wrong in one kind of copy on scratch images, or "" if nothing.
func (d *Device) try(desc ImageDescription, k kinds.Kind) (problem string, err error) {
	f := d.formats[desc.Format]
	aspect := k.Aspect(f.aspects)
	seed := rand.NewPCG(probeCount.Add(1), 0)
	p := probe{kind: k, aspect: aspect, block: f.block(aspect), random: rand.New(seed)}

	// This image comes first: a driver that fails on it could stray out of the other one.
	if roomy, needed := wholeTileScratch(desc, f, k); needed {
		p.standIn = roomy.Type != desc.Type
		if err := p.tryOn(d, roomy); err != nil {
			return splitFault(err)
		}
	}
	p.standIn = false
	err = p.tryOn(d, fitScratch(desc, f, k))
	return splitFault(err)
}

// splitFault tells what the driver did wrong, which is a verdict, from a failure to try it, which is none.
func splitFault(err error) (problem string, _ error) {
	if fault, ok := errors.AsType[faultError](err); ok {
		return string(fault), nil
	}
	return "", err
}

// tryOn makes the probe's images, runs it on them, and destroys them.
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
	whole := p.spanToTry(false)
	if err := p.run(whole); err != nil {
		return err
	}
	if p.kind&kinds.MemcpyFlag != 0 {
		return nil // the flag allows no part of a level
	}
	part := p.spanToTry(true)
	return p.run(part)
}

// run copies one span, and returns a faultError if the driver gets it wrong.
func (p *probe) run(s span) error {
	if p.standIn {
		// An array can show too long a step between slices, but says nothing of a volume's texels.
		return p.memcpyRoundTrip(s, nil)
	}
	inside, outside := p.samples(s)
	if p.kind&kinds.Reads != 0 {
		return p.read(s, inside)
	}

	// Every other kind changes an image. fill is the copy on trial, which is to put the inside samples there.
	var destination *scratch
	var fill func(span, []sample) error
	switch {
	case p.kind&kinds.BetweenImages != 0:
		destination = p.second
		fill = p.copyBetween
	case p.kind&kinds.MemcpyFlag != 0:
		destination = p.second
		fill = p.memcpyRoundTrip
	default:
		destination = p.image
		fill = p.write
	}
	// The neighbours go in first, so that a copy which spills over them is seen.
	if err := p.writeBlocks(destination, outside); err != nil {
		return err
	}
	if err := fill(s, inside); err != nil {
		return err
	}
	return p.expectBlocks(destination, append(inside, outside...))
}

// write tries a copy from memory that holds the samples, and zero elsewhere.
func (p *probe) write(s span, samples []sample) error {
	c, memory := p.layOut(s)
	buffer := p.zeroedBuffer(memory.size())
	defer buffer.release()
	c.HostPointer = buffer.data()
	for _, sample := range samples {
		copy(c.HostPointer[memory.offset(sample.at):], sample.value)
	}
	return p.image.write(0, c)
}

// read tries a copy to memory. It must bring the samples, and leave the margins and the padding alone.
func (p *probe) read(s span, samples []sample) error {
	if err := p.writeBlocks(p.image, samples); err != nil {
		return err
	}
	c, memory := p.layOut(s)
	buffer := p.watchedBuffer(memory.size())
	defer buffer.release()
	c.HostPointer = buffer.data()
	if err := p.image.read(0, c); err != nil {
		return err
	}
	if strayed := buffer.strayed(buffer.margin()); strayed != "" {
		return faultError(strayed)
	}
	for _, sample := range samples {
		got := c.HostPointer[memory.offset(sample.at):]
		if !p.same(sample.value, got) {
			return errWrongTexels
		}
	}

	// With the guard laid back over the rows, whatever still differs from it is in the padding.
	rowBytes := s.size[axisX] * memory.blockSize
	for slice := range s.size[axisZ] {
		for row := range s.size[axisY] {
			start := slice*memory.slicePitch + row*memory.rowPitch
			buffer.watch(start, start+rowBytes)
		}
	}
	if buffer.reach(0, buffer.size) > 0 {
		return faultError("wrote into the padding between rows")
	}
	return nil
}

// copyBetween puts the samples in the first image, and tries a copy from there to the second.
func (p *probe) copyBetween(s span, samples []sample) error {
	// The source is moved where there is room, so that a driver which takes one offset for the other is seen.
	shift := min(s.start[axisX], 1)
	from := s
	from.start[axisX] -= shift
	moved := slices.Clone(samples)
	for i := range moved {
		moved[i].at[axisX] -= shift
	}
	if err := p.writeBlocks(p.image, moved); err != nil {
		return err
	}
	src, dst := p.region(from, nil), p.region(s, nil)
	c := vk.ImageCopy2{
		SrcSubresource: src.ImageSubresource,
		SrcOffset:      src.ImageOffset,
		DstSubresource: dst.ImageSubresource,
		DstOffset:      dst.ImageOffset,
		Extent:         dst.ImageExtent,
	}
	var flags vk.HostImageCopyFlags
	if p.kind&kinds.MemcpyFlag != 0 {
		flags = vk.HostImageCopyMemcpy
	}
	return p.image.callBetween(vk.ImageLayoutGeneral, &p.second.Image, vk.ImageLayoutGeneral, flags, c)
}

// memcpyRoundTrip puts the samples in the first image, reads that with the memcpy flag, and writes the result to the
// second. The bytes between the two are in the driver's own layout, so they cannot be compared with anything.
func (p *probe) memcpyRoundTrip(s span, samples []sample) error {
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
	case size > 64*p.image.size: // so that a wild answer is not allocated
		return faultError("has a size far beyond the image's")
	}
	buffer := p.watchedBuffer(int(size))
	defer buffer.release()
	c.HostPointer = buffer.data()
	if err := p.image.read(vk.HostImageCopyMemcpy, c); err != nil {
		return err
	}
	if strayed := buffer.strayed(buffer.margin()); strayed != "" {
		return faultError(strayed)
	}
	return p.second.write(vk.HostImageCopyMemcpy, c)
}

// writeBlocks writes each sample by a copy of its own.
func (p *probe) writeBlocks(to *scratch, samples []sample) error {
	buffer := p.zeroedBuffer(int(p.block.Size))
	defer buffer.release()
	for _, s := range samples {
		copy(buffer.data(), s.value)
		c := p.region(s.span(), buffer.data())
		if err := to.write(0, c); err != nil {
			return err
		}
	}
	return nil
}

// expectBlocks reads each sample by a copy of its own, and compares it.
func (p *probe) expectBlocks(in *scratch, samples []sample) error {
	buffer := p.watchedBuffer(int(p.block.Size))
	defer buffer.release()
	right := true
	for _, s := range samples {
		c := p.region(s.span(), buffer.data())
		if err := in.read(0, c); err != nil {
			return err
		}
		right = right && p.same(s.value, buffer.data())
	}
	// Reads that stray are no judge of the texels, so that is reported first.
	if strayed := buffer.strayed(buffer.margin()); strayed != "" {
		return faultError("cannot be confirmed, since a read of one block " + strayed)
	}
	if !right {
		return errWrongTexels
	}
	return nil
}

// same compares a block with the start of data.
func (p *probe) same(value, data []byte) bool {
	format := p.image.desc.Format
	has24BitDepth := format == vk.FormatD24UnormS8Uint || format == vk.FormatX8D24UnormPack32
	// The fourth byte of such a depth is undefined. A block of the stencil has only one.
	if has24BitDepth && len(value) == 4 {
		value = value[:3]
	}
	return bytes.HasPrefix(data, value)
}

// newBuffer returns memory with room after it for the known ways to overrun.
func (p *probe) newBuffer(size int) *fenced {
	// A driver may count texels where it should count blocks.
	blockTexels := int(p.block.Width * p.block.Height)
	margin := size * max(blockTexels, 2)
	// It may also step through the caller's memory as it does through the image's.
	margin += 2 * int(p.image.size)
	return newFenced(size, margin)
}

// watchedBuffer is newBuffer for a read, with the guard laid over all of it.
func (p *probe) watchedBuffer(size int) *fenced {
	buffer := p.newBuffer(size)
	buffer.watch(-leadingMargin, size+buffer.margin())
	return buffer
}

// zeroedBuffer is newBuffer for a write. What a driver takes from past the data differs from the guard, so a read
// shows it.
func (p *probe) zeroedBuffer(size int) *fenced {
	buffer := p.newBuffer(size)
	clear(buffer.all)
	return buffer
}
