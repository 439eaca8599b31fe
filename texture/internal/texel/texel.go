// Package texel turns the texels of plain colour formats into numbers, and back.
package texel

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// Value is a texel's channels in linear light. Alpha is last, and the others keep their order in memory.
type Value = [4]float64

// Alpha is the index of alpha in a Value.
const Alpha = 3

// coding is how a channel stores its number.
type coding uint8

const (
	absent coding = iota
	unorm8
	srgb8
	snorm8
	unorm16
	snorm16
	half
	float
)

// codingOf takes a component's numeric format and its bits. It returns absent for those that this package cannot read.
func codingOf(numeric string, bits uint32) coding {
	type numbers struct {
		numeric string
		bits    uint32
	}
	all := [...]numbers{
		unorm8:  {numeric: "UNORM", bits: 8},
		srgb8:   {numeric: "SRGB", bits: 8},
		snorm8:  {numeric: "SNORM", bits: 8},
		unorm16: {numeric: "UNORM", bits: 16},
		snorm16: {numeric: "SNORM", bits: 16},
		half:    {numeric: "SFLOAT", bits: 16},
		float:   {numeric: "SFLOAT", bits: 32},
	}
	found := slices.Index(all[:], numbers{numeric: numeric, bits: bits})
	if found < 0 {
		return absent
	}
	return coding(found)
}

// channel is where one number of a Value is stored.
type channel struct {
	coding coding
	offset int
}

// Format is how texels are stored.
type Format struct {
	Size     int  // of a texel, in bytes
	Colours  int  // the channels of a Value, from the first, that are stored and are not its last
	Blue     int  // which of three colours is blue
	HasAlpha bool // if not, a fourth channel is just data
	channels [4]channel
}

// Of describes a format whose channels are normalised 8-bit or 16-bit numbers, halves or floats. alpha names the
// component that is sampled as alpha, such as 'A'.
func Of(format vk.Format, alpha byte) (f Format, ok bool) {
	info, _ := format.Info()
	if info.Aspects != vk.ImageAspectColorBit || info.Chroma != "" || info.Compression != "" {
		return Format{}, false
	}
	f.Size = int(info.BlockSize)
	for n, component := range info.Components {
		c := channel{
			coding: codingOf(component.Numeric, component.Bits),
			offset: n * int(component.Bits) / 8,
		}
		if c.coding == absent {
			return Format{}, false
		}
		if info.PackedBits != 0 { // listed from the highest byte
			c.offset = f.Size - 1 - n
		}
		if c.coding == srgb8 && component.Name == 'A' { // the sRGB curve is only for colour
			c.coding = unorm8
		}
		// A fourth channel that is not sampled as alpha still goes last, unless a colour takes that place.
		isFourth := component.Name == 'A' && len(info.Components) == 4 && !isColour(alpha)
		if component.Name == alpha || isFourth {
			f.channels[Alpha] = c
			f.HasAlpha = component.Name == alpha
		} else {
			f.channels[f.Colours] = c
			f.Colours++
		}
	}
	slices.SortFunc(f.channels[:f.Colours], func(a, b channel) int { return a.offset - b.offset })
	if info.Components[0].Name != 'B' {
		f.Blue = 2
	}
	return f, true
}

func isColour(name byte) bool { return name == 'R' || name == 'G' || name == 'B' }

// IsSRGB reports whether colour is stored as sRGB codes.
func (f *Format) IsSRGB() bool { return f.channels[0].coding == srgb8 }

// IsUnorm reports whether colour runs from 0 to 1 in even steps.
func (f *Format) IsUnorm() bool {
	return f.channels[0].coding == unorm8 || f.channels[0].coding == unorm16
}

// IsFloat reports whether colour is stored as halves or floats.
func (f *Format) IsFloat() bool { return f.channels[0].coding == half || f.channels[0].coding == float }

// HasFourth reports whether there is a channel beside three of colour, be it alpha or data.
func (f *Format) HasFourth() bool { return f.Colours == 3 && f.channels[Alpha].coding != absent }

// IsFourBytes reports whether a texel is three bytes of sRGB or UNORM colour, and then one of UNORM.
func (f *Format) IsFourBytes() bool {
	c := f.channels[0].coding
	if c != srgb8 && c != unorm8 {
		return false
	}
	return f.channels == [4]channel{
		{coding: c, offset: 0},
		{coding: c, offset: 1},
		{coding: c, offset: 2},
		{coding: unorm8, offset: 3},
	}
}

// OnlyAlpha returns a format that reads and writes nothing else.
func (f Format) OnlyAlpha() Format {
	clear(f.channels[:Alpha])
	f.Colours = 0
	return f
}

// Load fills values from as many texels. Channels that the format lacks become 0.
func (f *Format) Load(values []Value, texels []byte) {
	if f.Colours < 3 || f.channels[Alpha].coding == absent {
		clear(values)
	}
	for n, c := range &f.channels {
		c.load(values, n, texels[c.offset:], f.Size)
	}
}

var le = binary.LittleEndian

// load fills number n of each value, from texels that lie step bytes apart.
func (c channel) load(values []Value, n int, in []byte, step int) {
	n &= 3 // which spares each loop a check
	switch c.coding {
	case unorm8:
		for i := range values {
			values[i][n] = float64(in[i*step]) * (1.0 / 255)
		}
	case srgb8:
		linear := &srgbTables().linear
		for i := range values {
			values[i][n] = linear[in[i*step]]
		}
	case snorm8:
		// The two lowest numbers of an SNORM both stand for -1.
		for i := range values {
			stored := int8(in[i*step])
			values[i][n] = float64(max(stored, -127)) * (1.0 / 127)
		}
	case unorm16:
		for i := range values {
			values[i][n] = float64(le.Uint16(in[i*step:])) * (1.0 / 65535)
		}
	case snorm16:
		for i := range values {
			stored := int16(le.Uint16(in[i*step:]))
			values[i][n] = float64(max(stored, -32767)) * (1.0 / 32767)
		}
	case half:
		for i := range values {
			values[i][n] = FromHalf(le.Uint16(in[i*step:]))
		}
	case float:
		for i := range values {
			stored := le.Uint32(in[i*step:])
			values[i][n] = float64(math.Float32frombits(stored))
		}
	case absent:
	}
}

// Store writes the nearest texels to the values.
func (f *Format) Store(texels []byte, values []Value) {
	// The commonest format is written in one pass, and the others in one for each channel.
	if f.IsSRGB() && f.IsFourBytes() {
		curve := srgbTables()
		for i := range values {
			v := &values[i]
			first := uint32(curve.nearest(v[0]))
			second := uint32(curve.nearest(v[1]))
			third := uint32(curve.nearest(v[2]))
			alpha := uint32(quantise(v[Alpha], 0, 255))
			le.PutUint32(texels[4*i:4*i+4], first|second<<8|third<<16|alpha<<24)
		}
		return
	}
	for n, c := range &f.channels {
		c.store(texels[c.offset:], f.Size, values, n)
	}
}

// store is the reverse of load.
func (c channel) store(out []byte, step int, values []Value, n int) {
	n &= 3
	switch c.coding {
	case unorm8:
		for i := range values {
			out[i*step] = uint8(quantise(values[i][n], 0, 255))
		}
	case srgb8:
		tables := srgbTables()
		for i := range values {
			out[i*step] = tables.nearest(values[i][n])
		}
	case snorm8:
		for i := range values {
			out[i*step] = uint8(quantise(values[i][n], -1, 127))
		}
	case unorm16:
		for i := range values {
			stored := quantise(values[i][n], 0, 65535)
			le.PutUint16(out[i*step:], uint16(stored))
		}
	case snorm16:
		for i := range values {
			stored := quantise(values[i][n], -1, 32767)
			le.PutUint16(out[i*step:], uint16(stored))
		}
	case half:
		for i := range values {
			le.PutUint16(out[i*step:], ToHalf(values[i][n]))
		}
	case float:
		for i := range values {
			stored := math.Float32bits(float32(values[i][n]))
			le.PutUint32(out[i*step:], stored)
		}
	case absent:
	}
}

// Clamp brings a value into the range from least to 1. NaN becomes least.
func Clamp(value, least float64) float64 {
	if value > 1 {
		return 1
	}
	if value >= least {
		return value
	}
	return least
}

// quantise rounds ties to even, so that a chain of averages does not drift upwards.
func quantise(value, least, scale float64) int32 {
	return int32(math.RoundToEven(Clamp(value, least) * scale))
}

// Premultiply multiplies the colour of a row of texels by their alpha, in linear light.
func (f *Format) Premultiply(row []byte) {
	if f.IsFourBytes() {
		premultiplyBytes(row, f.IsSRGB())
		return
	}
	// The row goes through a little room on the stack, so that nothing is allocated.
	var room [128]Value
	for len(row) > 0 {
		values := room[:min(len(room), len(row)/f.Size)]
		f.Load(values, row)
		for i, v := range values {
			values[i] = Value{v[0] * v[Alpha], v[1] * v[Alpha], v[2] * v[Alpha], v[Alpha]}
		}
		f.Store(row, values)
		row = row[len(values)*f.Size:]
	}
}

func premultiplyBytes(row []byte, srgb bool) {
	tables := srgbTables()
	for ; len(row) >= 4; row = row[4:] {
		switch alpha := row[3]; {
		case alpha == 255:
		case alpha == 0:
			clear(row[:4])
		case srgb:
			for n, code := range row[:3] {
				row[n] = tables.nearest(tables.linear[code] * float64(alpha) * (1.0 / 255))
			}
		default:
			for n, value := range row[:3] {
				row[n] = uint8((uint32(value)*uint32(alpha) + 127) / 255)
			}
		}
	}
}
