package mip

// Along a long odd side, a new texel takes almost exactly half from the middle one of three. The other half moves from
// the first to the last as it goes along. Taking that for exact spares two multiplications in three, and from this
// length on it is wrong by less than half a step. An even side is the case in which nothing moves.
const longSide = 255

const (
	shareBits = 15            // of fraction, in the share that has moved
	blendBits = shareBits + 1 // of fraction, in the average that blend returns
)

func isEvenOrLong(side int) bool { return side%2 == 0 || side >= longSide }

// drift is how much of the moving half lies with the last of three texels, with 32 more bits of fraction.
type drift struct{ moved, step uint64 }

// driftAt returns the drift at a new texel, along a side of the level above.
func driftAt(at, side int) drift {
	if side%2 == 0 {
		return drift{}
	}
	const whole = 1 << (shareBits + 32)
	step := whole / uint64(side/2+1)
	return drift{moved: uint64(at+1) * step, step: step}
}

// next returns the share that has moved, and goes on to the next texel.
func (d *drift) next() uint64 {
	moved := d.moved >> 32
	d.moved += d.step
	return moved
}

// blend returns the average of three, with blendBits of fraction. It can serve two numbers of 16 bits at once, one in
// each half of a word: where last-first borrows from the upper half, the sum pays that back.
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

	// Each routine averages the rows into these columns, and then each three columns into a texel. They are here so
	// that no routine has to clear its own.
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
	down := driftAt(from, in.Height)
	across := driftAt(0, in.Width)
	for y := from; y < to; y++ {
		// At an even height the third row has no share, and need only exist.
		rows := [3][]byte{in.row(2*y, 0), in.row(2*y+1, 0), in.row(2*y+1+in.Height%2, 0)}
		made := out.row(y, 0)[:4*out.Width]
		p.down = down.next()
		for at := 0; at < len(made); at += len(madeRun{}) {
			p.across = drift{moved: across.moved + uint64(at/4)*across.step, step: across.step}
			left := 4*in.Width - 2*at // bytes of each row above
			if left >= len(oddRun{}) {
				p.rows = [3]*oddRun{(*oddRun)(rows[0][2*at:]), (*oddRun)(rows[1][2*at:]), (*oddRun)(rows[2][2*at:])}
				f.averageRun(t, (*madeRun)(made[at:]), &p)
				continue
			}
			// The end of a row is copied into a whole run. Opaque padding leaves the choice of routine to the texels.
			for n, row := range rows {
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

// averageRun takes the quickest routine that suits a patch. Where all is opaque, weights make no difference.
func (f *Filter) averageRun(t *byteTables, made *madeRun, p *patch) {
	isWeighted := f.Weighted && !p.isOpaque()
	switch {
	case isWeighted:
		t.averageWeighted(made, p)
	case !f.Format.IsSRGB():
		averagePlain(made, p)
	case f.Weighted || p.isOpaque(): // a weighted patch that comes here has been found opaque
		t.averageOpaque(made, p)
	default:
		t.averageUnweighted(made, p)
	}
}

func (p *patch) isOpaque() bool {
	// A row of a patch is four of the runs that isOpaque takes, and one more texel.
	const size = len(run{})
	for _, r := range p.rows {
		if !isOpaque((*run)(r[:])) || !isOpaque((*run)(r[size:])) {
			return false
		}
		if !isOpaque((*run)(r[2*size:])) || !isOpaque((*run)(r[3*size:])) || r[4*size+3] != 255 {
			return false
		}
	}
	return true
}

// These keep the low 8 or 16 bits of each half of a word.
const (
	twoBytes  = 0x000000FF000000FF
	twoShorts = 0x0000FFFF0000FFFF
)

// splitChannels returns a texel's channels 0 and 2 in the halves of one word, and 1 and 3 in those of another.
func splitChannels(texel uint32) (even, odd uint64) {
	spread := uint64(texel) | uint64(texel)<<16
	return spread & twoBytes, spread >> 8 & twoBytes
}

// joinChannels is the reverse of splitChannels.
func joinChannels(even, odd uint64) uint32 {
	both := even | odd<<8
	return uint32(both | both>>16)
}

// averagePlain needs no table, and works on two channels in each word.
func averagePlain(made *madeRun, p *patch) {
	const (
		columnBits = 8 // of fraction, which with a byte make the 16 bits that blend can take
		madeBits   = columnBits + blendBits
		halves     = (1<<32 | 1) << (madeBits - 1) // for rounding
	)
	evens, odds := &p.sums[0], &p.sums[1] // of the channels
	u, m, l := p.rows[0], p.rows[1], p.rows[2]
	down := p.down
	for i := range oddRunColumns {
		upperEven, upperOdd := splitChannels(le.Uint32(u[4*i : 4*i+4]))
		middleEven, middleOdd := splitChannels(le.Uint32(m[4*i : 4*i+4]))
		lowerEven, lowerOdd := splitChannels(le.Uint32(l[4*i : 4*i+4]))
		evens[i] = blend(upperEven, middleEven, lowerEven, down) >> (blendBits - columnBits) & twoShorts
		odds[i] = blend(upperOdd, middleOdd, lowerOdd, down) >> (blendBits - columnBits) & twoShorts
	}
	// Here and below, the drift is taken apart so that it stays in registers.
	moved, step := p.across.moved, p.across.step
	for i := 0; i < oddRunColumns-2; i += 2 {
		share := moved >> 32
		even := (blend(evens[i], evens[i+1], evens[i+2], share) + halves) >> madeBits & twoBytes
		odd := (blend(odds[i], odds[i+1], odds[i+2], share) + halves) >> madeBits & twoBytes
		le.PutUint32(made[2*i:2*i+4], joinChannels(even, odd))
		moved += step
	}
}

// averageOpaque averages colour in linear light, and leaves alpha at 255. Red and green share a word.
func (t *byteTables) averageOpaque(made *madeRun, p *patch) {
	redGreens, blues := &p.sums[0], &p.sums[1]
	u, m, l := p.rows[0], p.rows[1], p.rows[2]
	down := p.down
	// Using each pointer here takes its check for nil out of the loops.
	_, _, _, _, _ = t.low[0], made[0], u[0], m[0], l[0]
	for at := 0; at < len(u); at += 4 {
		column := uint(at) / 4
		redGreen := blend(t.redGreen(u, at), t.redGreen(m, at), t.redGreen(l, at), down)
		redGreens[column] = redGreen >> blendBits & twoShorts
		blue := blend(t.low[u[at+2]], t.low[m[at+2]], t.low[l[at+2]], down)
		blues[column] = blue >> blendBits
	}
	moved, step := p.across.moved, p.across.step
	for i := 0; i < oddRunColumns-2; i += 2 {
		// An average of light fills 32 bits, of which the top ones find its byte.
		const toCode = lightBits + blendBits - codeBits
		share := moved >> 32
		redGreen := blend(redGreens[i], redGreens[i+1], redGreens[i+2], share)
		blue := blend(blues[i], blues[i+1], blues[i+2], share)
		made[2*i] = t.codes[uint32(redGreen)>>toCode]
		made[2*i+1] = t.codes[redGreen>>(32+toCode)]
		made[2*i+2] = t.codes[uint32(blue)>>toCode]
		made[2*i+3] = 255
		moved += step
	}
}

// redGreen returns the light of a texel's first two channels, one in each half of a word.
func (t *byteTables) redGreen(r *oddRun, at int) uint64 { return t.low[r[at]] + t.high[r[at+1]] }

// averageUnweighted averages colour in linear light, and the fourth channel apart from it.
func (t *byteTables) averageUnweighted(made *madeRun, p *patch) {
	var plain madeRun
	averagePlain(&plain, p)
	t.averageOpaque(made, p)
	for at := 3; at < len(made); at += 4 {
		made[at] = plain[at]
	}
}

// averageWeighted averages colour in linear light, where each texel counts by its alpha.
func (t *byteTables) averageWeighted(made *madeRun, p *patch) {
	// A weight is a texel's share times its alpha. Without its lowest bits, a column's total has 16, so that light
	// times weight fits half a word.
	const (
		droppedBits = 8
		weightBits  = 2*blendBits - droppedBits // of fraction, once the columns are blended too
	)
	reds, greens, blues := &p.sums[0], &p.sums[1], &p.sums[2]
	weights := &p.sums[3]
	u, m, l := p.rows[0], p.rows[1], p.rows[2]
	// Using each pointer here takes its check for nil out of the loops.
	_, _, _, _, _ = t.low[0], made[0], u[0], m[0], l[0]
	upperShare := 1<<shareBits - p.down
	lowerShare := p.down
	for at := 0; at < len(u); at += 4 {
		column := uint(at) / 4
		wu := upperShare * uint64(u[at+3]) >> droppedBits
		wm := uint64(m[at+3]) << (shareBits - droppedBits)
		wl := lowerShare * uint64(l[at+3]) >> droppedBits
		weights[column] = wu + wm + wl
		blues[column] = wu*t.low[u[at+2]] + wm*t.low[m[at+2]] + wl*t.low[l[at+2]]

		// Red and green fill their halves here, so each needs a word of its own for the next step.
		redGreen := wu*t.redGreen(u, at) + wm*t.redGreen(m, at) + wl*t.redGreen(l, at)
		reds[column] = uint64(uint32(redGreen))
		greens[column] = redGreen >> 32
	}
	anyHidden := false
	moved, step := p.across.moved, p.across.step
	for i := 0; i < oddRunColumns-2; i += 2 {
		share := moved >> 32
		weight := blend(weights[i], weights[i+1], weights[i+2], share)
		made[2*i+3] = uint8((weight + 1<<(weightBits-1)) >> weightBits)
		if weight == 0 {
			anyHidden = true
			weight = 1 // any will do, since its colour is replaced below
		}
		// Sums have 48 bits, which a float divides faster than a whole number does.
		const toCode = 1.0 / (1 << (lightBits - codeBits))
		scale := toCode / float64(int64(weight))
		made[2*i] = t.scaledCode(blend(reds[i], reds[i+1], reds[i+2], share), scale)
		made[2*i+1] = t.scaledCode(blend(greens[i], greens[i+1], greens[i+2], share), scale)
		made[2*i+2] = t.scaledCode(blend(blues[i], blues[i+1], blues[i+2], share), scale)
		moved += step
	}
	if !anyHidden {
		return
	}
	// A texel that covers nothing visible gets the plain average of the colours there. averageOpaque uses only the
	// first two of the patch's sums, so the weights outlast it.
	var plain madeRun
	t.averageOpaque(&plain, p)
	across := p.across
	for i := 0; i < oddRunColumns-2; i += 2 {
		share := across.next()
		if blend(weights[i], weights[i+1], weights[i+2], share) == 0 {
			copy(made[2*i:2*i+3], plain[2*i:])
		}
	}
}

// scaledCode returns the byte for a weighted sum of light, given the scale that makes it an index of codes.
func (t *byteTables) scaledCode(sum uint64, scale float64) uint8 {
	// A signed number converts to a float and back in one instruction each way, which an unsigned one may not.
	index := int64(float64(int64(sum)) * scale)
	return t.codes[uint64(index)%(1<<codeBits)]
}
