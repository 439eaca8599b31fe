package uploader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// label names the image and the view. It always does, since a reused image still has its last texture's name.
func (t *Texture) label() {
	name := cmp.Or(t.name, "vkhic texture")
	t.uploader.labels.Set(vk.ObjectTypeImage, uint64(t.image.Handle), name)
	t.uploader.labels.Set(vk.ObjectTypeImageView, uint64(t.view), name)
}

// named says which texture an error is about, if it has a name.
func (t *Texture) named(err error) error {
	if err == nil || t == nil {
		return err
	}
	return withName(t.name, err)
}

func withName(name string, err error) error {
	if err == nil || name == "" {
		return err
	}
	// Callers often compare a context's errors with ==.
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	quoted := strconv.Quote(name)
	if strings.Contains(err.Error(), quoted+": ") { // as the errors of its file do
		return err
	}
	return fmt.Errorf("texture %s: %w", quoted, err)
}
