package texture

import (
	"context"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"strconv"
	"time"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
)

// origin is the file of an opened Source: how to reach it, and how to know it again.
type origin struct {
	name         string                  // empty for a reader that has none
	open, reopen func() (fs.File, error) // the first time, and later; nil if there is a reader
	reader       io.ReaderAt

	size     int64
	stat     fs.FileInfo // nil if there is a reader
	modified time.Time
	head     uint32 // the checksum of its start, since a time of modification may be coarse or missing
}

// describe names the file for an error.
func (o *origin) describe() string {
	if o.name == "" && o.reader != nil {
		return "the reader's file"
	}
	return strconv.Quote(o.name)
}

// visit is one use of an origin.
type visit struct {
	reader     io.ReaderAt
	file       fs.File           // nil for the caller's reader
	stat       fs.FileInfo       // likewise
	sequential *input.Sequential // if the file has no ReadAt
}

// visit opens the file with one of the origin's two functions. The caller closes the visit.
func (o *origin) visit(ctx context.Context, open func() (fs.File, error)) (visit, error) {
	if open == nil {
		return visit{reader: o.reader}, nil
	}
	file, err := open()
	if err != nil {
		return visit{}, readError(err)
	}
	v := visit{file: file}
	v.stat, err = file.Stat()
	if err != nil {
		v.close()
		return visit{}, readError(err)
	}
	if reader, ok := file.(io.ReaderAt); ok {
		v.reader = reader
	} else {
		v.sequential = &input.Sequential{Context: ctx, File: file, Reopen: o.reopen}
		v.reader = v.sequential
	}
	return v, nil
}

// handle returns the file that is open at present: to go backwards, a sequential reader may have opened another.
func (v *visit) handle() fs.File {
	if v.sequential != nil {
		return v.sequential.File
	}
	return v.file
}

func (v *visit) close() {
	if v.file != nil {
		_ = v.handle().Close() // nothing was written
	}
}

// finish lets an archive check its member.
func (v *visit) finish(size int64) error {
	if v.sequential == nil {
		return nil
	}
	if err := v.sequential.Finish(size); err != nil {
		return fileError(err)
	}
	return nil
}

func headChecksum(file *input.File) uint32 { return crc32.ChecksumIEEE(file.Peek(0, headSize)) }

// fileError reports a failed read.
func fileError(err error) error {
	if errors.Is(err, input.ErrCut) {
		return fail(ErrMalformed, "truncated: %v", err)
	}
	return readError(err)
}

// read uses the file, provided that it is the one that was opened, and that it stays so meanwhile. Its errors name it.
func (o *origin) read(ctx context.Context, pool *scratch.Pool, use func(*input.File) error) error {
	err := o.readUnnamed(ctx, pool, use)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil && errors.Is(err, ctx.Err()): // which is no fault of the file
		return ctx.Err()
	}
	return within(o.describe(), err)
}

func (o *origin) readUnnamed(ctx context.Context, pool *scratch.Pool, use func(*input.File) error) error {
	v, err := o.visit(ctx, o.reopen)
	if err != nil {
		return err
	}
	defer v.close()
	if err := o.checkStat(v.stat); err != nil {
		return err
	}
	file := input.Reading(ctx, v.reader, o.size, pool)
	defer file.Release()
	if headChecksum(file) == o.head {
		err = use(file)
	} else {
		err = changed("its header is another")
	}

	// A failed read or a change explains whatever the decoder made of the bytes.
	if file.Err() != nil {
		return fileError(file.Err())
	}
	if v.file != nil { // it may have been written to while it was being read
		stat, statErr := v.handle().Stat()
		if statErr != nil {
			return readError(statErr)
		}
		if err := o.checkStat(stat); err != nil {
			return err
		}
	}
	if err != nil {
		return err
	}
	return v.finish(o.size)
}

// checkStat compares the file with what it was when it was opened. A reader has nothing to compare.
func (o *origin) checkStat(now fs.FileInfo) error {
	switch {
	case now == nil:
		return nil
	case now.Size() != o.size:
		return changed("it had %d bytes, and has %d", o.size, now.Size())
	case !now.ModTime().Equal(o.modified):
		return changed("it has been written to")
	case os.SameFile(now, now) && !os.SameFile(o.stat, now): // SameFile knows only the system's own files
		return changed("another has taken its place")
	}
	return nil
}

func changed(how string, args ...any) error {
	return fail(ErrMalformed, "the file has changed since it was opened: "+how, args...)
}
