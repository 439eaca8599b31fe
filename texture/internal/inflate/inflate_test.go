package inflate_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture/internal/inflate"
)

func noise(length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// streamed returns a frame that does not declare its size.
func streamed(t testing.TB, data []byte, options ...zstd.EOption) []byte {
	var out bytes.Buffer
	w, err := zstd.NewWriter(&out, append(options, zstd.WithEncoderConcurrency(1))...)
	require.NoError(t, err)
	_, err = w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Flush())
	require.NoError(t, w.Close())
	return out.Bytes()
}

type stream struct {
	codec inflate.Codec
	in    []byte
}

func streams(t testing.TB, data []byte) map[string]stream {
	half := len(data) / 2
	skippable := []byte{0x50, 0x2A, 0x4D, 0x18, 2, 0, 0, 0, 9, 9}
	return map[string]stream{
		"zlib":          {codec: inflate.Zlib{}, in: testfile.Compress(testfile.Zlib, data)},
		"zstd":          {codec: inflate.Zstd{}, in: testfile.Compress(testfile.Zstd, data)},
		"zstd streamed": {codec: inflate.Zstd{}, in: streamed(t, data)},
		"zstd frames": {
			codec: inflate.Zstd{},
			in: slices.Concat(skippable, testfile.Compress(testfile.Zstd, data[:half]), skippable,
				streamed(t, data[half:])),
		},
	}
}

func TestStreams(t *testing.T) {
	data := slices.Concat(bytes.Repeat(noise(1000), 200), make([]byte, 200000))
	for name, s := range streams(t, data) {
		t.Run(name, func(t *testing.T) {
			refused := func(in []byte, size int, text string) {
				t.Helper()
				assert.ErrorContains(t, s.codec.Prove(in, int64(size)), text)
				out := make([]byte, size+1)
				assert.ErrorContains(t, s.codec.Inflate(out[:size], in), text)
				assert.Zero(t, out[size], "a byte past the output was written")
			}
			for _, in := range [][]byte{s.in, append(slices.Clone(s.in), "trailing"...)} {
				require.NoError(t, s.codec.Prove(in, int64(len(data))))
				out := make([]byte, len(data))
				require.NoError(t, s.codec.Inflate(out, in))
				require.True(t, bytes.Equal(data, out))
			}
			refused(s.in, len(data)+1, "truncated")
			refused(s.in, len(data)-1, "ambiguous")
			refused(s.in, 1001, "ambiguous")
			refused(s.in[:len(s.in)-1], len(data), "truncated")
			damaged := slices.Clone(s.in)
			damaged[len(damaged)-1]++
			refused(damaged, len(data), "check")
		})
	}
}

func TestProofGrowsItsWindow(t *testing.T) {
	// The second copy refers to the first, across more than the first window.
	block := noise(4096)
	data := slices.Concat(block, make([]byte, 5<<20), block)
	in := streamed(t, data, zstd.WithWindowSize(16<<20))
	require.Less(t, len(in), 2*len(block))
	assert.NoError(t, inflate.Zstd{}.Prove(in, int64(len(data))))
}

// FuzzProve checks that a proof passes every stream that would have inflated.
func FuzzProve(f *testing.F) {
	for _, data := range [][]byte{bytes.Repeat(noise(50), 60), make([]byte, 40000), noise(30)} {
		for name, s := range streams(f, data) {
			f.Add(s.in, uint16(len(data)), name == "zlib")
		}
	}
	f.Fuzz(func(t *testing.T, in []byte, size uint16, zlib bool) {
		var codec inflate.Codec = inflate.Zstd{}
		if zlib {
			codec = inflate.Zlib{}
		}
		proof := codec.Prove(in, int64(size))
		if codec.Inflate(make([]byte, size), in) == nil {
			require.NoError(t, proof)
		}
	})
}
