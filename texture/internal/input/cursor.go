package input

// Cursor goes forwards through a file, which nothing else reads meanwhile. Its user moves it by slicing Data.
type Cursor struct {
	Data []byte // the bytes that are at hand
	file *File
	end  int64 // where those end
}

// Cursor returns a cursor at an offset, with nothing at hand.
func (f *File) Cursor(at int64) Cursor { return Cursor{file: f, end: min(at, f.size)} }

// Need reports whether Data has at least so many bytes, after reading more if it must. If not, Data has all that is
// left, which after a failed read is nothing.
func (c *Cursor) Need(length int) bool { return len(c.Data) >= length || c.fetch(length) }

func (c *Cursor) fetch(length int) bool {
	at := c.Offset()
	c.Data = c.file.From(at, length)
	c.end = at + int64(len(c.Data))
	if c.file.Err() != nil {
		// The zeros of a failed read are not passed on: the cursor goes to the end, which stops its user.
		c.Data = nil
		c.end = c.file.size
	}
	return len(c.Data) >= length
}

// Offset returns where Data starts in the file.
func (c *Cursor) Offset() int64 { return c.end - int64(len(c.Data)) }

// Left returns how many bytes the file has from there on.
func (c *Cursor) Left() int64 { return c.file.size - c.Offset() }
