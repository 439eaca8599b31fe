package picture

import (
	"cmp"
	"errors"
	"slices"
)

// The lossless WebP bitstream, RFC 9649.
const (
	vp8lLiterals, vp8lLengths, vp8lDistances = 256, 24, 40
	vp8lMaxCacheBits, vp8lMaxCodeLength      = 11, 15
	// vp8lMaxGroups is the most that libwebp writes and the usual decoder takes.
	vp8lMaxGroups = 2600
)

var errVP8LDamaged = errors.New("the lossless data is damaged")

// vp8lStream reads bits, lowest first. After an error it gives zeros.
type vp8lStream struct {
	data []byte
	at   int64 // in bits
	err  error
}

func (s *vp8lStream) bits(count int) (value int) {
	for n := 0; n < count && s.err == nil; n++ {
		if s.at>>3 >= int64(len(s.data)) {
			s.err = missing("the lossless data")
			return 0
		}
		value |= int(s.data[s.at>>3]>>(s.at&7)&1) << n
		s.at++
	}
	return value
}

func (s *vp8lStream) require(ok bool) bool {
	if !ok && s.err == nil {
		s.err = errVP8LDamaged
	}
	return s.err == nil
}

// proveVP8L reads every code of a stream that starts after its header. Only the
// map of tiles to groups of codes is kept, at a sixteenth of the picture or less.
func proveVP8L(data []byte, width, height int) error {
	const subtractGreen, palette = 2, 3
	s := &vp8lStream{data: data}
	var seen [4]bool
	for s.bits(1) == 1 {
		transform := s.bits(2)
		s.require(!seen[transform])
		seen[transform] = true
		switch transform {
		case subtractGreen:
		case palette:
			colours := s.bits(8) + 1
			s.image(colours, 1, false, nil)
			// Indices of 4, 2 or 1 bits share a pixel.
			for _, most := range [...]int{16, 4, 2} {
				if colours <= most {
					width = tiles(width, 1)
				}
			}
		default:
			shift := s.bits(3) + 2
			s.image(tiles(width, shift), tiles(height, shift), false, nil)
		}
	}
	s.image(width, height, true, nil)
	return s.err
}

func tiles(pixels, shift int) int { return (pixels-1)>>shift + 1 }

// codeGroup holds the codes of green (with lengths and cache indices), red,
// blue, alpha and distance.
type codeGroup [5]prefixCode

// image reads one coded image, into keep unless that is nil.
func (s *vp8lStream) image(width, height int, main bool, keep []uint32) {
	cacheBits, cacheSize := 0, 0
	if s.bits(1) == 1 {
		cacheBits = s.bits(4)
		cacheSize = 1 << cacheBits
	}
	if !s.require(cacheSize != 1 && cacheBits <= vp8lMaxCacheBits) {
		return
	}
	// one tile covers any picture
	tileMap := []uint32{0}
	shift := 14
	if main && s.bits(1) == 1 {
		shift = s.bits(3) + 2
		tileMap = s.keptImage(tiles(width, shift), tiles(height, shift))
	}
	groups := s.groups(tileMap, cacheSize)
	cache := make([]uint32, cacheSize)

	for at, total := 0, width*height; at < total && s.err == nil; {
		x := at % width
		y := at / width
		start := s.at
		codes := &groups[groupOf(tileMap[(y>>shift)*tiles(width, shift)+(x>>shift)])]
		var pixel uint32
		length, distance := 1, 0
		switch green := s.symbol(&codes[0]); {
		case green < vp8lLiterals:
			red := s.symbol(&codes[1])
			blue := s.symbol(&codes[2])
			alpha := s.symbol(&codes[3])
			pixel = uint32(alpha)<<24 | uint32(red<<16|green<<8|blue)
		case green < vp8lLiterals+vp8lLengths:
			length = s.number(green - vp8lLiterals)
			distance = pixelsBack(s.number(s.symbol(&codes[4])), width)
			if !s.require(distance <= at && length <= total-at) {
				return
			}
		default:
			pixel = cache[green-vp8lLiterals-vp8lLengths]
		}
		if keep == nil && s.at == start {
			// What took no bits repeats to the edge of the tile, or to the end.
			room := total - at
			if len(groups) > 1 {
				room = min((x>>shift+1)<<shift, width) - x
			}
			length = max(length, room-room%length)
		}
		for n := at; keep != nil && n < at+length; n++ {
			if distance > 0 {
				pixel = keep[n-distance]
			}
			keep[n] = pixel
			if cacheSize > 0 {
				cache[pixel*0x1E35A7BD>>(32-cacheBits)] = pixel
			}
		}
		at += length
	}
}

// keptImage proves an image before it sets memory aside for it.
func (s *vp8lStream) keptImage(width, height int) []uint32 {
	again := *s
	s.image(width, height, false, nil)
	if s.err != nil {
		return nil
	}
	pixels := make([]uint32, width*height)
	again.image(width, height, false, pixels)
	return pixels
}

func groupOf(tile uint32) int { return int(tile >> 8 & 0xFFFF) }

func (s *vp8lStream) groups(tileMap []uint32, cacheSize int) (groups []codeGroup) {
	last := 0
	for _, tile := range tileMap {
		last = max(last, groupOf(tile))
	}
	for s.require(last < vp8lMaxGroups) && len(groups) <= last {
		var group codeGroup
		for n, alphabet := range [...]int{
			vp8lLiterals + vp8lLengths + cacheSize, vp8lLiterals, vp8lLiterals, vp8lLiterals, vp8lDistances,
		} {
			group[n] = s.code(alphabet)
		}
		groups = append(groups, group)
	}
	return groups
}

// number reads the low bits of a length or a distance code.
func (s *vp8lStream) number(prefix int) int {
	if prefix < 4 {
		return prefix + 1
	}
	low := prefix/2 - 1
	return (2+prefix%2)<<low + s.bits(low) + 1
}

// neighbours lists the pixels that the first distance codes stand for, as steps
// left and up, nearest first.
var neighbours = func() (list [][2]int) {
	for up := range 8 {
		for left := -7; left <= 8; left++ {
			if up > 0 || left > 0 {
				list = append(list, [2]int{left, up})
			}
		}
	}
	slices.SortFunc(list, func(a, b [2]int) int {
		return cmp.Or(a[0]*a[0]+a[1]*a[1]-b[0]*b[0]-b[1]*b[1], b[1]-a[1], b[0]-a[0])
	})
	return list
}()

func pixelsBack(code, width int) int {
	if code > len(neighbours) {
		return code - len(neighbours)
	}
	step := neighbours[code-1]
	return max(step[0]+step[1]*width, 1)
}

// prefixCode is a canonical Huffman code. One of a single symbol takes no bits.
type prefixCode struct {
	counts  [vp8lMaxCodeLength + 1]uint16 // by length
	symbols []uint16                      // in the order of their codes
}

func (s *vp8lStream) symbol(c *prefixCode) int {
	if len(c.symbols) == 1 {
		return int(c.symbols[0])
	}
	rank, shorter := 0, 0
	for _, count := range c.counts[1:] {
		rank = 2*rank + s.bits(1)
		if rank < int(count) {
			return int(c.symbols[shorter+rank])
		}
		rank, shorter = rank-int(count), shorter+int(count)
	}
	s.require(false)
	return 0
}

// code reads the description of a code.
func (s *vp8lStream) code(alphabet int) prefixCode {
	if listed := s.bits(1) == 1; listed {
		two := s.bits(1) == 1
		c := prefixCode{symbols: []uint16{uint16(s.bits(1 + 7*s.bits(1)))}}
		if two {
			c.counts[1], c.symbols = 2, append(c.symbols, uint16(s.bits(8)))
		}
		s.require(int(slices.Max(c.symbols)) < alphabet)
		return c
	}
	order := [...]int{17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}
	lengths := make([]byte, len(order), alphabet)
	for _, symbol := range order[:s.bits(4)+4] {
		lengths[symbol] = byte(s.bits(3))
	}
	lengthCode := s.codeOf(lengths)
	tokens := alphabet
	if s.bits(1) == 1 {
		tokens = s.bits(2+2*s.bits(3)) + 2
	}
	lengths = lengths[:0]
	for previous := byte(8); s.require(tokens <= alphabet) && tokens > 0 && len(lengths) < alphabet; tokens-- {
		length := byte(s.symbol(&lengthCode))
		repeat := 1
		switch length {
		case 0:
		case 16:
			length = previous
			repeat = s.bits(2) + 3
		case 17:
			length = 0
			repeat = s.bits(3) + 3
		case 18:
			length = 0
			repeat = s.bits(7) + 11
		default:
			previous = length
		}
		for range repeat {
			lengths = append(lengths, length)
		}
	}
	s.require(len(lengths) <= alphabet)
	return s.codeOf(lengths)
}

// codeOf builds the code with these lengths, which must leave no bit pattern over.
func (s *vp8lStream) codeOf(lengths []byte) (c prefixCode) {
	covered := 0
	for symbol, length := range lengths {
		if length > 0 {
			c.counts[length]++
			c.symbols = append(c.symbols, uint16(symbol))
			covered += 1 << (vp8lMaxCodeLength - length)
		}
	}
	slices.SortStableFunc(c.symbols, func(a, b uint16) int { return cmp.Compare(lengths[a], lengths[b]) })
	s.require(len(c.symbols) == 1 || covered == 1<<vp8lMaxCodeLength)
	return c
}
