package texture

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/vk"
)

// Texels is one aspect of one layer of one mip level. A row is a row of texel
// blocks, so four rows of texels in a BC format.
type Texels struct {
	// Data starts at the first texel. The last row need not be padded to RowPitch.
	Data []byte
	// RowPitch and SlicePitch are the bytes from one row to the next and from
	// one slice to the next, and need not be whole numbers of texels. Zero means
	// no gap. [Source.Subresource] always fills them in.
	RowPitch, SlicePitch int
}

// Source is a texture in CPU memory, or in a file that [Open] has read the header of. It is immutable and safe for
// concurrent use, provided that nobody changes the memory that it was made from or returns.
//
// An opened one stays in its file. [Source.Load] returns it in memory. Bytes, WriteTo, Image, WithMips and Transcode
// read the file each time that they are called. Subresource reads it once, and the Source then keeps those texels.
//
// One whose [Info.Basis] is set has no texels until [Source.Transcode] makes them. Its Bytes are nil, and all else that
// needs texels returns [ErrBasis].
type Source struct {
	info Info

	// The texels are in one of four places. They are in packed if they are tightly packed in order.
	packed []byte

	// Anywhere else in memory, they are in runs. The first layeredLevels have one for each level, layer and aspect, in
	// that order. The rest have one for each level and aspect, which serves all layers.
	runs          []run
	layeredLevels int
	only          [1]run // backs runs for a single subresource, to save an allocation

	// Or they are still in a file's own form, or in the layers of other Sources of which some are.
	stored *stored
	parts  []*Source
	kept   atomic.Pointer[Source] // either of those two, once Subresource has loaded it

	name     string // of the file that it was opened from
	inPlace  bool   // Parse found the texels just as they are
	verbatim bool   // the texels come from a file that holds them just as they are
}

// hasTexels reports whether they are in packed or in runs, where locate can find them.
func (s *Source) hasTexels() bool { return s.stored == nil && s.parts == nil }

// run is the first of a series of evenly spaced layers, so that a file's table
// of contents does not grow with its layer count.
type run struct {
	Texels
	layerPitch int
}

// FromBytes makes a Source of tightly packed texels in the order level, layer,
// aspect, slice, row. Depth comes before stencil, and planes are in order. data
// is used in place, and must be exactly [Info.Size] bytes long.
func FromBytes(info Info, data []byte) (*Source, error) {
	info, size, err := info.ofTexels()
	if err != nil {
		return nil, err
	}
	const misfit = "%s takes %d bytes, but the data has %d"
	if int64(len(data)) < size {
		return nil, fail(ErrInvalidArgument, misfit, info.describe(), size, len(data))
	}
	if int64(len(data)) > size {
		const advice = ": pass data[:%[2]d] if the rest is spare, set Levels or Layers if it holds more of those, " +
			"or use FromSubresources if its rows are padded"
		return nil, fail(ErrInvalidArgument, misfit+advice, info.describe(), size, len(data))
	}
	return &Source{info: info, packed: data[:size:size]}, nil
}

// ofTexels is normalize for the Info of a caller's own texels.
func (i Info) ofTexels() (Info, int64, error) {
	if i.Basis != "" {
		const complaint = "Info.Basis is %q, but only a file can hold Basis Universal data"
		return Info{}, 0, fail(ErrInvalidArgument, complaint, i.Basis)
	}
	return i.normalize(ErrInvalidArgument)
}

// FromSubresources makes a Source of texels that lie apart or have padded rows.
// It takes one Texels for each level, layer and aspect, in that order, and uses
// their data in place. Bytes after the last texel of each are ignored.
func FromSubresources(info Info, subresources ...Texels) (*Source, error) {
	info, size, err := info.ofTexels()
	if err != nil {
		return nil, err
	}
	if int64(int(size)) != size { // in a 32-bit program
		return nil, fail(ErrTooLarge, "%s is too large to address", info.describe())
	}
	aspects := aspectsOf(info.Format)
	want := int64(info.Levels) * int64(info.Layers) * int64(aspects.count)
	if int64(len(subresources)) != want {
		const complaint = "%s has %d subresources (levels x layers x aspects), but %d were given"
		return nil, fail(ErrInvalidArgument, complaint, info.describe(), want, len(subresources))
	}
	s := &Source{info: info, layeredLevels: info.Levels}
	s.runs = s.only[:]
	if len(subresources) > 1 {
		s.runs = make([]run, len(subresources))
	}
	for n, texels := range subresources {
		aspect := n % aspects.count
		layer := n / aspects.count % info.Layers
		level := n / aspects.count / info.Layers
		g := gridOf(info, level, aspects.blocks[aspect])
		// Fit also fills in the pitches, and cuts the data after its last texel.
		if err := (*blocks.Memory)(&texels).Fit(g); err != nil {
			return nil, fail(ErrInvalidArgument, "level %d, layer %d: %v", level, layer, err)
		}
		s.runs[n].Texels = texels
	}
	return s, nil
}

// Info describes the texture, with every default filled in.
func (s *Source) Info() Info {
	if s == nil {
		return Info{}
	}
	return s.info
}

// Name returns the name of the file that the Source was opened from, or "" if it was not opened or that has none.
func (s *Source) Name() string {
	if s == nil {
		return ""
	}
	return s.name
}

// check passes a Source that has texels, in memory or in a file.
func (s *Source) check() error {
	if err := s.checkMade(); err != nil {
		return err
	}
	if s.info.Basis != "" {
		return basisError(string(s.info.Basis), "call Source.Transcode first")
	}
	return nil
}

// withTexels returns the Source with its texels in memory.
func (s *Source) withTexels() (*Source, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	return s.Load(context.Background())
}

// keptTexels is withTexels for a caller that comes back for each subresource.
func (s *Source) keptTexels() (*Source, error) {
	if s.kept.Load() == nil {
		loaded, err := s.withTexels()
		if err != nil {
			return nil, err
		}
		// Several goroutines may have loaded it at once. All of them go on with the first one's.
		s.kept.CompareAndSwap(nil, loaded)
	}
	return s.kept.Load(), nil
}

// Verbatim reports whether the texels come from a file that holds them just as they are, such as most DDS and KTX
// files. Getting those takes only a read, so no cache could be quicker.
func (s *Source) Verbatim() bool { return s != nil && s.verbatim }

// checkMade passes a Source that this package has made, all of which have a level.
func (s *Source) checkMade() error {
	if s == nil || s.info.Levels == 0 {
		return fail(ErrInvalidArgument, "the Source is nil or empty; make one with Load, Parse, FromImage or FromBytes")
	}
	return nil
}

// Subresource returns one aspect of one layer of a mip level, without copying
// or allocating. An aspect of 0 means the format's only one. Data ends at the
// last texel. The first call on an opened Source loads all of it.
func (s *Source) Subresource(level, layer int, aspect vk.ImageAspectFlags) (Texels, error) {
	if err := s.check(); err != nil {
		return Texels{}, err
	}
	if !s.hasTexels() {
		loaded, err := s.keptTexels()
		if err != nil {
			return Texels{}, err
		}
		s = loaded
	}
	if level < 0 || level >= s.info.Levels || layer < 0 || layer >= s.info.Layers {
		return Texels{}, fail(ErrInvalidArgument, "there is no level %d, layer %d among %d levels and %d layers",
			level, layer, s.info.Levels, s.info.Layers)
	}
	aspects := aspectsOf(s.info.Format)
	for n, flag := range aspects.flags[:aspects.count] {
		if flag == aspect || aspect == 0 && aspects.count == 1 {
			texels, _ := s.locate(&aspects, level, layer, n)
			return texels, nil
		}
	}
	return Texels{}, fail(ErrInvalidArgument, "the aspect must be exactly one of those of %v (%v), not %v",
		s.info.Format, s.info.Format.Aspects(), aspect)
}

// runsBefore returns how many runs each aspect has before those of a level, which is not one of the layeredLevels.
func (s *Source) runsBefore(level int) int {
	return s.layeredLevels*s.info.Layers + level - s.layeredLevels
}

// locate finds a subresource that is known to exist. Its Data has no spare capacity, so that a caller's append cannot
// write over the next one.
func (s *Source) locate(aspects *aspectList, level, layer, aspect int) (Texels, blocks.Grid) {
	g := gridOf(s.info, level, aspects.blocks[aspect])
	if level < s.layeredLevels {
		layersBefore := level*s.info.Layers + layer
		texels := s.runs[layersBefore*aspects.count+aspect].Texels
		texels.Data = slices.Clip(texels.Data)
		return texels, g
	}
	if s.packed == nil {
		r := s.runs[s.runsBefore(level)*aspects.count+aspect]
		span := g.Span(int64(r.RowPitch), int64(r.SlicePitch))
		r.Data = r.Data[layer*r.layerPitch:][:span:span]
		return r.Texels, g
	}
	// Packed texels have no table of contents, so all that comes before is added up.
	var offset int64
	for above := range level {
		offset += aspects.layerSize(s.info, above) * int64(s.info.Layers)
	}
	if layer > 0 {
		offset += aspects.layerSize(s.info, level) * int64(layer)
	}
	for _, block := range aspects.blocks[:aspect] {
		offset += gridOf(s.info, level, block).Size()
	}
	end := offset + g.Size()
	return Texels{Data: s.packed[offset:end:end], RowPitch: int(g.RowBytes), SlicePitch: int(g.RowBytes * g.Rows)}, g
}
