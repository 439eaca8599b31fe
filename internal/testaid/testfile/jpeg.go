package testfile

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"image"
	"math"
	"math/bits"
	"slices"
)

// JPEG says how to write a file.
type JPEG struct {
	Sampling  [][2]int // of each component, across and down
	IDs       string   // zero means 1, 2, 3 and 4
	Segments  []byte   // go first
	Scans     []Scan   // zero means one sequential scan of everything
	Restart   int
	Quantiser byte // of every coefficient; zero means 1, which loses no more than rounding does
	// StandardTables uses those of annex K, and leaves them out.
	Progressive, StandardTables bool
}

// Scan is one pass. Sequential ones name only their components.
type Scan struct {
	Components           []int
	From, To, Was, Shift int
}

// Progression returns scans that use every feature of progressive coding.
func Progression(components int) (scans []Scan) {
	all := []int{0, 1, 2, 3}[:components]
	scans = append(scans, Scan{Components: all, Shift: 1})
	for c := range components {
		one := all[c : c+1]
		scans = append(scans,
			Scan{Components: one, From: 1, To: 5, Shift: 2},
			Scan{Components: one, From: 6, To: 63, Shift: 2},
			Scan{Components: one, From: 1, To: 63, Was: 2, Shift: 1},
			Scan{Components: one, Was: 1},
			Scan{Components: one, From: 1, To: 63, Was: 1},
		)
	}
	return scans
}

// Segment returns a marker with its length and content.
func Segment(marker byte, body ...byte) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{0xFF, marker}, uint16(len(body)+2)), body...)
}

type jpegWriter struct {
	JPEG
	out        []byte
	used       int // bits of the last byte
	codes      [2][256][2]int
	emptyRun   int
	owed       []int // bits of correction that follow the run of empty blocks
	predictors [4]int
}

// Write encodes a picture. sample gives a component's value at a place measured in texels, whose centres lie at halves.
func (j JPEG) Write(width, height int, sample func(component int, x, y float64) float64) []byte {
	w := &jpegWriter{JPEG: j, out: slices.Concat([]byte{0xFF, 0xD8}, j.Segments)}
	w.IDs = cmp.Or(j.IDs, "\x01\x02\x03\x04")
	w.Quantiser = cmp.Or(j.Quantiser, 1)
	frame := []byte{8, byte(height >> 8), byte(height), byte(width >> 8), byte(width), byte(len(j.Sampling))}
	most := [2]int{}
	for c, s := range j.Sampling {
		frame = append(frame, w.IDs[c], byte(s[0]<<4|s[1]), 0)
		most = [2]int{max(most[0], s[0]), max(most[1], s[1])}
	}
	w.out = slices.Concat(w.out, Segment(0xDB, append([]byte{0}, bytes.Repeat([]byte{w.Quantiser}, 64)...)...),
		Segment(map[bool]byte{false: 0xC0, true: 0xC2}[j.Progressive], frame...),
		Segment(0xDD, byte(j.Restart>>8), byte(j.Restart)))
	w.writeTables()
	if j.Scans == nil {
		j.Scans = []Scan{{Components: []int{0, 1, 2, 3}[:len(j.Sampling)]}}
	}
	for _, s := range j.Scans {
		if !j.Progressive {
			s.To = 63
		}
		w.writeScan(s, [2]int{width, height}, most, sample)
	}
	return append(w.out, 0xFF, 0xD9)
}

func (w *jpegWriter) writeTables() {
	own := []byte{0, 0, 2, 3, 4, 6, 8, 10, 12, 14, 0, 20, 0, 27, 0, 150} // a code for every symbol
	for n := range 256 {
		own = append(own, byte(n))
	}
	slices.SortStableFunc(own[16:], func(a, b byte) int { return int(a>>4+3*(a&15)) - int(b>>4+3*(b&15)) })
	for class, table := range [2][]byte{
		append([]byte{0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0}, 11, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10), own,
	} {
		if w.StandardTables {
			file := Picture("jpeg", image.NewGray(image.Rect(0, 0, 1, 1)))
			table = file[bytes.Index(file, []byte{0xFF, 0xC4})+5+class*(17+12):]
		} else {
			w.out = append(w.out, Segment(0xC4, append([]byte{byte(class << 4)}, table...)...)...)
		}
		next := 0
		symbols := table[16:]
		for n, count := range table[:16] {
			for _, symbol := range symbols[:count] {
				w.codes[class][symbol] = [2]int{next, n + 1}
				next++
			}
			next *= 2
			symbols = symbols[count:]
		}
	}
}

func (w *jpegWriter) writeScan(s Scan, size, most [2]int, sample func(int, float64, float64) float64) {
	header := []byte{byte(len(s.Components))}
	for _, c := range s.Components {
		header = append(header, w.IDs[c], 0)
	}
	w.out = append(w.out, Segment(0xDA, append(header, byte(s.From), byte(s.To), byte(s.Was<<4|s.Shift))...)...)
	scale := [2]int{1, 1}
	if len(s.Components) == 1 {
		scale = w.Sampling[s.Components[0]]
	}
	across := (size[0]*scale[0]-1)/(8*most[0]) + 1
	down := (size[1]*scale[1]-1)/(8*most[1]) + 1
	for unit := range across * down {
		if w.Restart > 0 && unit > 0 && unit%w.Restart == 0 {
			w.endInterval()
			w.out = append(w.out, 0xFF, 0xD0+byte(unit/w.Restart-1)%8)
		}
		for _, c := range s.Components {
			own := w.Sampling[c]
			h, v := own[0]/scale[0], own[1]/scale[1]
			for n := range h * v {
				left, top := 8*(unit%across*h+n%h), 8*(unit/across*v+n/h)
				w.writeBlock(s, c, w.transform(func(x, y int) float64 {
					return sample(c, (float64(left+x)+0.5)*float64(most[0])/float64(own[0]),
						(float64(top+y)+0.5)*float64(most[1])/float64(own[1]))
				}))
			}
		}
	}
	w.endInterval()
}

// transform returns a block's coefficients in zigzag order.
func (w *jpegWriter) transform(sample func(x, y int) float64) (coefficients [64]int) {
	var basis, samples, rows [8][8]float64
	places := make([]int, 64)
	for n := range places {
		u, x := n/8, n%8
		places[n] = n
		angle := float64((2*x+1)*u) * math.Pi / 16
		divisor := 2.0
		if u == 0 {
			divisor = math.Sqrt(8)
		}
		basis[u][x] = math.Cos(angle) / divisor
		samples[u][x] = sample(x, u) - 128
	}
	rank := func(n int) int { return (n/8+n%8)*8 + [2]int{n % 8, n / 8}[(n/8+n%8)%2] }
	slices.SortFunc(places, func(a, b int) int { return rank(a) - rank(b) })
	for n := range 512 {
		rows[n/64][n/8%8] += basis[n/8%8][n%8] * samples[n/64][n%8]
	}
	for k, place := range places {
		var sum float64
		for y := range 8 {
			sum += basis[place/8][y] * rows[y][place%8]
		}
		coefficients[k] = int(math.Round(sum / float64(w.Quantiser)))
	}
	return coefficients
}

func (w *jpegWriter) writeBlock(s Scan, c int, coefficients [64]int) {
	dc := coefficients[0] >> s.Shift
	if s.From == 0 && s.Was > 0 {
		w.put(dc, 1)
	} else if s.From == 0 {
		w.putNumber(0, 0, dc-w.predictors[c])
		w.predictors[c] = dc
	}
	if s.To == 0 {
		return
	}
	zeros := 0
	var passed [][2]int // each correction, after how many zeros
	release := func(before int) {
		for ; len(passed) > 0 && passed[0][0] < before; passed = passed[1:] {
			w.put(passed[0][1], 1)
		}
	}
	for _, coefficient := range coefficients[max(s.From, 1) : s.To+1] {
		switch value := coefficient / (1 << s.Shift); {
		case value == 0:
			zeros++
		case s.Was > 0 && value*value > 1:
			passed = append(passed, [2]int{zeros, value & 1})
		default:
			w.endRun()
			for done := 16; done <= zeros; done += 16 {
				w.putNumber(1, 15, 0)
				release(done)
			}
			w.putNumber(1, zeros%16, value)
			release(64)
			zeros = 0
		}
	}
	if zeros > 0 || len(passed) > 0 {
		for _, correction := range passed {
			w.owed = append(w.owed, correction[1])
		}
		w.emptyRun++
		if !w.Progressive || w.emptyRun == 0x7FFF {
			w.endRun()
		}
	}
}

func (w *jpegWriter) endRun() {
	if w.emptyRun > 0 {
		size := bits.Len(uint(w.emptyRun)) - 1
		w.putNumber(1, size, 0)
		w.put(w.emptyRun, size)
	}
	for _, bit := range w.owed {
		w.put(bit, 1)
	}
	w.emptyRun = 0
	w.owed = nil
}

func (w *jpegWriter) endInterval() {
	w.endRun()
	w.put(-1, (8-w.used)%8)
	w.predictors = [4]int{}
}

func (w *jpegWriter) putNumber(class, run, value int) {
	size := bits.Len(uint(max(value, -value)))
	code := w.codes[class][run<<4|size]
	w.put(code[0], code[1])
	w.put(value+min(cmp.Compare(value, 0), 0), size)
}

func (w *jpegWriter) put(value, count int) {
	for n := count - 1; n >= 0; n-- {
		if w.used == 0 {
			w.out = append(w.out, 0)
		}
		w.out[len(w.out)-1] |= byte(value>>n&1) << (7 - w.used)
		w.used = (w.used + 1) % 8
		if w.used == 0 && w.out[len(w.out)-1] == 0xFF {
			w.out = append(w.out, 0)
		}
	}
}
