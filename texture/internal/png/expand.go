package png

import "bytes"

// expander returns what turns an unfiltered row into texels of the given size.
func (h *header) expander(size int) func(out, row []byte) {
	switch {
	case h.depth == 16:
		return func(out, row []byte) { h.expandDeep(out, row, size) }
	case h.colour == greyAlpha:
		return func(out, row []byte) {
			for i := 0; i < len(row)-1; i += 2 {
				level, alpha := uint32(row[i]), uint32(row[i+1])
				le.PutUint32(out[2*i:2*i+4], level*0x010101|alpha<<24)
			}
		}
	case h.colour == rgb:
		// RGB comes here only if it has a transparent colour, and is otherwise unfiltered straight into texels.
		// Only the low byte of each sample of that colour counts.
		key := uint32(h.transparency[1]) | uint32(h.transparency[3])<<8 | uint32(h.transparency[5])<<16
		return func(out, row []byte) {
			for ; len(row) >= 3; out, row = out[4:], row[3:] {
				texel := uint32(row[0]) | uint32(row[1])<<8 | uint32(row[2])<<16
				if texel != key {
					texel |= 0xFF << 24
				}
				le.PutUint32(out, texel)
			}
		}
	}
	table := h.colourTable()
	depth := uint(h.depth)
	return func(out, row []byte) {
		switch {
		case depth == 8 && size == 1:
			copy(out, row)
		case size == 1:
			for x := range out {
				out[x] = byte(table[packed(row, uint(x), depth)])
			}
		default:
			lookUp(out, row, table, depth)
		}
	}
}

// packed returns one of a row's samples of up to 8 bits. The first is in the highest bits.
func packed(row []byte, x, depth uint) byte {
	at := x * depth
	atTop := row[at/8] << (at % 8)
	return atTop >> ((8 - depth) % 8)
}

// lookUp turns samples into texels, two at a time for the usual depths.
func lookUp(out, row []byte, table *[256]uint32, depth uint) {
	x := 0
	width := len(out) / 4
	_ = table[0] // takes the check for nil out of the loops
	switch depth {
	case 8:
		for ; x < len(row)-1; x += 2 {
			first, second := table[row[x]], table[row[x+1]]
			le.PutUint64(out[4*x:4*x+8], uint64(first)|uint64(second)<<32)
		}
	case 4:
		for _, pair := range row[:width/2] {
			first, second := table[pair>>4], table[pair&15]
			le.PutUint64(out[4*x:4*x+8], uint64(first)|uint64(second)<<32)
			x += 2
		}
	}
	for ; x < width; x++ {
		sample := packed(row, uint(x), depth)
		le.PutUint32(out[4*x:4*x+4], table[sample])
	}
}

// colourTable gives the texel of each index or grey of up to 8 bits. An index past the palette is black, as in
// browsers.
func (h *header) colourTable() *[256]uint32 {
	table := new([256]uint32)
	for n := range 1 << h.depth {
		texel := []byte{0, 0, 0, 0xFF}
		if h.colour == grey {
			level := byte(n * 255 / (1<<h.depth - 1))
			texel[0], texel[1], texel[2] = level, level, level
			if h.transparency != nil && int(h.transparency[1]) == n {
				texel[3] = 0
			}
		} else {
			if 3*n+3 <= len(h.palette) {
				copy(texel, h.palette[3*n:3*n+3])
			}
			if n < len(h.transparency) {
				texel[3] = h.transparency[n]
			}
		}
		table[n] = le.Uint32(texel)
	}
	return table
}

// expandDeep turns 16-bit pixels into R16, RGBA16 or RGBA8.
func (h *header) expandDeep(out, row []byte, size int) {
	step := 2 * h.channels()
	next := 0 // from one colour to the next; a grey is read as all three
	if h.colour&rgb != 0 {
		next = 2
	}
	// 65535 is 257 times 255, so this rounds to the nearest of 8 bits.
	narrow := func(v uint16) uint32 { return (uint32(v) + 128) / 257 }
	for ; len(row) > 0; out, row = out[size:], row[step:] {
		r := be.Uint16(row)
		g := be.Uint16(row[next:])
		b := be.Uint16(row[2*next:])
		a := uint16(0xFFFF)
		if h.colour >= greyAlpha {
			a = be.Uint16(row[step-2:])
		} else if h.transparency != nil && bytes.Equal(row[:step], h.transparency) {
			a = 0
		}
		switch size {
		case 2:
			le.PutUint16(out, r)
		case 4:
			le.PutUint32(out, narrow(r)|narrow(g)<<8|narrow(b)<<16|narrow(a)<<24)
		default:
			le.PutUint64(out, uint64(r)|uint64(g)<<16|uint64(b)<<32|uint64(a)<<48)
		}
	}
}
