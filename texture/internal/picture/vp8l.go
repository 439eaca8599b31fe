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
	vp8lCacheMultiplier                      = 0x1E35A7BD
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
		bit := s.data[s.at>>3] >> (s.at & 7) & 1
		value |= int(bit) << n
		s.at++
	}
	return value
}

// require marks the stream as damaged unless ok, and reports whether it is still sound.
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
	// Transforms come before the picture, each at most once.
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
			// The predictor and the colour transform each have an image with a pixel for each tile.
			shift := s.bits(3) + 2
			s.image(tiles(width, shift), tiles(height, shift), false, nil)
		}
	}
	s.image(width, height, true, nil)
	return s.err
}

// tiles returns how many tiles of 1<<shift pixels cover a side.
func tiles(pixels, shift int) int { return (pixels-1)>>shift + 1 }

// codeGroup holds the codes of green (with lengths and cache indices), red,
// blue, alpha and distance.
type codeGroup [5]prefixCode

// image reads one coded image, into keep unless that is nil. Only the main one may have several groups of codes.
func (s *vp8lStream) image(width, height int, main bool, keep []uint32) {
	cacheBits, cacheSize := 0, 0
	if s.bits(1) == 1 {
		cacheBits = s.bits(4)
		cacheSize = 1 << cacheBits
	}
	// A cache that is present has at least one bit.
	if !s.require(cacheSize != 1 && cacheBits <= vp8lMaxCacheBits) {
		return
	}
	// Without a map, one tile covers any picture.
	tileMap := []uint32{0}
	shift := 14
	if main && s.bits(1) == 1 {
		shift = s.bits(3) + 2
		tileMap = s.keptImage(tiles(width, shift), tiles(height, shift))
	}
	tilesAcross := tiles(width, shift)
	groups := s.groups(tileMap, cacheSize)
	cache := make([]uint32, cacheSize)

	total := width * height
	for at := 0; at < total && s.err == nil; {
		x := at % width
		y := at / width
		start := s.at
		tile := tileMap[(y>>shift)*tilesAcross+(x>>shift)]
		codes := &groups[groupOf(tile)]
		var pixel uint32
		length, distance := 1, 0
		// The first symbol is a pixel's green, or the length of a copy of earlier pixels, or a place in the cache.
		green := s.symbol(&codes[0])
		switch {
		case green < vp8lLiterals:
			red := s.symbol(&codes[1])
			blue := s.symbol(&codes[2])
			alpha := s.symbol(&codes[3])
			pixel = uint32(alpha)<<24 | uint32(red<<16|green<<8|blue)
		case green < vp8lLiterals+vp8lLengths:
			length = s.number(green - vp8lLiterals)
			prefix := s.symbol(&codes[4])
			distance = pixelsBack(s.number(prefix), width)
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
				tileEnd := (x>>shift + 1) << shift
				room = min(tileEnd, width) - x
			}
			length = max(length, room-room%length)
		}
		for n := at; keep != nil && n < at+length; n++ {
			if distance > 0 {
				pixel = keep[n-distance]
			}
			keep[n] = pixel
			if cacheSize > 0 {
				hash := pixel * vp8lCacheMultiplier
				cache[hash>>(32-cacheBits)] = pixel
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

// groupOf takes a group's number from the red and green of a pixel of the map.
func groupOf(tile uint32) int { return int(tile >> 8 & 0xFFFF) }

// groups reads every group of codes up to the last that the map uses.
func (s *vp8lStream) groups(tileMap []uint32, cacheSize int) (groups []codeGroup) {
	last := 0
	for _, tile := range tileMap {
		last = max(last, groupOf(tile))
	}
	greens := vp8lLiterals + vp8lLengths + cacheSize
	alphabets := [...]int{greens, vp8lLiterals, vp8lLiterals, vp8lLiterals, vp8lDistances}
	for s.require(last < vp8lMaxGroups) && len(groups) <= last {
		var group codeGroup
		for n, alphabet := range alphabets {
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
	// The prefix gives the two highest bits, and how many follow them.
	lowBits := prefix/2 - 1
	high := (2 + prefix%2) << lowBits
	return high + s.bits(lowBits) + 1
}

// offset is the way from a pixel to an earlier one.
type offset struct{ left, up int }

func (o offset) squaredLength() int { return o.left*o.left + o.up*o.up }

// neighbours lists the pixels that the first distance codes stand for, nearest first.
var neighbours = func() (list []offset) {
	for up := range 8 {
		for left := -7; left <= 8; left++ {
			if up > 0 || left > 0 {
				list = append(list, offset{left: left, up: up})
			}
		}
	}
	// Of those that are equally near, the highest comes first, and then the leftmost.
	slices.SortFunc(list, func(a, b offset) int {
		return cmp.Or(a.squaredLength()-b.squaredLength(), b.up-a.up, b.left-a.left)
	})
	return list
}()

func pixelsBack(code, width int) int {
	if code > len(neighbours) {
		return code - len(neighbours)
	}
	neighbour := neighbours[code-1]
	return max(neighbour.left+neighbour.up*width, 1)
}
