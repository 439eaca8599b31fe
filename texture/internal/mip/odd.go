package mip

// Along a long odd side, a new texel takes almost exactly half from the middle one of three. The other half moves from
// the first to the last as it goes along. Taking that for exact spares two multiplications in three, and from this
// length on it is wrong by less than half a step. An even side is the case in which nothing moves.
const longSide = 255

// shareBits is the fraction of the share that has moved.
const shareBits = 15

func isEvenOrLong(side int) bool { return side%2 == 0 || side >= longSide }

// drift is how much of the moving half lies with the last of three texels, with 32 more bits of fraction.
type drift struct{ moved, step uint64 }

func driftAt(at, side int) drift {
	if side%2 == 0 {
		return drift{}
	}
	step := 1 << (shareBits + 32) / uint64(side/2+1)
	return drift{moved: uint64(at+1) * step, step: step}
}

func (d *drift) next() uint64 {
	moved := d.moved >> 32
	d.moved += d.step
	return moved
}

// blend returns twice the average of three, with shareBits of fraction. It serves two lanes of 16 bits at once: a
// borrow from the upper one is paid back by the sum.
func blend(first, middle, last, moved uint64) uint64 {
	return (first+middle)<<shareBits + (last-first)*moved
}

// Rows are averaged in runs too. The last column under one run of new texels is the first under the next.
const oddRunTexels, oddRunColumns = 32, 2*oddRunTexels + 1

type (
	oddRun  = [4 * oddRunColumns]byte
	madeRun = [4 * oddRunTexels]byte
)

// patch is the three rows under a run of new texels.
type patch struct {
	rows   [3]*oddRun
	down   uint64 // the share that has moved to the last row
	across drift

	// sums holds each column's vertical average. It is here so that no routine has to clear its own.
	sums [4][oddRunColumns]uint64
}

// averageBytes is average for sides that are even or long, in whole numbers.
func (f *Filter) averageBytes(out, in *Image, from, to int) {
	t := f.tables()
	var short struct {
		made madeRun
		rows [3]oddRun
	}
	var p patch
	down, across := driftAt(from, in.Height), driftAt(0, in.Width)
	for y := from; y < to; y++ {
		// At an even height the third row has no share, and need only exist.
		rows := [3][]byte{in.row(2*y, 0), in.row(2*y+1, 0), in.row(2*y+1+in.Height%2, 0)}
		made := out.row(y, 0)[:4*out.Width]
		p.down = down.next()
		for at := 0; at < len(made); at += len(madeRun{}) {
			p.across = drift{moved: across.moved + uint64(at/4)*across.step, step: across.step}
			left := 4*in.Width - 2*at
			if left >= len(oddRun{}) {
				p.rows = [3]*oddRun{(*oddRun)(rows[0][2*at:]), (*oddRun)(rows[1][2*at:]), (*oddRun)(rows[2][2*at:])}
				f.averageRun(t, (*madeRun)(made[at:]), &p)
				continue
			}
			for n, row := range rows {
				// Opaque padding leaves the choice of routine to the texels.
				short.rows[n] = opaqueRun
				copy(short.rows[n][:], row[2*at:][:left])
				p.rows[n] = &short.rows[n]
			}
			f.averageRun(t, &short.made, &p)
			copy(made[at:], short.made[:])
		}
	}
}

var opaqueRun = func() (r oddRun) {
	for at := range r {
		r[at] = 255
	}
	return r
}()

func (f *Filter) averageRun(t *byteTables, made *madeRun, p *patch) {
	isWeighted := f.Weighted && !p.isOpaque()
	switch {
	case isWeighted:
		t.averageWeighted(made, p)
	case !f.Format.IsSRGB():
		averagePlain(made, p)
	case f.Weighted || p.isOpaque():
		t.averageOpaque(made, p)
	default:
		t.averageUnweighted(made, p)
	}
}

func (p *patch) isOpaque() bool {
	const size = len(run{})
	for _, r := range p.rows {
		firstHalf := isOpaque((*run)(r[:])) && isOpaque((*run)(r[size:]))
		if !firstHalf || !isOpaque((*run)(r[2*size:])) || !isOpaque((*run)(r[3*size:])) || r[4*size+3] != 255 {
			return false
		}
	}
	return true
}

// lowHalves keeps the 16 bits of each of two lanes.
const lowHalves = 0x0000FFFF0000FFFF

// averagePlain needs no table, and works on two channels in each word.
func averagePlain(made *madeRun, p *patch) {
	const bytes, half = 0x000000FF000000FF, 0x0080000000800000
	spread := func(r *oddRun, at int) uint64 {
		texel := uint64(le.Uint32(r[at : at+4]))
		return texel | texel<<16
	}
	evens, odds := &p.sums[0], &p.sums[1] // of the channels
	u := p.rows[0]
	m := p.rows[1]
	l := p.rows[2]
	down := p.down
	for i := range oddRunColumns {
		a, b, c := spread(u, 4*i), spread(m, 4*i), spread(l, 4*i)
		evens[i] = blend(a&bytes, b&bytes, c&bytes, down) >> 8 & lowHalves
		odds[i] = blend(a>>8&bytes, b>>8&bytes, c>>8&bytes, down) >> 8 & lowHalves
	}
	moved, step := p.across.moved, p.across.step
	for i := 0; i < oddRunColumns-2; i += 2 {
		even := (blend(evens[i], evens[i+1], evens[i+2], moved>>32) + half) >> 24 & bytes
		odd := (blend(odds[i], odds[i+1], odds[i+2], moved>>32) + half) >> 24 & bytes
		both := even | odd<<8
		le.PutUint32(made[2*i:2*i+4], uint32(both|both>>16))
		moved += step
	}
}

// averageOpaque averages colour in linear light, and leaves alpha at 255. Red and green share a word.
func (t *byteTables) averageOpaque(made *madeRun, p *patch) {
	redGreens, blues := &p.sums[0], &p.sums[1]
	u := p.rows[0]
	m := p.rows[1]
	l := p.rows[2]
	down := p.down
	// takes the checks for nil out of the loops
	_ = t.low[0]
	_ = made[0]
	_ = u[0]
	_ = m[0]
	_ = l[0]
	for at := 0; at < len(u); at += 4 {
		redGreen := blend(t.redGreen(u, at), t.redGreen(m, at), t.redGreen(l, at), down)
		redGreens[uint(at)/4] = redGreen >> (shareBits + 1) & lowHalves
		blues[uint(at)/4] = blend(t.low[u[at+2]], t.low[m[at+2]], t.low[l[at+2]], down) >> (shareBits + 1)
	}
	moved, step := p.across.moved, p.across.step
	for i := 0; i < oddRunColumns-2; i += 2 {
		const shift = shareBits + 1 + lightBits - codeBits
		redGreen := blend(redGreens[i], redGreens[i+1], redGreens[i+2], moved>>32)
		blue := blend(blues[i], blues[i+1], blues[i+2], moved>>32)
		made[2*i] = t.codes[uint32(redGreen)>>shift]
		made[2*i+1] = t.codes[redGreen>>(32+shift)]
		made[2*i+2] = t.codes[uint32(blue)>>shift]
		made[2*i+3] = 255
		moved += step
	}
}

func (t *byteTables) redGreen(r *oddRun, at int) uint64 { return t.low[r[at]] + t.high[r[at+1]] }

func (t *byteTables) averageUnweighted(made *madeRun, p *patch) {
	var plain madeRun
	averagePlain(&plain, p)
	t.averageOpaque(made, p)
	for at := 3; at < len(made); at += 4 {
		made[at] = plain[at]
	}
}

func (t *byteTables) averageWeighted(made *madeRun, p *patch) {
	reds := &p.sums[0]
	greens := &p.sums[1]
	blues := &p.sums[2]
	weights := &p.sums[3]
	u, m, l := p.rows[0], p.rows[1], p.rows[2]
	// takes the checks for nil out of the loops
	_ = t.low[0]
	_ = made[0]
	_ = u[0]
	_ = m[0]
	_ = l[0]
	first := 1<<shareBits - p.down
	last := p.down
	for at := 0; at < len(u); at += 4 {
		// A weight keeps 16 bits of a texel's share times its alpha, so that light times weight fits a lane.
		a := first * uint64(u[at+3]) >> 8
		b := uint64(m[at+3]) << (shareBits - 8)
		c := last * uint64(l[at+3]) >> 8
		weights[uint(at)/4] = a + b + c
		blues[uint(at)/4] = a*t.low[u[at+2]] + b*t.low[m[at+2]] + c*t.low[l[at+2]]
		redGreen := a*t.redGreen(u, at) + b*t.redGreen(m, at) + c*t.redGreen(l, at)
		reds[uint(at)/4] = uint64(uint32(redGreen))
		greens[uint(at)/4] = redGreen >> 32
	}
	anyHidden := false
	moved, step := p.across.moved, p.across.step
	for i := 0; i < oddRunColumns-2; i += 2 {
		weight := blend(weights[i], weights[i+1], weights[i+2], moved>>32)
		made[2*i+3] = uint8((weight + 1<<23) >> 24)
		if weight == 0 {
			anyHidden = true
			weight = 1
		}
		// Sums have 48 bits, which a float divides faster than a whole number does.
		scale := 1.0 / (1 << (lightBits - codeBits)) / float64(int64(weight))
		made[2*i] = t.scaled(blend(reds[i], reds[i+1], reds[i+2], moved>>32), scale)
		made[2*i+1] = t.scaled(blend(greens[i], greens[i+1], greens[i+2], moved>>32), scale)
		made[2*i+2] = t.scaled(blend(blues[i], blues[i+1], blues[i+2], moved>>32), scale)
		moved += step
	}
	if !anyHidden {
		return
	}
	// A texel that covers nothing visible gets the plain average of the colours there.
	var plain madeRun
	t.averageOpaque(&plain, p)
	across := p.across
	for i := 0; i < oddRunColumns-2; i += 2 {
		if blend(weights[i], weights[i+1], weights[i+2], across.next()) == 0 {
			copy(made[2*i:2*i+3], plain[2*i:])
		}
	}
}

func (t *byteTables) scaled(sum uint64, scale float64) uint8 {
	return t.codes[uint64(int64(float64(int64(sum))*scale))%(1<<codeBits)]
}
