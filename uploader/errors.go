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

// preferStagedError ends the host path of an upload that has a staged one, and is the reason for that.
type preferStagedError string

func (p preferStagedError) Error() string { return string(p) }
func (p preferStagedError) Unwrap() error { return vk.ErrUnsupported }

const errManyMappings = preferStagedError("the process is running short of memory mappings, " +
	"of which some drivers take one for each host-transfer image")

// stagingMayWork reports a failure of the host path that says nothing against the staged one.
func stagingMayWork(err error) bool {
	return errors.Is(err, vk.ErrOutOfMemory) || errors.Is(err, vk.ErrUnsupported)
}
