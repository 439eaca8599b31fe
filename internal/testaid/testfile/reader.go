package testfile

import (
	"bytes"
	"sync/atomic"
)

// Reader is an io.ReaderAt that counts its calls, and lets a test step in before each.
type Reader struct {
	Data []byte
	// Before, if not nil, gets each call's number, from 1, and its offset. An error fails the call.
	Before func(call int, at int64) error

	Calls, Bytes atomic.Int64
}

// ReadAt implements io.ReaderAt.
func (r *Reader) ReadAt(out []byte, at int64) (int, error) {
	call := r.Calls.Add(1)
	if r.Before != nil {
		if err := r.Before(int(call), at); err != nil {
			return 0, err
		}
	}
	n, err := bytes.NewReader(r.Data).ReadAt(out, at)
	r.Bytes.Add(int64(n))
	return n, err
}

// Size returns the length of the data.
func (r *Reader) Size() int64 { return int64(len(r.Data)) }
