package uploader

import (
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// ErrClosed reports the use of a closed Uploader or a destroyed Texture. It also matches [vk.ErrInvalidArgument].
var ErrClosed = queue.ErrClosed

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{vk.ErrInvalidArgument}, args...)...)
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{vk.ErrUnsupported}, args...)...)
}

// stagingMayWork reports a failure of the host path that says nothing against the staged one.
func stagingMayWork(err error) bool {
	return errors.Is(err, vk.ErrOutOfMemory) || errors.Is(err, vk.ErrUnsupported)
}
