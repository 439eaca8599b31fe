package uploader

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/checksum"
	"github.com/vkhic/vkhic/vk"
)

// The layout of the file is in docs/cache.md.
const (
	cacheMagic     = "\x89VKHIC\r\n"
	cacheVersion   = 2
	cacheAlignment = 64
	checksumEnd    = 12 // the checksum covers the file from here on, so offsets in a checksum.Sum count from here

	preambleSize = 24
	version1Size = preambleSize + 132 // up to its table
	version2Size = version1Size + 20
	extentSize   = 12
	entrySize    = 16
)

// cachePreamble is the same in every version.
type cachePreamble struct {
	Magic    [8]byte
	Checksum uint32 // CRC-32C of all that follows
	Version  uint32
	Length   uint64 // of the whole file
}

type cacheHeader struct {
	Device cacheDevice // zero in the plain form
	Image  cacheImage

	// What the texture is, beyond its layout.
	GivenFormat vk.Format
	Swizzle     vk.ComponentMapping
	Traits      uint32
	Parts       uint32
	Key         [32]byte
}

// cacheContents follows the header from version 2 on.
type cacheContents struct {
	Form         uint32
	StoredLevels uint32 // blits make any others

	// What the source was, so that a later run can plan as if it had it.
	SourceFormat vk.Format
	SourceLevels uint32
	SourceBasis  uint32 // an index of cacheCodecs
}

const (
	formPreSwizzled = 0
	formPlain       = 1
)

var cacheCodecs = []texture.Basis{"", texture.BasisETC1S, texture.BasisUASTC}

type cacheDevice struct {
	LayoutUUID                        [16]byte
	VendorID, DeviceID, DriverVersion uint32
}

// cacheImage is every parameter that the layout can depend on.
type cacheImage struct {
	Type           vk.ImageType
	Format         vk.Format
	Extent         vk.Extent3D
	Levels, Layers uint32
	Samples        vk.SampleCountFlags
	Tiling         vk.ImageTiling
	Usage          vk.ImageUsageFlags
	Flags          vk.ImageCreateFlags
}

const (
	traitArray         = 1 << 0
	traitPremultiplied = 1 << 1
	traitRemedied      = 1 << 2 // the driver's faults in copies of this image were known, and worked round
	traitAsksForMips   = 1 << 3 // the source did
	traitSmaller       = 1 << 4 // than its source, whose extent follows the contents
	orientationShift   = 8
)

// cacheIndex is all of a cache but its texels.
type cacheIndex struct {
	preamble cachePreamble
	header   cacheHeader
	contents cacheContents
	parts    []cachePart // of a pre-swizzled one

	sourceExtent vk.Extent3D

	info texture.Info // the source once transcoded, with all the image's levels
	end  int64        // of the index within the file
}

// cachePart is one subresource in the device's layout. Fewer bytes may be stored than its size; the rest are zeros.
type cachePart struct {
	size       uint64
	at, stored int64
}

func (x *cacheIndex) isPlain() bool { return x.contents.Form == formPlain }

// texelsAt is where the plain form's texels start.
func (x *cacheIndex) texelsAt() int64 { return blocks.RoundUp(x.end, cacheAlignment) }

// stored describes the plain form's texels.
func (x *cacheIndex) stored() texture.Info {
	info := x.info
	info.Levels = int(x.contents.StoredLevels)
	return info
}

// source describes what a cache of version 2 was made from.
func (x *cacheIndex) source() texture.Info {
	info := x.info
	info.Format = x.contents.SourceFormat
	info.Width = int(x.sourceExtent.Width)
	info.Height = int(x.sourceExtent.Height)
	info.Depth = int(x.sourceExtent.Depth)
	info.Levels = int(x.contents.SourceLevels)
	info.Basis = cacheCodecs[x.contents.SourceBasis]
	info.GenerateMips = x.header.Traits&traitAsksForMips != 0
	return info
}

// newIndex describes a plan's texture, made from a source.
func newIndex(p *plan, source texture.Info, key [32]byte, form uint32) cacheIndex {
	traits := uint32(p.info.Orientation) << orientationShift
	if p.info.Array {
		traits |= traitArray
	}
	if p.info.Premultiplied {
		traits |= traitPremultiplied
	}
	if source.GenerateMips {
		traits |= traitAsksForMips
	}
	end := int64(version2Size)
	if extentOf(source) != extentOf(p.image) {
		traits |= traitSmaller
		end += extentSize
	}
	return cacheIndex{
		header: cacheHeader{
			Image:       cacheImageOf(p.description),
			GivenFormat: p.info.Format,
			Swizzle:     p.info.Swizzle,
			Traits:      traits,
			Key:         key,
		},
		contents: cacheContents{
			Form:         form,
			StoredLevels: uint32(p.image.Levels),
			SourceFormat: source.Format,
			SourceLevels: uint32(source.Levels),
			SourceBasis:  uint32(slices.Index(cacheCodecs, source.Basis)),
		},
		sourceExtent: extentOf(source),
		end:          end,
	}
}

// encode returns the start of a file of a length, with no checksum yet.
func (x *cacheIndex) encode(length int64) (data []byte, err error) {
	x.preamble = cachePreamble{Magic: [8]byte([]byte(cacheMagic)), Version: cacheVersion, Length: uint64(length)}
	x.header.Parts = uint32(len(x.parts))
	fixed := struct {
		Preamble cachePreamble
		Header   cacheHeader
		Contents cacheContents
	}{Preamble: x.preamble, Header: x.header, Contents: x.contents}
	data, err = binary.Append(make([]byte, 0, x.end), binary.LittleEndian, &fixed)
	if err != nil {
		return nil, err
	}
	if x.header.Traits&traitSmaller != 0 {
		data, err = binary.Append(data, binary.LittleEndian, &x.sourceExtent)
		if err != nil {
			return nil, err
		}
	}
	for _, part := range x.parts {
		data = binary.LittleEndian.AppendUint64(data, part.size)
		data = binary.LittleEndian.AppendUint64(data, uint64(part.stored))
	}
	return data, nil
}

// readFully reads a part of a file that was found to have it.
func readFully(file io.ReaderAt, out []byte, at int64) error {
	n, err := file.ReadAt(out, at)
	switch {
	case n == len(out):
		return nil
	case errors.Is(err, io.EOF):
		return damaged("it has been cut short")
	}
	return err
}

func readPiece(file io.ReaderAt, at, length int64) ([]byte, error) {
	data := make([]byte, length)
	return data, readFully(file, data, at)
}

func readPreamble(start []byte, length int64) (preamble cachePreamble, err error) {
	_, err = binary.Decode(start, binary.LittleEndian, &preamble)
	if err != nil || string(preamble.Magic[:]) != cacheMagic {
		return preamble, damaged("it does not begin as a cache does")
	}
	if preamble.Length != uint64(length) || length > math.MaxInt {
		return preamble, damaged("it has %d bytes, and should have %d", length, preamble.Length)
	}
	return preamble, nil
}

// readIndex checks that the index makes sense, and adds it to the sum of what the checksum covers.
func readIndex(file io.ReaderAt, length int64, sum *checksum.Sum) (x cacheIndex, err error) {
	start, err := readPiece(file, 0, min(length, version2Size+extentSize))
	if err != nil {
		return x, err
	}
	x.preamble, err = readPreamble(start, length)
	if err != nil {
		return x, err
	}
	if err := x.readHeader(start); err != nil {
		return x, err
	}
	sum.Add(start[checksumEnd:x.end], 0)
	if !x.isPlain() {
		err = x.readTable(file, length, sum)
		return x, err
	}
	size, err := x.stored().Size()
	if err != nil || x.header.Parts != 0 || x.texelsAt()+size != length {
		return x, damaged("its length is not that of its texels")
	}
	return x, nil
}

func (x *cacheIndex) readHeader(start []byte) (err error) {
	version := x.preamble.Version
	switch version {
	case 1:
		x.end = version1Size
	case 2:
		x.end = version2Size
	default:
		return stale("it has version %d, and this program reads up to version %d", version, cacheVersion)
	}
	if err := x.decodeHeader(start); err != nil {
		return damaged("its header is cut short")
	}
	x.info, err = x.header.info().Normalize()
	if err != nil {
		return damaged("%s", err.Error())
	}
	if stored := x.header.Image.Format; stored.Aspects() != x.info.Format.Aspects() {
		return damaged("an image of %v cannot stand for %v", stored, x.info.Format)
	}
	c := x.contents
	allLevels := c.StoredLevels == x.header.Image.Levels
	someLevels := x.isPlain() && c.StoredLevels >= 1 && c.StoredLevels <= uint32(x.info.Levels)
	if c.Form > formPlain || c.SourceBasis >= uint32(len(cacheCodecs)) || !allLevels && !someLevels {
		return damaged("it cannot have form %d, codec %d and %d stored levels", c.Form, c.SourceBasis, c.StoredLevels)
	}
	return nil
}

// decodeHeader reads the fields that the file's version has, and gives the others the values that it implies.
func (x *cacheIndex) decodeHeader(start []byte) error {
	if _, err := binary.Decode(start[preambleSize:], binary.LittleEndian, &x.header); err != nil {
		return err
	}
	x.sourceExtent = x.header.Image.Extent
	if x.preamble.Version == 1 {
		x.contents = cacheContents{Form: formPreSwizzled, StoredLevels: x.header.Image.Levels}
		return nil
	}
	if _, err := binary.Decode(start[version1Size:], binary.LittleEndian, &x.contents); err != nil {
		return err
	}
	if x.header.Traits&traitSmaller == 0 {
		return nil
	}
	x.end += extentSize
	_, err := binary.Decode(start[version2Size:], binary.LittleEndian, &x.sourceExtent)
	return err
}

// readTable lists the parts of the pre-swizzled form.
func (x *cacheIndex) readTable(file io.ReaderAt, length int64, sum *checksum.Sum) error {
	aspects := len(box.AspectsOf(x.info.Format))
	count := int64(x.info.Levels) * int64(x.info.Layers) * int64(aspects)
	// The table must fit the file, so that a damaged header cannot ask for a huge allocation.
	if int64(x.header.Parts) != count || count > (length-x.end)/entrySize {
		return damaged("its table does not have the %d entries that its shape needs", count)
	}
	table, err := readPiece(file, x.end, count*entrySize)
	if err != nil {
		return err
	}
	sum.Add(table, x.end-checksumEnd)
	x.end += count * entrySize
	x.parts = make([]cachePart, count)
	at := x.end
	for i := range x.parts {
		entry := table[i*entrySize:]
		size := binary.LittleEndian.Uint64(entry)
		stored := binary.LittleEndian.Uint64(entry[8:])
		at = blocks.RoundUp(at, cacheAlignment) // no offset is stored: each part follows the one before
		if at > length || stored > min(size, uint64(length-at)) {
			return damaged("subresource %d runs past its size or the file's", i)
		}
		x.parts[i] = cachePart{size: size, at: at, stored: int64(stored)}
		at += int64(stored)
	}
	return nil
}

// info describes the source that the texture was made from, with all its levels.
func (h *cacheHeader) info() texture.Info {
	info := infoOf(h.Image.description())
	info.Format = h.GivenFormat
	info.Swizzle = h.Swizzle
	info.Array = h.Traits&traitArray != 0
	info.Premultiplied = h.Traits&traitPremultiplied != 0
	info.Orientation = texture.Orientation(h.Traits >> orientationShift)
	return info
}
