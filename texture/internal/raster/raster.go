// Package raster is what the decoders of pictures share.
package raster

import (
	"errors"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/vk"
)

// Picture is what a file's header says. A format with one channel holds grey.
type Picture struct {
	Width, Height int
	Format        vk.Format
	TexelSize     int
	Premultiplied bool
	Exif          []byte // in the memory that the header was read with
}

// Decoder reads the texels of the file whose header made it. It never changes.
type Decoder interface {
	Decode(file *input.File, memory *scratch.Arena, out *Canvas) error
}

// Options are what a decoder is told.
type Options struct {
	// Linear says that the picture holds data. It then keeps 16 bits, and grey keeps its one channel.
	Linear bool
	// Admit is asked about a picture as soon as its size is known. If it passes, the texels' size fits an int.
	Admit func(Picture) error
}

// Format returns the format of a picture of whole numbers, and the bytes of one texel.
func (o Options) Format(grey, deep bool) (vk.Format, int) {
	switch {
	case !o.Linear:
		return vk.FormatR8G8B8A8SRGB, 4
	case grey && deep:
		return vk.FormatR16Unorm, 2
	case grey:
		return vk.FormatR8Unorm, 1
	case deep:
		return vk.FormatR16G16B16A16Unorm, 8
	}
	return vk.FormatR8G8B8A8Unorm, 4
}

// UnsupportedError is the error of a sound file that cannot be read. Any other from a decoder means damage.
type UnsupportedError string

func (u UnsupportedError) Error() string { return string(u) }

// ErrTruncated reports a file that lacks texels.
var ErrTruncated = errors.New("truncated: the data ends before the last texel")

const (
	// Modest is how many bytes may be set aside on a header's word.
	Modest = 1 << 20
	// Trust is how many times more memory may be set aside than the data has filled. At 16, what is outgrown on the way
	// adds up to under 7%.
	Trust = 16
)

// Grown returns the next length of something that needs more than it has, on its way to total. That is no more than
// Trust times the need, unless it is at most modest.
func Grown(have, need, total, modest int) int {
	// The lengths are counted down from the total, so that the last step is a whole one and little is outgrown.
	length := total
	for length > modest && length/Trust >= need {
		length /= Trust
	}
	if have == 0 && length > modest && length < total { // nothing has been borne out yet
		return need
	}
	return length
}

// Reverse reverses the order of items of a size: the texels of a row, or the rows of a picture.
func Reverse(items []byte, size int) {
	var room [1024]byte
	for low, high := 0, len(items)-size; low < high; low, high = low+size, high-size {
		// An item may be longer than the room, and is then swapped in pieces.
		for done := 0; done < size; done += len(room) {
			n := copy(room[:], items[low+done:low+size])
			copy(items[low+done:][:n], items[high+done:])
			copy(items[high+done:], room[:n])
		}
	}
}
