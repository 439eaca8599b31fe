package selftest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/vkhic/vkhic/texture"
)

func countSamples(info texture.Info) (count int) {
	for level := range info.Levels {
		width, height, depth := info.LevelExtent(level)
		count += width * height * depth * info.Layers
	}
	return count
}

// checkVariety keeps two textures from agreeing only because the shader saw neither.
func checkVariety(samples []byte) error {
	// Only if all samples are alike do they equal themselves, shifted by one.
	if bytes.Equal(samples[sampleSize:], samples[:len(samples)-sampleSize]) {
		return errors.New("every texel samples alike, though they are random")
	}
	return nil
}

// compareSamples says where two textures first sample differently.
func compareSamples(info texture.Info, want, got []byte) error {
	for i := 0; i < len(want); i += sampleSize {
		w, g := want[i:i+sampleSize], got[i:i+sampleSize]
		if !slices.Equal(w, g) {
			return fmt.Errorf("%s samples as %x, and as %x when staged", locate(info, i/sampleSize), g, w)
		}
	}
	return nil
}

// compareWithRGBA8 judges samples by the bytes of R8G8B8A8_UNORM, whose values need no decoder.
func compareWithRGBA8(model *texture.Source, samples []byte) error {
	for i, want := range model.Bytes() {
		got := math.Float32frombits(binary.NativeEndian.Uint32(samples[4*i:]))
		right := math.Abs(float64(got)*255-float64(want)) < 0.5 // false for NaN too
		if !right {
			texel := locate(model.Info(), i/4)
			return fmt.Errorf("%s has a channel that samples as %g, and is %d of 255", texel, got, want)
		}
	}
	return nil
}

// locate names the nth sample.
func locate(info texture.Info, n int) string {
	for level := 0; ; level++ {
		width, height, depth := info.LevelExtent(level)
		count := width * height * depth * info.Layers
		if n < count {
			return fmt.Sprintf("level %d at %d,%d,%d", level, n%width, n/width%height, n/width/height)
		}
		n -= count
	}
}
