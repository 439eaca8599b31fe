package texture_test

import (
	"bytes"
	"image/png"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
)

// pngKinds returns a file of every colour type, depth and interlacing, with transparency and without.
func pngKinds(random *rand.Rand, largest int) (files [][]byte) {
	for colour, depths := range [][]byte{0: {1, 2, 4, 8, 16}, 2: {8, 16}, 3: {1, 2, 4, 8}, 4: {8, 16}, 6: {8, 16}} {
		for _, depth := range depths {
			for variant := range 4 {
				p := testfile.PNG{
					Width: 1 + random.IntN(largest), Height: 1 + random.IntN(largest), Colour: byte(colour),
					Depth:      depth,
					Interlaced: variant&1 != 0, Split: random.IntN(2) * random.IntN(40),
				}
				noise := make([]byte, 3*256)
				_, _ = rand.NewChaCha8([32]byte{depth}).Read(noise)
				entries := 1 + random.IntN(1<<min(depth, 8))
				if colour == 3 {
					p.Chunks = testfile.PNGChunk("PLTE", noise[:3*entries])
				}
				if key := [][]byte{
					0: {0, byte(random.IntN(2))}, 2: make([]byte, 6), 3: noise[:1+random.IntN(entries)], 6: nil,
				}[colour]; variant&2 != 0 && key != nil {
					p.Chunks = append(p.Chunks, testfile.PNGChunk("tRNS", key)...)
				}
				files = append(files, p.Write(testfile.Compress(testfile.Zlib, p.Rows(random))))
			}
		}
	}
	return files
}

// requireSameAsStandardPNG passes any file that the standard library refuses.
func requireSameAsStandardPNG(t testing.TB, file []byte) (compared bool) {
	img, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		return false
	}
	for _, loader := range []texture.Loader{{}, {Linear: true}} {
		want, err := loader.FromImage(img)
		require.NoError(t, err)
		got, err := loader.Parse(file)
		require.NoError(t, err)
		info := got.Info()
		info.Orientation = 0
		require.Equal(t, want.Info(), info)
		require.True(t, bytes.Equal(want.Bytes(), got.Bytes()), "IHDR %v", file[16:29])
	}
	return true
}

func TestEveryKindOfPNG(t *testing.T) {
	for seed, largest := range []int{1, 3, 9, 9, 40, 70, 70} {
		for _, file := range pngKinds(rand.New(rand.NewPCG(uint64(seed), 0)), largest) {
			require.True(t, requireSameAsStandardPNG(t, file))
		}
	}
	for _, interlaced := range []bool{false, true} { // large enough to be read ahead
		p := testfile.PNG{Width: 701, Height: 533, Colour: 2, Depth: 8, Interlaced: interlaced, Split: 8192}
		require.True(t,
			requireSameAsStandardPNG(t, p.Write(testfile.Compress(testfile.Zlib, p.Rows(rand.New(rand.NewPCG(1, 1)))))))
	}
}

func spoiled(data []byte, at int) []byte {
	data = slices.Clone(data)
	data[(at+len(data))%len(data)] ^= 1
	return data
}

func TestDamagedPNG(t *testing.T) {
	p := testfile.PNG{Width: 20, Height: 20, Colour: 6, Depth: 8}
	rows := p.Rows(rand.New(rand.NewPCG(1, 1)))
	stream := testfile.Compress(testfile.Zlib, rows)
	sound := p.Write(stream)
	with := func(chunks ...[]byte) []byte { return slices.Concat(sound[:33], slices.Concat(chunks...), sound[33:]) }
	for name, file := range map[string][]byte{
		"an ancillary checksum": with(spoiled(testfile.PNGChunk("tEXt", []byte("a\x00b")), -1)),
		"a needless tRNS and PLTE": with(testfile.PNGChunk("PLTE", []byte{1}),
			testfile.PNGChunk("tRNS", make([]byte, 6))),
		"surplus rows":              p.Write(testfile.Compress(testfile.Zlib, slices.Concat(rows, rows))),
		"bytes after the stream":    p.Write(slices.Concat(stream, []byte("more"))),
		"no checksum of the stream": p.Write(stream[:len(stream)-4]),
		"no end":                    sound[:len(sound)-12],
		"a cut in the checksums":    sound[:len(sound)-18],
		"the end's checksum":        spoiled(sound, -1),
		"text among the pixels": slices.Concat(sound[:33], testfile.PNGChunk("IDAT", stream[:9]),
			testfile.PNGChunk("tEXt", nil), testfile.PNGChunk("IDAT", stream[9:])),
	} {
		assert.Equal(t, parse(t, sound).Bytes(), parse(t, file).Bytes(), name)
	}
	for want, file := range map[string][]byte{
		"checksum of the IHDR":   spoiled(sound, 17),
		"checksum of the IDAT":   spoiled(sound, 100),
		"checksum of the pixels": p.Write(spoiled(stream, -1)),
		"zlib":                   p.Write(spoiled(stream, 0)),
		"unknown filter 5":       p.Write(testfile.Compress(testfile.Zlib, slices.Concat([]byte{5}, rows[1:]))),
		"truncated":              p.Write(testfile.Compress(testfile.Zlib, rows[:len(rows)-1])),
		"no palette":             testfile.PNG{Width: 1, Height: 1, Colour: 3, Depth: 8}.Write(stream),
		"no IHDR":                slices.Concat(sound[:8], sound[33:]),
		"extent 0x1":             testfile.Claim("png", sound, 0, 1),
	} {
		requireRefused(t, file, texture.ErrMalformed, want)
	}
	requireRefused(t, testfile.PNG{Width: 1, Height: 1, Colour: 2, Depth: 4}.Write(stream), texture.ErrUnsupported,
		"colour type 2 with 4 bits")
	requireRefused(t, slices.Concat(sound[:8], testfile.PNGChunk("CgBI", nil), sound[8:]),
		texture.ErrUnsupported, "Apple")
	requireWholeOrRefused(t, sound, 8)
}

// requireWholeOrRefused cuts a file at every length from the least.
func requireWholeOrRefused(t *testing.T, file []byte, least int) {
	want := parse(t, file).Bytes()
	for length := least; length < len(file); length++ {
		if src, err := texture.Parse(file[:length]); err != nil {
			require.ErrorIs(t, err, texture.ErrMalformed)
			require.ErrorContains(t, err, "truncated", "%d of %d bytes", length, len(file))
		} else {
			require.True(t, bytes.Equal(want, src.Bytes()), "%d of %d bytes", length, len(file))
		}
	}
}

func TestTruncatedPNGOfFewBitsCostsLittle(t *testing.T) {
	const side = 8192
	stream := testfile.Compress(testfile.Zlib, make([]byte, (1+side/8)*side/8))
	file := testfile.PNG{Width: side, Height: side, Depth: 1}.Write(append(stream, make([]byte, 8000)...))
	assert.Less(t, allocated(func() { requireRefused(t, file, texture.ErrMalformed, "truncated") }), int64(4<<20))
}
