package kinds

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/vk"
)

// The plain twins hold a kind as a set of names, and share no arithmetic with the package.
type traits map[string]bool

var (
	shapeTraits = map[string]Kind{
		"many rows": ManyRows, "row length": RowLength, "many slices": ManySlices, "image height": ImageHeight,
		"later slice": LaterSlice, "later level": LaterLevel, "thin level": ThinLevel,
	}
	commandTraits = map[string]Kind{
		"reads": Reads, "between images": BetweenImages, "memcpy flag": MemcpyFlag,
		"second aspect": SecondAspect, "third aspect": ThirdAspect,
	}
)

func (t traits) kind() Kind {
	var k Kind
	for name, has := range t {
		if has {
			k += shapeTraits[name] + commandTraits[name]
		}
	}
	return k
}

// everyKind lists every set of traits.
func everyKind() []traits {
	all := []traits{{}}
	for _, group := range []map[string]Kind{shapeTraits, commandTraits} {
		for _, name := range slices.Sorted(maps.Keys(group)) {
			for _, without := range all {
				with := maps.Clone(without)
				with[name] = true
				all = append(all, with)
			}
		}
	}
	return all
}

func plainOf(c vk.MemoryToImageCopy, blockHeight, firstThinLevel uint32) traits {
	sub := c.ImageSubresource
	rows := (c.ImageExtent.Height + blockHeight - 1) / blockHeight
	return traits{
		"many rows":     rows > 1,
		"row length":    c.MemoryRowLength > 0,
		"many slices":   c.ImageExtent.Depth*sub.LayerCount > 1,
		"image height":  c.MemoryImageHeight > 0,
		"later slice":   uint32(c.ImageOffset.Z)+sub.BaseArrayLayer > 0,
		"later level":   sub.MipLevel > 0,
		"thin level":    sub.MipLevel >= firstThinLevel,
		"second aspect": sub.AspectMask == vk.ImageAspectStencilBit || sub.AspectMask == vk.ImageAspectPlane1Bit,
		"third aspect":  sub.AspectMask == vk.ImageAspectPlane2Bit,
	}
}

func plainWithin(inner, outer traits) bool {
	for name := range commandTraits {
		if inner[name] != outer[name] {
			return false
		}
	}
	for name := range shapeTraits {
		if inner[name] && !outer[name] {
			return false
		}
	}
	return true
}

func TestOfAgreesWithItsPlainTwin(t *testing.T) {
	aspects := []vk.ImageAspectFlags{
		vk.ImageAspectColorBit, vk.ImageAspectDepthBit, vk.ImageAspectStencilBit,
		vk.ImageAspectPlane0Bit, vk.ImageAspectPlane1Bit, vk.ImageAspectPlane2Bit,
	}
	random := rand.New(rand.NewPCG(1, 2))
	seen := map[Kind]bool{}
	for range 30000 {
		blockHeight := 1 + random.Uint32N(4)
		firstThinLevel := random.Uint32N(4)
		c := vk.MemoryToImageCopy{
			MemoryRowLength:   16 * random.Uint32N(2),
			MemoryImageHeight: 12 * random.Uint32N(2),
			ImageSubresource: vk.ImageSubresourceLayers{
				AspectMask:     aspects[random.IntN(len(aspects))],
				MipLevel:       random.Uint32N(3),
				BaseArrayLayer: random.Uint32N(2),
				LayerCount:     1 + random.Uint32N(2),
			},
			ImageOffset: vk.Offset3D{X: random.Int32N(2), Y: random.Int32N(2), Z: random.Int32N(2)},
			ImageExtent: vk.Extent3D{
				Width:  1 + random.Uint32N(8),
				Height: 1 + random.Uint32N(2*blockHeight),
				Depth:  1 + random.Uint32N(2),
			},
		}
		want := plainOf(c, blockHeight, firstThinLevel).kind()
		got := Of(&c, blockHeight, firstThinLevel)
		require.Equal(t, want, got, "%+v, in blocks %d high, thin from level %d", c, blockHeight, firstThinLevel)
		seen[got] = true
	}
	require.Len(t, seen, 3<<len(shapeTraits), "every shape of each of three aspects")
}

func TestWithinAgreesWithItsPlainTwin(t *testing.T) {
	all := everyKind()
	// There are too many pairs, so each kind meets itself, each kind that is one trait away, and a few others.
	random := rand.New(rand.NewPCG(3, 4))
	for i, inner := range all {
		others := []int{i, random.IntN(len(all)), random.IntN(len(all))}
		for step := 1; step < len(all); step *= 2 {
			others = append(others, i^step)
		}
		k := inner.kind()
		for _, j := range others {
			outer := all[j]
			require.Equal(t, plainWithin(inner, outer), k.Within(outer.kind()), "%v within %v", inner, outer)
		}
	}
}

func TestSetAgreesWithAMap(t *testing.T) {
	var all []Kind
	for _, each := range everyKind() {
		all = append(all, each.kind())
	}
	var set Set
	plain := map[Kind]bool{}
	random := rand.New(rand.NewPCG(5, 6))
	// The first round finds the set empty. Later ones add some kinds again.
	for range 8 {
		for _, k := range all {
			require.Equal(t, plain[k], set.Has(k), "kind %#x", uint16(k))
		}
		for range len(all) / 4 {
			k := all[random.IntN(len(all))]
			set.Add(k)
			plain[k] = true
		}
	}
	var everything *Set
	for _, k := range all {
		require.True(t, everything.Has(k), "a nil set has kind %#x", uint16(k))
	}
}

func TestPassed(t *testing.T) {
	write := &vk.MemoryToImageCopy{
		ImageSubresource: vk.ImageSubresourceLayers{AspectMask: vk.ImageAspectColorBit, LayerCount: 1},
		ImageExtent:      vk.Extent3D{Width: 8, Height: 8, Depth: 1},
	}
	var zero Passed
	require.False(t, zero.Has(write, 1))
	unchecked := PassedIn(nil, 1)
	require.True(t, unchecked.Has(write, 1))

	var set Set
	passed := PassedIn(&set, 1)
	require.False(t, passed.Has(write, 1))
	set.Add(ManyRows)
	require.True(t, passed.Has(write, 1), "it grows with its set")
}
