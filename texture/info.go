package texture

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/vk"
)

// Type is the dimensionality of a texture.
type Type int

// The types of texture. All but Type3D can be arrays.
const (
	Type2D Type = iota
	Type1D
	Type3D
	TypeCube // six square layers for each cube, in the order +X, -X, +Y, -Y, +Z, -Z
)

// String returns "1D", "2D", "3D" or "cube".
func (t Type) String() string {
	if t < Type2D || t > TypeCube {
		return "Type(" + strconv.Itoa(int(t)) + ")"
	}
	return [...]string{"2D", "1D", "3D", "cube"}[t]
}

// Orientation records how a file says that its texels are to be shown. Texels
// are never flipped to match. The zero value, which also stands for a file that
// does not say, has the first texel at the top left and slices running inwards.
type Orientation uint8

// The ways in which an Orientation can differ from its zero value.
const (
	OrientationLeft       Orientation = 1 << iota // the first texel is at the right
	OrientationUp                                 // the first texel is at the bottom
	OrientationOut                                // slices run towards the viewer
	OrientationTransposed                         // stored rows are the picture's columns
)

// String gives the directions in which x, y and z grow, in the letters that
// KTX2 uses: "rdi" (right, down, in) for the zero value.
func (o Orientation) String() string {
	// The three lowest bits are OrientationLeft, OrientationUp and OrientationOut.
	letters := []byte{"rl"[o&1], "du"[o>>1&1], "io"[o>>2&1]}
	if o&OrientationTransposed != 0 {
		letters[0], letters[1] = letters[1], letters[0]
	}
	return string(letters)
}

// Info describes a texture. Only Format and Width are required.
type Info struct {
	Format vk.Format
	Type   Type
	// Array says that the texture is viewed as an array even if it has one layer
	// or one cube. Normalize sets it whenever there is more than one.
	Array bool

	// Width, Height and Depth are the extent of level 0 in texels. A zero Height
	// or Depth means 1.
	Width, Height, Depth int
	// Levels is the number of mip levels that are stored. Zero means 1.
	Levels int
	// Layers counts array layers, and each face of a cube as one. Zero means 1,
	// or 6 for a cube.
	Layers int

	// GenerateMips asks for the rest of the mip chain to be made on upload.
	GenerateMips bool
	// Swizzle is the component mapping with which to view the texture.
	Swizzle vk.ComponentMapping
	// Premultiplied records that colour has been multiplied by alpha.
	Premultiplied bool
	Orientation   Orientation
	// Basis, unless empty, says that the texture has still to be transcoded; see [Source.Transcode]. Format is then
	// R8G8B8 or R8G8B8A8, and tells only whether it has alpha and whether it is sRGB.
	Basis Basis
}

const cubeFaces = 6

// Normalize fills in the defaults and checks that the shape is one that Vulkan
// can have. It applies no size limit but that of overflow, and does not
// allocate unless it fails.
func (i Info) Normalize() (Info, error) {
	i, _, err := i.normalize(ErrInvalidArgument)
	return i, err
}

// Size returns the bytes that all stored levels take when tightly packed.
func (i Info) Size() (int64, error) {
	_, size, err := i.normalize(ErrInvalidArgument)
	return size, err
}

// LevelExtent returns the extent of a mip level in texels, which is not rounded
// to whole blocks. The level need not be stored. A negative level has no extent.
func (i Info) LevelExtent(level int) (width, height, depth int) {
	if level < 0 {
		return 0, 0, 0
	}
	return max(i.Width>>level, 1), max(i.Height>>level, 1), max(i.Depth>>level, 1)
}

// fullChain is the number of levels down to one texel.
func (i Info) fullChain() int {
	return bits.Len(uint(max(i.Width, i.Height, i.Depth, 1)))
}

func (i Info) faces() int {
	if i.Type == TypeCube {
		return cubeFaces
	}
	return 1
}

// describe names the format and shape for an error.
func (i Info) describe() string {
	text := fmt.Sprintf("%v %dx%d", i.Format, i.Width, i.Height)
	if i.Depth > 1 {
		text += fmt.Sprintf("x%d", i.Depth)
	}
	if i.Levels > 1 {
		text += fmt.Sprintf(", %d levels", i.Levels)
	}
	if i.Layers > 1 {
		text += fmt.Sprintf(", %d layers", i.Layers)
	}
	return text
}

// normalize reports a bad shape as an error of the given kind, which depends on
// whether the caller or a file chose it.
func (i Info) normalize(kind error) (Info, int64, error) {
	i.Height = cmp.Or(i.Height, 1)
	i.Depth = cmp.Or(i.Depth, 1)
	i.Levels = cmp.Or(i.Levels, 1)
	i.Layers = cmp.Or(i.Layers, i.faces())
	i.Array = i.Array || i.Layers > i.faces()

	aspects := aspectsOf(i.Format)
	if aspects.count == 0 {
		return Info{}, 0, fail(kind, "%v is not a format that texels can have", i.Format)
	}
	if problem := cmp.Or(i.shapeProblem(), i.subsamplingProblem(), i.metadataProblem()); problem != "" {
		return Info{}, 0, fail(kind, "%s", problem)
	}
	if max(i.Width, i.Height, i.Depth, i.Layers) > math.MaxInt32 {
		return Info{}, 0, fail(ErrTooLarge, "%s is too large to address", i.describe())
	}
	// Product stops at MaxSize, so the sum of a whole chain cannot overflow.
	var size int64
	for level := range i.Levels {
		size += blocks.Product(aspects.layerSize(i, level), int64(i.Layers))
	}
	if size >= blocks.MaxSize {
		return Info{}, 0, fail(ErrTooLarge, "%s is too large to address", i.describe())
	}
	return i, size, nil
}

func (i Info) shapeProblem() string {
	switch {
	case i.Type < Type2D || i.Type > TypeCube:
		return fmt.Sprintf("%v is not a type of texture", i.Type)
	case min(i.Width, i.Height, i.Depth) < 1:
		return fmt.Sprintf("the extent %dx%dx%d has no texels", i.Width, i.Height, i.Depth)
	case i.Levels < 1 || i.Layers < 1:
		return fmt.Sprintf("%d levels and %d layers: neither can be negative", i.Levels, i.Layers)
	case i.Type == Type1D && i.Height > 1:
		return fmt.Sprintf("a 1D texture cannot have height %d", i.Height)
	case i.Type != Type3D && i.Depth > 1:
		return fmt.Sprintf("a %v texture cannot have depth %d; only a 3D texture can", i.Type, i.Depth)
	case i.Type == Type3D && i.Array:
		return "a 3D texture cannot be an array"
	case i.Type == TypeCube && i.Width != i.Height:
		return fmt.Sprintf("a cube's faces must be square, not %dx%d", i.Width, i.Height)
	case i.Type == TypeCube && i.Layers%cubeFaces != 0:
		return fmt.Sprintf("a cube needs a multiple of 6 layers, not %d", i.Layers)
	case i.Levels > i.fullChain():
		return fmt.Sprintf("%dx%dx%d has at most %d mip levels, not %d",
			i.Width, i.Height, i.Depth, i.fullChain(), i.Levels)
	}
	return ""
}

func (i Info) subsamplingProblem() string {
	format, _ := i.Format.Info()
	switch {
	case format.Chroma == "420" && (i.Width|i.Height)&1 != 0:
		return fmt.Sprintf("%v needs an even width and height, not %dx%d", i.Format, i.Width, i.Height)
	case format.Chroma == "422" && i.Width&1 != 0:
		return fmt.Sprintf("%v needs an even width, not %d", i.Format, i.Width)
	}
	return ""
}

func (i Info) metadataProblem() string {
	for _, c := range [...]vk.ComponentSwizzle{i.Swizzle.R, i.Swizzle.G, i.Swizzle.B, i.Swizzle.A} {
		if uint32(c) > uint32(vk.ComponentSwizzleA) {
			return fmt.Sprintf("%d is not a component swizzle", int64(c))
		}
	}
	knownCodec := i.Basis == BasisETC1S || i.Basis == BasisUASTC
	if i.Basis != "" && (!knownCodec || !slices.Contains(basisFormats[:], i.Format)) {
		return fmt.Sprintf("%q with %v is not a kind of Basis Universal texture", i.Basis, i.Format)
	}
	if i.Orientation >= OrientationTransposed<<1 {
		return fmt.Sprintf("%#x is not an orientation", uint8(i.Orientation))
	}
	return ""
}
