package texture

import (
	"cmp"
	"context"
	"encoding/binary"
	"sync"

	"github.com/vkhic/vkhic/vk"
)

// Decompressed returns the Info of what [Source.Decompress] would give.
func (i Info) Decompressed() (Info, error) {
	i, err := i.Normalize()
	switch {
	case err != nil:
		return Info{}, err
	case i.Basis != "":
		return i.Transcoded(TargetRGBA8)
	case !isCompressed(i.Format):
		return i, nil
	}
	codec, ok := blockCodecs()[i.Format]
	if !ok {
		return Info{}, fail(ErrUnsupported, "%v cannot be decompressed: only BC, ETC2, EAC and 2D ASTC can", i.Format)
	}
	i.Format = cmp.Or(codec.withoutAlpha, codec.texels)
	return i.Normalize()
}

// Decompress returns the texels of BC1 to BC7, ETC2, EAC or 2D ASTC in an uncompressed format, which has the same
// channels, sign and sRGB. They have 8 bits, or 16 for EAC, and are halves for BC6H and ASTC HDR. An illegal ASTC block
// is magenta. Basis Universal data becomes RGBA8, and an uncompressed Source is returned as it is.
//
// The result is in memory, and is limited as by the default [Loader.MaxBytes]. The work is done on the calling
// goroutine, and ends early with the context. An Uploader can do this by itself, a band at a time.
func (s *Source) Decompress(ctx context.Context) (*Source, error) {
	if err := cmp.Or(s.checkMade(), checkContext(ctx)); err != nil {
		return nil, err
	}
	as, err := s.info.Decompressed()
	if err != nil {
		return nil, err
	}
	if as == s.info {
		return s, nil
	}
	size, err := as.Size()
	if err != nil || size > defaultMaxBytes {
		const complaint = "%s would take %d bytes, past the limit of %d"
		return nil, fail(ErrTooLarge, complaint, as.describe(), size, int64(defaultMaxBytes))
	}
	return s.collect(ctx, as)
}

// rowDecoder decodes rows of blocks.
type rowDecoder struct {
	decode            blockFunc
	block             vk.TexelBlock
	decodedSize, size int // of a texel as it is decoded, and as it is wanted
}

// rowDecoderOf reports whether a compressed format can be decoded to another.
func rowDecoderOf(from, to vk.Format) (*rowDecoder, bool) {
	codec, ok := blockCodecs()[from]
	if !ok || to != codec.texels && to != codec.withoutAlpha {
		return nil, false
	}
	return &rowDecoder{
		decode:      codec.decoder(),
		block:       aspectsOf(from).blocks[0],
		decodedSize: int(aspectsOf(codec.texels).blocks[0].Size),
		size:        int(aspectsOf(to).blocks[0].Size),
	}, true
}

// detourSize is the room for blocks that cannot be decoded in their places. It stays in the core's nearest cache.
const detourSize = 8 << 10

var detours = sync.Pool{New: func() any { return new([detourSize]byte) }}

// decodeRow is a recoder's recodeRow.
func (d *rowDecoder) decodeRow(out, in []byte, width int) {
	blockWidth, blockHeight := int(d.block.Width), int(d.block.Height)
	pitch := width * d.size
	rows := len(out) / pitch
	x := 0
	if rows == blockHeight && d.size == d.decodedSize {
		// Blocks that lie wholly within the image are decoded in their places.
		x = width / blockWidth * blockWidth
		in = d.decodeBlocks(out, pitch, in, x)
	}
	if x == width {
		return
	}
	// The rest reach past an edge, or are to lose their alpha.
	detour := detours.Get().(*[detourSize]byte)
	defer detours.Put(detour)
	decodedBlockSize := blockWidth * blockHeight * d.decodedSize
	detourWidth := detourSize / decodedBlockSize * blockWidth
	detourPitch := detourWidth * d.decodedSize
	for ; x < width; x += detourWidth {
		count := min(detourWidth, width-x)
		in = d.decodeBlocks(detour[:], detourPitch, in, count)
		for y := range rows {
			texels := out[y*pitch+x*d.size:][:count*d.size]
			d.copyTexels(texels, detour[y*detourPitch:])
		}
	}
}

// decodeBlocks decodes those that cover a width, and returns the rest.
func (d *rowDecoder) decodeBlocks(out []byte, pitch int, in []byte, width int) []byte {
	for x := 0; x < width; x += int(d.block.Width) {
		d.decode(out[x*d.decodedSize:], pitch, in[:d.block.Size])
		in = in[d.block.Size:]
	}
	return in
}

// copyTexels fills out with decoded texels, less their alpha if that is not wanted.
func (d *rowDecoder) copyTexels(out, decoded []byte) {
	if d.size == d.decodedSize {
		copy(out, decoded)
		return
	}
	// Bytes go four texels at a time. Each is copied whole, and the next overwrites its alpha. So the
	// fourth needs a thirteenth byte, and the last texels are left to the loop below.
	le := binary.LittleEndian
	for ; d.size == 3 && len(out) > 12 && len(decoded) >= 16; out, decoded = out[12:], decoded[16:] {
		le.PutUint32(out, le.Uint32(decoded))
		le.PutUint32(out[3:], le.Uint32(decoded[4:]))
		le.PutUint32(out[6:], le.Uint32(decoded[8:]))
		le.PutUint32(out[9:], le.Uint32(decoded[12:]))
	}
	for ; len(out) > 0; out, decoded = out[d.size:], decoded[d.decodedSize:] {
		copy(out[:d.size], decoded)
	}
}
