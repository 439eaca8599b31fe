package uploader

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"unicode/utf16"

	"github.com/vkhic/vkhic/internal/shared/atomicfile"
	"github.com/vkhic/vkhic/vk"
)

const (
	profileKind    = "vkhic profile"
	profileVersion = 1
	maxProfileSize = 1 << 20
)

type profileFile struct {
	Kind         string              `json:"kind"`
	Version      int                 `json:"version"`
	Device       profileDevice       `json:"device"`
	Measurements []storedMeasurement `json:"measurements"`
}

type storedMeasurement struct {
	Format string     `json:"format"`
	Width  int        `json:"width"`
	Height int        `json:"height"`
	Upload Comparison `json:"upload,omitzero"`
	Update Comparison `json:"update,omitzero"`
	Sample Comparison `json:"sample,omitzero"`
}

func (m Measurement) check() error {
	if _, known := m.Format.Info(); !known || m.Width < 1 || m.Height < 1 {
		return invalid("the profile has a measurement of %v at %dx%d", m.Format, m.Width, m.Height)
	}
	for _, c := range []Comparison{m.Upload, m.Update, m.Sample} {
		least := min(c.HostNs, c.StagedNs, c.Noise)
		sum := c.HostNs + c.StagedNs + c.Noise
		if least < 0 || math.IsNaN(sum) || math.IsInf(sum, 0) {
			const complaint = "the profile's times for %v at %dx%d must be finite and not negative"
			return invalid(complaint, m.Format, m.Width, m.Height)
		}
	}
	return nil
}

// Save writes the profile as JSON, replacing the file atomically.
func (p *Profile) Save(path string) error {
	if p == nil {
		return invalid("the profile is nil")
	}
	file := profileFile{
		Kind:         profileKind,
		Version:      profileVersion,
		Device:       p.device,
		Measurements: []storedMeasurement{},
	}
	for _, m := range p.Measurements {
		if err := m.check(); err != nil {
			return err
		}
		file.Measurements = append(file.Measurements, storedMeasurement{
			Format: m.Format.String(),
			Width:  m.Width,
			Height: m.Height,
			Upload: m.Upload,
			Update: m.Update,
			Sample: m.Sample,
		})
	}
	data, err := json.MarshalIndent(file, "", "  ")
	if err != nil {
		return err
	}
	if len(data) >= maxProfileSize {
		return invalid("the profile would take %d bytes, and the limit is %d", len(data), maxProfileSize)
	}
	return atomicfile.Write(path, append(data, '\n'))
}

// LoadProfile reads a profile from a file of at most 1 MiB.
func LoadProfile(path string) (*Profile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(file, maxProfileSize+1))
	err = errors.Join(err, file.Close())
	if err != nil {
		return nil, err
	}
	p, err := ParseProfile(data)
	if err != nil {
		return nil, fmt.Errorf("%q: %w", path, err)
	}
	return p, nil
}

// ParseProfile reads a profile from the bytes of its file.
func ParseProfile(data []byte) (*Profile, error) {
	if len(data) > maxProfileSize {
		return nil, invalid("a profile may take at most %d bytes", maxProfileSize)
	}
	var file profileFile
	err := json.Unmarshal(asUTF8(data), &file)
	// The version comes before the error, since a later one may have fields that do not parse.
	switch {
	case file.Kind == profileKind && file.Version > profileVersion:
		const complaint = "the profile has version %d, and this program reads up to %d"
		return nil, unsupported(complaint, file.Version, profileVersion)
	case err != nil:
		return nil, invalid("this is not a profile from hicbench -profile: %w", err)
	case file.Kind != profileKind || file.Version < 1:
		return nil, invalid("this is not a profile from hicbench -profile: it lacks the kind or the version")
	}
	formats := map[string]vk.Format{}
	for _, format := range vk.Formats() {
		formats[format.String()] = format
	}
	p := &Profile{device: file.Device}
	for _, stored := range file.Measurements {
		m := Measurement{
			Format: formats[stored.Format],
			Width:  stored.Width,
			Height: stored.Height,
			Upload: stored.Upload,
			Update: stored.Update,
			Sample: stored.Sample,
		}
		if m.Format == vk.FormatUndefined {
			return nil, invalid("the profile names the unknown format %q", stored.Format)
		}
		if err := m.check(); err != nil {
			return nil, err
		}
		p.Measurements = append(p.Measurements, m)
	}
	return p, nil
}

// asUTF8 undoes what Windows editors and shells do to a text file: a byte-order mark, and UTF-16.
func asUTF8(data []byte) []byte {
	const byteOrderMark = 0xfeff
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(data) >= 2 && order.Uint16(data) == byteOrderMark {
			units := make([]uint16, len(data)/2-1)
			for i := range units {
				units[i] = order.Uint16(data[2+2*i:])
			}
			return []byte(string(utf16.Decode(units)))
		}
	}
	return bytes.TrimPrefix(data, []byte("\ufeff"))
}
