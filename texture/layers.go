package texture

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// FromFaces makes a cube of six square 2D textures, which share their memory with it. They must be alike in format,
// size, levels and all else that [Info] holds. Those that are still in their files stay there.
func FromFaces(positiveX, negativeX, positiveY, negativeY, positiveZ, negativeZ *Source) (*Source, error) {
	faces := []*Source{positiveX, negativeX, positiveY, negativeY, positiveZ, negativeZ}
	name := func(n int) string { return fmt.Sprintf("face %d (%c%c)", n, "+-"[n%2], 'X'+n/2) }
	for n, face := range faces {
		if info := face.Info(); info.Type != Type2D || info.Layers > 1 {
			return nil, fail(ErrInvalidArgument, "%s must be one 2D picture, and is a %v texture of %d layers",
				name(n), info.Type, info.Layers)
		}
	}
	return stack(faces, name, func(info *Info) {
		info.Type = TypeCube
		info.Array = false
	})
}

// FromLayers makes an array of textures that are alike, as for [FromFaces]. Cubes make a cube array, and an array adds
// all its layers.
func FromLayers(layers ...*Source) (*Source, error) {
	if len(layers) == 0 {
		return nil, fail(ErrInvalidArgument, "an array needs at least one layer")
	}
	name := func(n int) string { return fmt.Sprintf("layer %d", n) }
	return stack(layers, name, func(info *Info) { info.Array = true })
}

// stack makes one Source of the layers of several. name calls a part in an error, and shape finishes the Info.
func stack(parts []*Source, name func(int) string, shape func(*Info)) (*Source, error) {
	info := parts[0].Info()
	layers := int64(0)
	for n, part := range parts {
		if err := part.check(); err != nil {
			return nil, within(name(n), err)
		}
		for _, trait := range traits {
			if have, want := trait(part.info), trait(info); have != want {
				return nil, fail(ErrInvalidArgument, "%s %s, but %s %s", name(n), have, name(0), want)
			}
		}
		layers += int64(part.info.Layers)
		info.GenerateMips = info.GenerateMips || part.info.GenerateMips
	}
	info.Layers = int(min(layers, math.MaxInt32))
	shape(&info)
	info, err := info.Normalize()
	if err != nil {
		return nil, err
	}
	allLoaded := true
	allVerbatim := true
	for _, part := range parts {
		allLoaded = allLoaded && part.Loaded()
		allVerbatim = allVerbatim && part.verbatim
	}
	if !allLoaded {
		return &Source{info: info, parts: slices.Clone(parts), verbatim: allVerbatim}, nil
	}
	s, err := join(info, parts)
	if err != nil {
		return nil, err
	}
	s.verbatim = allVerbatim
	return s, nil
}

func (s *Source) loadParts(ctx context.Context) (*Source, error) {
	loaded := make([]*Source, len(s.parts))
	for n, part := range s.parts {
		var err error
		loaded[n], err = part.Load(ctx)
		if err != nil {
			return nil, err
		}
	}
	return join(s.info, loaded)
}

// join makes one Source of the layers of some that are in memory.
func join(info Info, parts []*Source) (*Source, error) {
	aspects := aspectsOf(info.Format)
	var all []Texels
	for level := range info.Levels {
		for _, part := range parts {
			for n := range part.info.Layers * aspects.count {
				layer := n / aspects.count
				aspect := n % aspects.count
				texels, _ := part.locate(&aspects, level, layer, aspect)
				all = append(all, texels)
			}
		}
	}
	return FromSubresources(info, all...)
}

// traits say, in words, all that the layers of one texture have in common.
var traits = []func(Info) string{
	func(i Info) string { return fmt.Sprintf("is %v", i.Type) },
	func(i Info) string { return fmt.Sprintf("is %dx%d", i.Width, i.Height) },
	func(i Info) string { return fmt.Sprintf("is %v", i.Format) },
	func(i Info) string { return fmt.Sprintf("has a level count of %d", i.Levels) },
	func(i Info) string { return "has the swizzle " + swizzleLetters(i.Swizzle) },
	func(i Info) string { return fmt.Sprintf("has the orientation %v", i.Orientation) },
	func(i Info) string { return fmt.Sprintf("has Premultiplied %t", i.Premultiplied) },
}
