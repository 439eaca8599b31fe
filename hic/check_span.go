package hic

import (
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// mostProbedSlices is how many slices or layers a probe copies, where it has the choice.
const mostProbedSlices = 3

// place is the position of a block: its column, its row, and its slice or layer.
type place [3]int

// The indices of a place.
const (
	axisX = iota
	axisY
	axisZ
)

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

// farCorner is the index of a span's last block among its corners.
const farCorner = 0b111

// corner returns one of the span's eight corners. Bit n of the index chooses the far end of axis n.
func (s span) corner(index int) place {
	at := s.start
	for axis := range at {
		if index&(1<<axis) != 0 {
			at[axis] += s.size[axis] - 1
		}
	}
	return at
}

func (p *probe) wholeLevel(level uint32) span {
	e := p.image.levelExtent(p.block, level)
	columns := blocks.Count(e.Width, p.block.Width)
	rows := blocks.Count(e.Height, p.block.Height)
	depth := e.Depth * p.image.desc.Layers // one of the two is 1
	return span{level: level, size: place{int(columns), int(rows), int(depth)}}
}

// spanToTry returns the largest box of the probe's kind, or one that keeps away from the level's edges.
func (p *probe) spanToTry(inset bool) span {
	s := p.wholeLevel(levelToTry(p.kind))
	if inset {
		// Leave two columns before the box and one after it, and a row above and below if there are enough.
		s.start[axisX] = 2
		s.size[axisX] -= 3
		if s.size[axisY] > 2 {
			s.start[axisY] = 1
			s.size[axisY] -= 2
		}
	}
	// The memcpy flag takes all of a level: every row, and of a volume every slice.
	memcpy := p.kind&kinds.MemcpyFlag != 0
	wholeVolume := memcpy && p.image.desc.Type == vk.ImageType3D
	if p.kind&kinds.ManyRows == 0 && !memcpy {
		s.size[axisY] = 1
	}
	if p.kind&kinds.LaterSlice != 0 {
		s.start[axisZ] = 1
	}
	switch {
	case p.kind&kinds.ManySlices == 0:
		s.size[axisZ] = 1
	case !wholeVolume:
		s.size[axisZ] = min(s.size[axisZ]-s.start[axisZ], mostProbedSlices)
	}
	return s
}

// region gives a span in Vulkan's terms.
func (p *probe) region(s span, data []byte) vk.MemoryToImageCopy {
	level := p.image.levelExtent(p.block, s.level)
	x := uint32(s.start[axisX]) * p.block.Width
	y := uint32(s.start[axisY]) * p.block.Height
	// The last block of a row or a column may hang over the level's edge, and a region may not.
	width := min(uint32(s.size[axisX])*p.block.Width, level.Width-x)
	height := min(uint32(s.size[axisY])*p.block.Height, level.Height-y)
	c := vk.MemoryToImageCopy{
		HostPointer:      data,
		ImageSubresource: vk.ImageSubresourceLayers{AspectMask: p.aspect, MipLevel: s.level, LayerCount: 1},
		ImageOffset:      vk.Offset3D{X: int32(x), Y: int32(y)},
		ImageExtent:      vk.Extent3D{Width: width, Height: height, Depth: 1},
	}
	if p.image.desc.Type == vk.ImageType3D {
		c.ImageOffset.Z = int32(s.start[axisZ])
		c.ImageExtent.Depth = uint32(s.size[axisZ])
	} else {
		c.ImageSubresource.BaseArrayLayer = uint32(s.start[axisZ])
		c.ImageSubresource.LayerCount = uint32(s.size[axisZ])
	}
	return c
}

// pitched is a span as it lies in memory.
type pitched struct {
	span                            span
	blockSize, rowPitch, slicePitch int // in bytes
}

// layOut lays a span out in memory, with the padding that the probe's kind asks for. The region lacks its memory.
func (p *probe) layOut(s span) (vk.MemoryToImageCopy, pitched) {
	const spareColumns, spareRows = 3, 2
	c := p.region(s, nil)
	columns, rows := s.size[axisX], s.size[axisY]
	if p.kind&kinds.RowLength != 0 {
		columns += spareColumns
		c.MemoryRowLength = uint32(columns) * p.block.Width
	}
	if p.kind&kinds.ImageHeight != 0 {
		rows += spareRows
		c.MemoryImageHeight = uint32(rows) * p.block.Height
	}
	blockSize := int(p.block.Size)
	rowPitch := columns * blockSize
	return c, pitched{span: s, blockSize: blockSize, rowPitch: rowPitch, slicePitch: rows * rowPitch}
}

// offset returns where one of the span's blocks lies.
func (m pitched) offset(at place) int {
	column := at[axisX] - m.span.start[axisX]
	row := at[axisY] - m.span.start[axisY]
	slice := at[axisZ] - m.span.start[axisZ]
	return slice*m.slicePitch + row*m.rowPitch + column*m.blockSize
}

// size reaches the end of the last block, and leaves out any padding after it.
func (m pitched) size() int { return m.offset(m.span.corner(farCorner)) + m.blockSize }

// sample is one block, with what it should hold.
type sample struct {
	level uint32
	at    place
	value []byte
}

func (s sample) span() span { return span{level: s.level, start: s.at, size: place{1, 1, 1}} }

// samples picks the corners of a span and some blocks within it, and blocks beside it, which a copy must leave alone.
func (p *probe) samples(s span) (inside, outside []sample) {
	// add skips a block that the image lacks, or that is picked already.
	add := func(level uint32, at place) {
		if level >= p.image.desc.Levels || !p.wholeLevel(level).holds(level, at) {
			return
		}
		list := &outside
		if s.holds(level, at) {
			list = &inside
		}
		isSame := func(other sample) bool { return other.level == level && other.at == at }
		if !slices.ContainsFunc(*list, isSame) {
			*list = append(*list, sample{level: level, at: at, value: p.randomBlock()})
		}
	}
	for index := range farCorner + 1 {
		add(s.level, s.corner(index))
	}
	// Four blocks lie evenly across the width, in scattered rows and slices.
	for i := 1; i <= 4; i++ {
		at := s.start
		at[axisX] += i * s.size[axisX] / 5
		at[axisY] += i * 7 % s.size[axisY]
		at[axisZ] += i % s.size[axisZ]
		add(s.level, at)
	}
	// A copy that starts early or runs long changes a neighbour of its first or its last block.
	for axis := range s.start {
		before, after := s.start, s.corner(farCorner)
		before[axis]--
		after[axis]++
		add(s.level, before)
		add(s.level, after)
	}
	otherLevel := 1 - s.level // a scratch image has at most two
	add(otherLevel, s.start)
	return inside, outside
}

// randomBlock returns bytes from 1 to 0x3e. Any four such bytes are a depth between 0 and 1, and none is zero or part
// of the guard.
func (p *probe) randomBlock() []byte {
	value := make([]byte, p.block.Size)
	for i := range value {
		value[i] = 1 + byte(p.random.IntN(0x3e))
	}
	return value
}
