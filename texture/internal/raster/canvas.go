package raster

import "github.com/vkhic/vkhic/internal/shared/band"

// Bands takes a picture a band at a time.
type Bands interface {
	// Room returns memory for the next band.
	Room(size int) ([]byte, error)
	// Put takes that memory back, with tightly packed rows from the given one down.
	Put(top int, rows []byte) error
}

// Canvas is where a decoder writes its rows, from the top down or from the bottom up. It holds a window of them. Either
// that moves on band by band, or it grows until it is the whole picture.
type Canvas struct {
	Width, Height, TexelSize int
	Flip                     bool  // the picture's last row is to come first
	Bands                    Bands // nil to keep the whole picture

	window    []byte
	top, rows int // of the window, after flipping
}

func (c *Canvas) pitch() int { return c.Width * c.TexelSize }

func (c *Canvas) flipped(y int) int {
	if c.Flip {
		return c.Height - 1 - y
	}
	return y
}

// Keeps reports whether all of the picture will be in memory in the end.
func (c *Canvas) Keeps() bool { return c.Bands == nil }

// Holds reports whether asking for a row leaves the memory of the last one as it is.
func (c *Canvas) Holds(y int) bool {
	y = c.flipped(y)
	return y >= c.top && y < c.top+c.rows
}

// Row returns the memory of a row, which may hold anything.
func (c *Canvas) Row(y int) ([]byte, error) {
	if !c.Holds(y) {
		if err := c.reach(c.flipped(y)); err != nil {
			return nil, err
		}
	}
	at := (c.flipped(y) - c.top) * c.pitch()
	return c.window[at:][:c.pitch()], nil
}

// reach brings a row, counted after flipping, into the window.
func (c *Canvas) reach(y int) error {
	if c.Keeps() {
		c.grow(y)
		return nil
	}
	if err := c.Finish(); err != nil {
		return err
	}
	// Bands start at multiples of their height, whichever way the rows come.
	rows := band.Rows(c.pitch(), band.Size)
	top := y / rows * rows
	return c.move(top, min(rows, c.Height-top))
}

func (c *Canvas) move(top, rows int) (err error) {
	c.window, err = c.Bands.Room(rows * c.pitch())
	if err != nil {
		return err
	}
	c.top = top
	c.rows = rows
	return nil
}

// grow takes memory only as the data bears the header out.
func (c *Canvas) grow(y int) {
	rows := Grown(c.rows, c.rows+1, c.Height, Modest/c.pitch())
	top := 0
	if y != c.rows || c.top != 0 { // the rows come from the bottom up
		top = c.Height - rows
	}
	grown := make([]byte, rows*c.pitch())
	if c.rows > 0 {
		copy(grown[(c.top-top)*c.pitch():], c.window)
	}
	c.window = grown
	c.top = top
	c.rows = rows
}

// HoldAll makes the window the whole picture, so that rows can be written in any order. It comes before any row, and
// after the decoder has seen that the file is not far too short.
func (c *Canvas) HoldAll() error {
	if !c.Keeps() {
		return c.move(0, c.Height)
	}
	c.window = make([]byte, c.Height*c.pitch())
	c.rows = c.Height
	return nil
}

// Finish hands on the last band.
func (c *Canvas) Finish() error {
	if c.Keeps() || c.rows == 0 {
		return nil
	}
	c.rows = 0 // the window's memory goes back with the band
	return c.Bands.Put(c.top, c.window)
}

// Texels returns the picture that the canvas has kept.
func (c *Canvas) Texels() []byte { return c.window }
