package input

import (
	"context"
	"errors"
	"io"
	"io/fs"
)

// Sequential reads at any offset of a file that has no ReadAt, such as a member of a zip archive. If it cannot seek
// either, going forwards means reading, and going back means opening it again.
type Sequential struct {
	Context context.Context
	File    fs.File // the caller closes whichever this is in the end
	Reopen  func() (fs.File, error)
	at      int64
}

// ReadAt implements io.ReaderAt, for one goroutine.
func (s *Sequential) ReadAt(out []byte, at int64) (int, error) {
	if err := s.moveTo(at); err != nil {
		return 0, err
	}
	// Not io.ReadFull, which drops an error that comes with the last bytes, as a wrong checksum may.
	total := 0
	stalls := 0
	for total < len(out) {
		n, err := s.File.Read(out[total:])
		total += n
		s.at += int64(n)
		if err != nil {
			return total, err
		}
		if n == 0 {
			stalls++
		}
		if stalls > mostStalls {
			return total, io.ErrNoProgress
		}
	}
	return total, nil
}

// mostStalls is how many reads may bring neither bytes nor an error, as package bufio has it.
const mostStalls = 100

func (s *Sequential) moveTo(at int64) error {
	if at == s.at {
		return nil
	}
	if seeker, ok := s.File.(io.Seeker); ok {
		s.at = at
		_, err := seeker.Seek(at, io.SeekStart)
		return err
	}
	if at < s.at {
		file, err := s.Reopen()
		if err != nil {
			return err
		}
		_ = s.File.Close() // nothing was written
		s.File = file
		s.at = 0
	}
	// The way is gone in steps, with a look at the context before each.
	for s.at < at {
		if err := s.Context.Err(); err != nil {
			return err
		}
		skipped, err := io.CopyN(io.Discard, s.File, min(at-s.at, mostAhead))
		s.at += skipped
		if err != nil {
			return err
		}
	}
	return nil
}

// Finish reads on past the end of a file of a size. Only there does an archive check its member's length and checksum.
func (s *Sequential) Finish(size int64) error {
	err := s.moveTo(size)
	if errors.Is(err, io.EOF) {
		return ErrCut
	}
	if err != nil {
		return err
	}
	var beyond [1]byte
	if _, err := s.File.Read(beyond[:]); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}
