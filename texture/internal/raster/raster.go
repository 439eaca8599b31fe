// Package raster is what the decoders of pictures share.
package raster

import (
	"errors"

	"github.com/vkhic/vkhic/vk"
)

// Picture is tightly packed texels, top row first. A format with one channel holds grey.
type Picture struct {
	Width, Height int
	Format        vk.Format
	Premultiplied bool
	Texels        []byte
}

// Options are what a decoder is told.
type Options struct {
	// Linear says that the picture holds data. It then keeps 16 bits, and grey keeps its one channel.
	Linear bool
	// Admit is asked about a picture that has no texels yet. If it passes, the texels' size fits an int.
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

// Grow lengthens a slice to at least need elements, on its way to total. It takes no more than Trust times the need,
// unless the whole is at most modest elements.
func Grow[T any](s []T, need, total, modest int) []T {
	if need <= len(s) {
		return s
	}
	length := total
	for length > modest && length/Trust >= need {
		length /= Trust
	}
	if s == nil && length > modest && length < total { // nothing has been borne out yet
		length = need
	}
	grown := make([]T, length)
	copy(grown, s)
	return grown
}

// Mirror reverses each row of tightly packed texels, the order of the rows, or both.
func Mirror(texels []byte, width, size int, across, down bool) {
	pitch := width * size
	for at := 0; across && at < len(texels); at += pitch {
		reverse(texels[at:at+pitch], size)
	}
	if down {
		reverse(texels, pitch)
	}
}

// reverse reverses the order of items of a size.
func reverse(items []byte, size int) {
	var room [1024]byte
	for low, high := 0, len(items)-size; low < high; low, high = low+size, high-size {
		for done := 0; done < size; done += len(room) {
			n := copy(room[:], items[low+done:low+size])
			copy(items[low+done:][:n], items[high+done:])
			copy(items[high+done:], room[:n])
		}
	}
}
