package uploader

import (
	"encoding/binary"
	"io"
	"os"
	"path/filepath"

	"github.com/vkhic/vkhic/internal/shared/atomicfile"
	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/checksum"
)

// cacheOutput is where a cache is written. What is never written reads as zeros.
type cacheOutput interface {
	io.WriterAt
	io.ReaderAt
}

// pendingFile is a cache file that has not yet taken the old one's place.
type pendingFile interface {
	cacheOutput
	Commit() error
	Discard() error
}

// createCacheFile makes no fsync. What a crash may leave of the file is told by its length and its checksum.
func createCacheFile(path string) (pendingFile, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	return file, nil
}

// cacheWriter writes the pieces of a cache in any order, and then its index. After an error it writes no more.
type cacheWriter struct {
	out    cacheOutput
	index  cacheIndex
	sum    checksum.Sum
	length int64
	err    error
}

func (w *cacheWriter) write(piece []byte, at int64) {
	if w.err != nil {
		return
	}
	w.sum.Add(piece, at-checksumEnd)
	w.length = max(w.length, at+int64(len(piece)))
	_, w.err = w.out.WriteAt(piece, at)
}

func (w *cacheWriter) finish() error {
	if w.err != nil {
		return w.err
	}
	start, err := w.index.encode(w.length)
	if err != nil {
		return err
	}
	w.sum.Add(start[checksumEnd:], 0)
	w.index.preamble.Checksum = w.sum.Value(w.length - checksumEnd)
	const checksumAt = checksumEnd - 4
	binary.LittleEndian.PutUint32(start[checksumAt:], w.index.preamble.Checksum)
	_, err = w.out.WriteAt(start, 0)
	return err
}

// plainWriter writes the plain form from the bands of an upload.
type plainWriter struct {
	cacheWriter
	plan *plan
}

// newPlainWriter begins the cache of a plan's texture, and leaves out whatever only this device would choose.
func newPlainWriter(out cacheOutput, p *plan, source texture.Info, key [32]byte) *plainWriter {
	x := newIndex(p, source, key, formPlain)
	x.contents.StoredLevels = uint32(p.copiedLevels())
	x.header.Image.Format = p.info.Format
	x.header.Image.Usage = 0
	return &plainWriter{cacheWriter: cacheWriter{out: out, index: x}, plan: p}
}

// restart forgets the bands so far, which are all to come again.
func (w *plainWriter) restart() { w.sum = checksum.Sum{} }

// add writes bands as they were made, before any widening.
func (w *plainWriter) add(bands []band.Band) {
	for i := range bands {
		b := &bands[i]
		start, g := w.plan.packedPlace(b.Level, b.Layer, b.Aspect)
		rowsBefore := int64(b.Slice)*g.Rows + int64(b.Row)
		at := w.index.texelsAt() + start + rowsBefore*g.RowBytes
		w.addBand(b, int(g.RowBytes), at)
	}
}

func (w *plainWriter) addBand(b *band.Band, rowBytes int, at int64) {
	if b.RowPitch == rowBytes && (b.Slices == 1 || b.SlicePitch == rowBytes*b.Rows) {
		w.write(b.Data[:rowBytes*b.Rows*b.Slices], at)
		return
	}
	// Padded rows are gathered, since a write for each would be slow.
	room := scratches.Get().(*[scratchSize]byte)
	defer scratches.Put(room)
	packed := room[:0]
	for row := range b.Rows * b.Slices {
		z, y := row/b.Rows, row%b.Rows
		data := b.Data[z*b.SlicePitch+y*b.RowPitch:][:rowBytes]
		for len(data) > 0 {
			part := data[:min(len(data), len(room)-len(packed))]
			packed = append(packed, part...)
			data = data[len(part):]
			if len(packed) == len(room) {
				w.write(packed, at)
				at += int64(len(packed))
				packed = packed[:0]
			}
		}
	}
	w.write(packed, at)
}

// packedPlace returns where a subresource starts among tightly packed texels in the source's format, and its size.
func (p *plan) packedPlace(level, layer, aspect int) (at int64, g blocks.Grid) {
	gridOf := func(level, aspect int) blocks.Grid {
		b := p.wholeBox(level, 0, aspect)
		b.Alpha = p.alpha
		return b.Grid()
	}
	// Before it lie all layers of the levels above, the earlier layers of its level, and its layer's earlier aspects.
	for above := range level + 1 {
		layers := p.image.Layers
		if above == level {
			layers = layer
		}
		for n := range p.shape.Aspects {
			at += gridOf(above, n).Size() * int64(layers)
		}
	}
	for n := range aspect {
		at += gridOf(level, n).Size()
	}
	return at, gridOf(level, aspect)
}

// memoryOutput is a cache that is written to memory.
type memoryOutput struct{ data []byte }

func (m *memoryOutput) WriteAt(piece []byte, at int64) (int, error) {
	if missing := int(at) + len(piece) - len(m.data); missing > 0 {
		m.data = append(m.data, make([]byte, missing)...)
	}
	return copy(m.data[at:], piece), nil
}

func (m *memoryOutput) ReadAt(out []byte, at int64) (int, error) {
	n := copy(out, m.data[min(at, int64(len(m.data))):])
	if n < len(out) {
		return n, io.EOF
	}
	return n, nil
}
