package tga

import (
	"bytes"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
)

// What version 2's extension says that alpha is.
const (
	absent        = 0
	meaningless   = 1
	retained      = 2
	premultiplied = 4
	unstated      = 0xFF // the file has no extension
)

// alphaKind reads the extension's attributes type. The footer of version 2 starts with the extension's offset.
func alphaKind(file *input.File) byte {
	const (
		signature  = "TRUEVISION-XFILE.\x00"
		footerSize = 26
		kindAt     = 494 // in the extension
	)
	if file.Size() < footerSize {
		return unstated
	}
	footer := file.Peek(file.Size()-footerSize, footerSize)
	if !bytes.HasSuffix(footer, []byte(signature)) {
		return unstated
	}
	if at := int64(le.Uint32(footer)); at >= headerSize && at+kindAt < file.Size() {
		return file.Peek(at+kindAt, 1)[0]
	}
	return unstated
}

// hasAlpha reports whether the pixels' spare bits are alpha. Writers often leave alpha undeclared, so a whole byte of
// it is believed unless it would hide everything.
func (h *header) hasAlpha(file *input.File, memory *scratch.Arena, kind byte) (bool, error) {
	declared := h.Descriptor&alphaBits != 0
	bits := h.colourBits()
	switch {
	case kind == meaningless:
		return false, nil
	case bits > 24 && (declared || kind == retained), bits == 16 && declared && kind == retained:
		return true, nil
	case bits > 24 && kind != absent, bits == 16 && declared:
		return h.showsAnything(file, memory)
	}
	return false, nil
}

func (h *header) showsAnything(file *input.File, memory *scratch.Arena) (bool, error) {
	in := h.readPixels(file, memory, 4)
	row := memory.Bytes(4 * int(h.Width))
	for range h.Height {
		if err := in.fill(row); err != nil {
			return false, err
		}
		for at := 3; at < len(row); at += 4 {
			if row[at] != 0 {
				return true, nil
			}
		}
	}
	return false, nil
}
