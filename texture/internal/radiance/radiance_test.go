package radiance

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture/internal/texel"
)

// plainHalves is the twin of convert, which takes a channel at a time.
func plainHalves(pixel []byte) (out []byte) {
	for _, mantissa := range pixel[:3] {
		value := 0.0
		if exponent := int(pixel[3]); exponent != 0 {
			value = math.Ldexp(float64(mantissa), exponent-exponentBias)
		}
		out = le.AppendUint16(out, texel.ToHalf(value))
	}
	return le.AppendUint16(out, texel.ToHalf(1))
}

func TestHalvesAgreeWithTheirTwin(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	// Small mantissas are the ones that reach the ends of a half's exponents.
	mantissa := func() byte { return byte(random.IntN(256) >> random.IntN(8)) }
	for exponent := range 256 {
		for range 100 {
			pixel := []byte{mantissa(), mantissa(), mantissa(), byte(exponent)}
			if isTooBright(pixel) {
				continue
			}
			got := make([]byte, ofHalves)
			convert(got, pixel, ofHalves)
			require.Equal(t, plainHalves(pixel), got, "%v", pixel)
		}
	}
}
