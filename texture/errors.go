package texture

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// The kinds of error that this package returns, for [errors.Is]. An error from
// a reader or a file system is wrapped, and is none of these.
var (
	// ErrMalformed means that a file is truncated or damaged, or that the layout
	// of its texels is ambiguous.
	ErrMalformed = errors.New("texture: malformed file")
	// ErrTooLarge means that a texture is past a limit of the [Loader], or too
	// large to address.
	ErrTooLarge = errors.New("texture: too large")
	// ErrBasis means that a file holds a kind of Basis Universal data that cannot be transcoded, or that texels were
	// asked of a Source that has not been. Such an error is also ErrUnsupported.
	ErrBasis = errors.New("texture: Basis Universal data")
	// ErrUnsupported means an unknown kind of file, or a format or shape that
	// has no equivalent in Vulkan. It is [vk.ErrUnsupported].
	ErrUnsupported = vk.ErrUnsupported
	// ErrInvalidArgument means a mistake by the caller. It is [vk.ErrInvalidArgument].
	ErrInvalidArgument = vk.ErrInvalidArgument
)

// failure matches its causes without repeating their text.
type failure struct {
	text   string
	causes []error
}

func (f *failure) Error() string   { return "texture: " + f.text }
func (f *failure) Unwrap() []error { return f.causes }

func fail(kind error, format string, args ...any) error {
	return &failure{text: fmt.Sprintf(format, args...), causes: []error{kind}}
}

// within says where err arose, and adds the given kinds to those that it matches.
func within(place string, err error, kinds ...error) error {
	text := strings.TrimPrefix(err.Error(), "texture: ")
	return &failure{text: place + ": " + printable(text), causes: append(kinds, err)}
}

// printable quotes text that could disturb a terminal: other people's decoders
// may copy bytes of the file into their errors.
func printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r == '\uFFFD' || !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

func truncated(what string, need int64, have int64) error {
	return fail(ErrMalformed, "truncated: %d bytes are needed for %s, and there are %d", need, what, have)
}

func basisError(kind, remedy string) error {
	return &failure{
		text:   fmt.Sprintf("Basis Universal data (%s) cannot be used as it is: %s", kind, remedy),
		causes: []error{ErrBasis, ErrUnsupported},
	}
}

// checkContext returns why no work can be done with a context, if that is so.
func checkContext(ctx context.Context) error {
	if ctx == nil {
		return fail(ErrInvalidArgument, "the context is nil")
	}
	return ctx.Err()
}
