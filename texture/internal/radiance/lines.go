package radiance

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

var errLongRun = errors.New("a run does not fit its line")

// nextLine fills a line of pixels.
func nextLine(line []byte, in *input.Cursor) (err error) {
	// No line is longer: in the oldest files, each pixel may be followed by four that count no repeat.
	longest := min(5*int64(len(line))+64, math.MaxInt)
	in.Need(int(longest)) // near the end there is less, and readLine finds whether that is enough
	in.Data, err = readLine(line, in.Data)
	return err
}

// readLine fills a line of pixels, and returns the data after it.
func readLine(line, data []byte) ([]byte, error) {
	// A line that is split into channels starts with 2, 2 and its width. Only some widths can be split.
	const leastSplit, mostSplit = 8, 0x7FFF
	width := len(line) / 4
	isMarked := len(data) >= 4 && data[0] == 2 && data[1] == 2 && data[2] < 0x80
	if !isMarked || width < leastSplit || width > mostSplit {
		return readPixels(line, data)
	}
	if stated := int(binary.BigEndian.Uint16(data[2:])); stated != width {
		return nil, fmt.Errorf("a line has %d pixels, and the header says %d", stated, width)
	}
	return readChannels(line, data[4:])
}

// readChannels reads a line in which each of the four bytes of a pixel has its own runs.
func readChannels(line, data []byte) ([]byte, error) {
	const longestLiteral = 0x80
	for channel := range 4 {
		for at := channel; at < len(line); {
			if len(data) < 2 {
				return nil, raster.ErrTruncated
			}
			// A run is a count and so many bytes. A greater count repeats one byte, which is read with a step of 0.
			count := int(data[0])
			used := count
			step := 1
			if count > longestLiteral {
				count -= longestLiteral
				used = 1
				step = 0
			}
			if used >= len(data) {
				return nil, raster.ErrTruncated
			}
			if count == 0 || at+4*(count-1) >= len(line) {
				return nil, errLongRun
			}
			for from := 1; count > 0; count-- {
				line[at] = data[from]
				at += 4
				from += step
			}
			data = data[1+used:]
		}
	}
	return data, nil
}

// readPixels reads whole pixels. In the oldest files, 1, 1, 1 repeats the last one, and gives a byte of the count.
func readPixels(line, data []byte) ([]byte, error) {
	shift := 0 // repeats that follow each other give ever higher bytes of the count
	for at := 0; at < len(line); data = data[4:] {
		if len(data) < 4 {
			return nil, raster.ErrTruncated
		}
		if data[0] != 1 || data[1] != 1 || data[2] != 1 {
			at += copy(line[at:], data[:4])
			shift = 0
			continue
		}
		count := int64(data[3]) << shift
		if at == 0 || shift > 24 || count > int64(len(line)-at)/4 {
			return nil, errLongRun
		}
		shift += 8
		for range count {
			at += copy(line[at:], line[at-4:at])
		}
	}
	return data, nil
}
