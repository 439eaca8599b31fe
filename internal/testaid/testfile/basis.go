package testfile

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// Bits gathers bits, lowest first.
type Bits struct {
	Bytes []byte
	Count int
}

// Put adds the low bits of a value.
func (b *Bits) Put(value, count int) {
	for n := range count {
		if b.Count%8 == 0 {
			b.Bytes = append(b.Bytes, 0)
		}
		b.Bytes[len(b.Bytes)-1] |= byte(value>>n&1) << (b.Count % 8)
		b.Count++
	}
}

// UASTCMode is how a block of one mode starts: its code, and where and how many its partitions are.
type UASTCMode struct{ Code, CodeBits, PartitionAt, Partitions int }

// UASTCModes lists the modes by number. Those before 8, and the last, are opaque.
var UASTCModes = [...]UASTCMode{
	{Code: 0x01, CodeBits: 4, Partitions: 1},
	{Code: 0x35, CodeBits: 6, Partitions: 1},
	{Code: 0x1D, CodeBits: 5, PartitionAt: 20, Partitions: 30},
	{Code: 0x03, CodeBits: 5, PartitionAt: 20, Partitions: 11},
	{Code: 0x13, CodeBits: 5, PartitionAt: 20, Partitions: 30},
	{Code: 0x0B, CodeBits: 5, Partitions: 1},
	{Code: 0x1B, CodeBits: 5, Partitions: 1},
	{Code: 0x07, CodeBits: 5, PartitionAt: 20, Partitions: 19},
	{Code: 0x17, CodeBits: 5, Partitions: 1},
	{Code: 0x0F, CodeBits: 5, PartitionAt: 28, Partitions: 30},
	{Code: 0x02, CodeBits: 3, Partitions: 1},
	{Code: 0x00, CodeBits: 2, Partitions: 1},
	{Code: 0x06, CodeBits: 3, Partitions: 1},
	{Code: 0x1F, CodeBits: 5, Partitions: 1},
	{Code: 0x0D, CodeBits: 5, Partitions: 1},
	{Code: 0x05, CodeBits: 7, Partitions: 1},
	{Code: 0x15, CodeBits: 6, PartitionAt: 29, Partitions: 30},
	{Code: 0x25, CodeBits: 6, Partitions: 1},
	{Code: 0x09, CodeBits: 4, Partitions: 1},
}

// Block returns a random block of the mode, in the nth of its partitions.
func (m UASTCMode) Block(random *rand.Rand, n int) []byte {
	low := random.Uint64()>>m.CodeBits<<m.CodeBits | uint64(m.Code)
	low = low&^((1<<bits.Len(uint(m.Partitions-1))-1)<<m.PartitionAt) | uint64(n%m.Partitions)<<m.PartitionAt
	return le.AppendUint64(le.AppendUint64(nil, low), random.Uint64())
}

// UASTC returns a file of the shape, whose blocks a function gives in order.
func (k KTX2) UASTC(shape Texture, block func(n int) []byte) []byte {
	shape.Format = vk.FormatASTC4x4UnormBlock
	k.Model = 166
	for n := range shape.Size() / 16 {
		shape.Texels = append(shape.Texels, block(n)...)
	}
	return Patch(k.Write(shape), 12, 0)
}

// ETC1S says how to write a file of random blocks, which use every way to refer to an endpoint and to a selector.
type ETC1S struct {
	Endpoints, Selectors, History int
	Alpha, Grey, PlainSelectors   bool
	// Careless predicts from neighbours that are not there.
	Careless bool
}

type etc1sWriter struct {
	ETC1S
	random    *rand.Rand
	palettes  [][4][3]byte
	selectors [][4]int
}

// Write returns the file, and its texels as RGBA8.
func (e ETC1S) Write(k KTX2, shape Texture) (file, texels []byte) {
	w := &etc1sWriter{ETC1S: e, random: rand.New(rand.NewPCG(uint64(shape.Width), uint64(e.Endpoints)))}
	endpoints := w.writeEndpoints()
	selectors := w.writeSelectors()
	var tables Bits
	for _, symbols := range []int{257, e.Endpoints, e.Selectors + e.History + 1, 64} {
		putTable(&tables, symbols)
	}
	tables.Put(e.History, 13)

	global := appendWords(nil, le, e.Endpoints|e.Selectors<<16, len(endpoints), len(selectors), len(tables.Bytes), 0)
	var levels [][]byte
	for level := range shape.levels() {
		width, height := max(shape.Width>>level, 1), max(shape.Height>>level, 1)
		var data []byte
		for range shape.images() * max(shape.Depth>>level, 1) {
			slice, colour := w.writeSlice(width, height)
			global = appendWords(global, le, 0, len(data), len(slice))
			data = append(data, slice...)
			slice = nil
			if e.Alpha {
				var alpha []byte
				slice, alpha = w.writeSlice(width, height)
				for at := 0; at < len(colour); at += 4 {
					colour[at+3] = alpha[at+1]
				}
			}
			global = appendWords(global, le, min(len(slice), 1)*len(data), len(slice))
			data = append(data, slice...)
			texels = append(texels, colour...)
		}
		levels = append(levels, data)
	}
	k.Model = 163
	k.Scheme = 1
	k.Global = slices.Concat(global, endpoints, selectors, tables.Bytes)
	k.Encode = func([]byte) (level []byte) { // which is asked for the smallest first
		level = levels[len(levels)-1]
		levels = levels[:len(levels)-1]
		return level
	}
	shape.Format = vk.FormatETC2R8G8B8UnormBlock
	return Patch(k.Write(shape.Flat()), 12, 0), texels
}

// A table gives its first symbol a code of one bit, and all the others codes of one length, which it writes as runs.
func codeLength(symbols int) int { return 1 + max(bits.Len(uint(symbols-1)), 1) }

func putCode(out *Bits, code, length int) {
	out.Put(int(bits.Reverse32(uint32(code))>>(32-length)), length)
}

func putSymbol(out *Bits, symbol, symbols int) {
	if symbol == 0 {
		out.Put(0, 1)
	} else {
		putCode(out, 1<<(codeLength(symbols)-1)+symbol-1, codeLength(symbols))
	}
}

func putTable(out *Bits, symbols int) {
	const unused = 14 + 4 // so that there are both kinds of run of zeros
	out.Put(symbols+unused, 14)
	out.Put(21, 5)
	for range 21 {
		out.Put(5, 3)
	}
	putCode(out, 1, 5)
	for left := symbols - 1; left > 0; {
		count := min(left, 134)
		switch {
		case left == symbols-1 || left < 3:
			putCode(out, codeLength(symbols), 5)
			left--
		case left < 7:
			putCode(out, 19, 5)
			out.Put(count-3, 2)
			left -= count
		default:
			putCode(out, 20, 5)
			out.Put(count-7, 7)
			left -= count
		}
	}
	putCode(out, 18, 5)
	out.Put(14-11, 7)
	putCode(out, 17, 5)
	out.Put(4-3, 3)
}

func putCount(out *Bits, count, pieceBits int) {
	for more := true; more; count >>= pieceBits {
		more = count>>pieceBits > 0
		out.Put(count, pieceBits)
		out.Put(map[bool]int{true: 1}[more], 1)
	}
}

func (w *etc1sWriter) writeEndpoints() []byte {
	var out Bits
	sizes := [...]int{32, 40, 70, 8} // which differ, so that using the wrong table shows
	for _, symbols := range sizes {
		putTable(&out, symbols)
	}
	out.Put(map[bool]int{true: 1}[w.Grey], 1)
	base := [3]int{16, 16, 16}
	intensity := 0
	for range w.Endpoints {
		change := w.random.IntN(8)
		putSymbol(&out, change, 8)
		intensity = (intensity + change) % 8
		small := []int{2, 5, 9, 13, 18, 24, 33, 47}[intensity]
		large := []int{8, 17, 29, 42, 60, 80, 106, 183}[intensity]
		var palette [4][3]byte
		for c := range base {
			if c > 0 && w.Grey {
				base[c] = base[0]
			} else {
				change = w.random.IntN(32)
				putSymbol(&out, change, sizes[min(base[c]/10, 1)+base[c]/22])
				base[c] = (base[c] + change) % 32
			}
			for shade, step := range []int{-large, -small, small, large} {
				palette[shade][c] = byte(min(max((base[c]<<3|base[c]>>2)+step, 0), 255))
			}
		}
		w.palettes = append(w.palettes, palette)
	}
	return out.Bytes
}

func (w *etc1sWriter) writeSelectors() []byte {
	var out Bits
	out.Put(map[bool]int{true: 4}[w.PlainSelectors], 3)
	if !w.PlainSelectors {
		putTable(&out, 256)
	}
	for n := range w.Selectors {
		var rows [4]int
		for texel := 0; texel < 16; { // every set of shades comes up
			if shade := w.random.IntN(4); (1+n%15)>>shade&1 != 0 {
				rows[texel/4] |= shade << (texel % 4 * 2)
				texel++
			}
		}
		for y, row := range rows {
			if n == 0 || w.PlainSelectors {
				out.Put(row, 8)
			} else {
				putSymbol(&out, row^w.selectors[n-1][y], 256)
			}
		}
		w.selectors = append(w.selectors, rows)
	}
	return out.Bytes
}

func (w *etc1sWriter) writeSlice(width, height int) (data, texels []byte) {
	var out Bits
	across, down := (width+3)/4, (height+3)/4
	texels = make([]byte, 4*width*height)
	endpoints := make([]int, across*down)
	squares := map[[2]int]int{}
	var square, squareRun, endpoint, selectorRun int
	history := make([]int, w.History)
	rover := w.History / 2
	for n := range endpoints {
		x, y := n%across, n/across
		if x%2 == 0 && y%2 == 0 {
			switch left := (across+1)/2 - x/2; {
			case squareRun > 0:
				squareRun--
			case x > 0 && left >= 3 && w.random.IntN(3) == 0:
				// What suits the square to the left suits the rest of its row.
				squareRun = 2 + w.random.IntN(left-2)
				putSymbol(&out, 256, 257)
				putCount(&out, squareRun-2, 4)
			default:
				square = 0
				for corner := 0; corner < 4; {
					// Prediction 0 needs a block to the left, 1 a block above, 2 both, and 3 neither.
					p := w.random.IntN(4)
					hasLeft, hasAbove := x+corner%2 > 0, y+corner/2 > 0
					legal := p == 3 || (p == 1 || hasLeft) && (p == 0 || hasAbove)
					if w.Careless || legal {
						square |= p << (2 * corner)
						corner++
					}
				}
				putSymbol(&out, square, 257)
			}
			squares[[2]int{x, y}] = square
		}
		switch prediction := squares[[2]int{x &^ 1, y &^ 1}] >> (y%2*4 + x%2*2) & 3; prediction {
		case 1, 2:
			endpoint = endpoints[max(n-across+1-prediction, 0)]
		case 3:
			change := w.random.IntN(w.Endpoints)
			putSymbol(&out, change, w.Endpoints)
			endpoint = (endpoint + change) % w.Endpoints
		}
		endpoints[n] = endpoint

		symbols := w.Selectors + w.History + 1
		selector := w.random.IntN(w.Selectors)
		switch way := w.random.IntN(20); {
		case selectorRun > 0:
			selector = history[0]
			selectorRun--
		case w.History > 0 && way == 0:
			putSymbol(&out, symbols-1, symbols)
			count := w.random.IntN(6) + w.random.IntN(30)/29*200
			putSymbol(&out, min(count, 63), 64)
			if count >= 63 {
				putCount(&out, count, 7)
			}
			selector = history[0]
			selectorRun = count + 2
		case w.History > 0 && way < 10:
			place := w.random.IntN(w.History)
			putSymbol(&out, w.Selectors+place, symbols)
			selector = history[place]
			history[place] = history[place/2]
			history[place/2] = selector
		default:
			putSymbol(&out, selector, symbols)
			if w.History > 0 {
				history[rover] = selector
				rover++
				if rover == w.History {
					rover = w.History / 2
				}
			}
		}
		for texel := range 16 {
			if u, v := 4*x+texel%4, 4*y+texel/4; u < width && v < height {
				shade := w.selectors[selector][texel/4] >> (texel % 4 * 2) & 3
				colour := w.palettes[endpoint][shade]
				copy(texels[4*(v*width+u):], []byte{colour[0], colour[1], colour[2], 255})
			}
		}
	}
	return out.Bytes, texels
}
