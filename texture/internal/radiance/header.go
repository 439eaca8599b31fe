package radiance

import (
	"bytes"
	"fmt"
	"strconv"

	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

// nextText returns a line of the header, which lasts until the cursor is used again.
func nextText(in *input.Cursor) (text []byte, whole bool) {
	for {
		text, rest, whole := bytes.Cut(in.Data, []byte("\n"))
		if whole {
			in.Data = rest
			return text, true
		}
		if !in.Need(len(in.Data) + 1) {
			return nil, false
		}
	}
}

// readHeader returns the axis that the lines follow each other on, and the one that each runs along.
func readHeader(in *input.Cursor) (lines, along axis, err error) {
	text, err := findResolution(in)
	if err != nil {
		return lines, along, err
	}
	const longest = 100 // a damaged file's line may be huge, and is not split whole
	if fields := bytes.Fields(text[:min(len(text), longest)]); len(fields) == 4 {
		lines = readAxis(fields[0], fields[1])
		along = readAxis(fields[2], fields[3])
	}
	if min(lines.length, along.length) < 1 || lines.vertical == along.vertical {
		err = fmt.Errorf("the resolution %.40q is not like \"-Y 480 +X 640\"", text)
	}
	return lines, along, err
}

// findResolution returns the first text after a blank line. Of the settings before that, only the format matters.
func findResolution(in *input.Cursor) ([]byte, error) {
	afterBlank := false
	for {
		text, whole := nextText(in)
		if !whole {
			return nil, raster.ErrTruncated
		}
		text = bytes.TrimSpace(text)
		if afterBlank && len(text) > 0 {
			return text, nil
		}
		format, isFormat := bytes.CutPrefix(text, []byte("FORMAT="))
		if isFormat && string(bytes.TrimSpace(format)) != "32-bit_rle_rgbe" {
			const complaint = "the format %.40q is not RGBE: convert the file first, for example with `ra_xyze -r`"
			return nil, raster.UnsupportedError(fmt.Sprintf(complaint, format))
		}
		afterBlank = len(text) == 0
	}
}

// readAxis returns an axis of no length for what it cannot read.
func readAxis(direction, length []byte) axis {
	n, err := strconv.ParseInt(string(length), 10, 32)
	if err != nil {
		return axis{}
	}
	// The format's Y points up, so it falls from the top row on.
	switch string(direction) {
	case "-Y":
		return axis{length: int(n), vertical: true}
	case "+Y":
		return axis{length: int(n), vertical: true, backwards: true}
	case "+X":
		return axis{length: int(n)}
	case "-X":
		return axis{length: int(n), backwards: true}
	}
	return axis{}
}
