package hic

import (
	"fmt"

	"github.com/vkhic/vkhic/vk"
)

// RuleError is a broken valid-usage rule of Vulkan. The driver was not asked to do anything. It matches
// [vk.ErrInvalidArgument].
type RuleError struct {
	VUID    string // the rule's name in the specification
	Problem string // which value is wrong, and what is allowed
}

func (e *RuleError) Error() string { return fmt.Sprintf("hic: %s (%s)", e.Problem, e.VUID) }

// Unwrap returns [vk.ErrInvalidArgument].
func (e *RuleError) Unwrap() error { return vk.ErrInvalidArgument }

var (
	errClosed  = invalid("the device is closed, or came from neither Open nor Adopt")
	errNoImage = invalid("the image is nil, or did not come from Device.Image")
)

func broken(vuid, format string, values ...any) error {
	return &RuleError{VUID: "VUID-" + vuid, Problem: fmt.Sprintf(format, values...)}
}

func invalid(format string, values ...any) error {
	return fmt.Errorf("hic: %w: %s", vk.ErrInvalidArgument, fmt.Sprintf(format, values...))
}

func unsupported(format string, values ...any) error {
	return fmt.Errorf("hic: %w: %s", vk.ErrUnsupported, fmt.Sprintf(format, values...))
}

// inItem says which of a call's several regions or ranges err is about.
func inItem(err error, kind string, index, count int) error {
	if count == 1 {
		return err
	}
	return fmt.Errorf("%s %d: %w", kind, index, err)
}

func extentText(e vk.Extent3D) string { return fmt.Sprintf("%dx%dx%d", e.Width, e.Height, e.Depth) }
