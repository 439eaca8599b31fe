// Package console holds what the commands share: safe text, flags, and the description of a device.
package console

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/vkhic/vkhic/vk"
)

// Text escapes whatever a terminal would act on or hide: control characters, line breaks, direction marks and bytes
// that are not UTF-8.
func Text(s string) string {
	var safe strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if strconv.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			safe.WriteRune(r)
		} else {
			quoted := strconv.Quote(s[:size])
			safe.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return safe.String()
}

// IsTerminal reports whether w is a terminal that understands escapes.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" && enableEscapes(file)
}

// Colour reports whether output to w may be coloured.
func Colour(w io.Writer) bool { return os.Getenv("NO_COLOR") == "" && IsTerminal(w) }

// Version returns the module's version, as the Go toolchain recorded it.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// Fail prints an error as one line.
func Fail(stderr io.Writer, command string, err error) {
	// There is nowhere to report a failure to write to standard error.
	_, _ = fmt.Fprintf(stderr, "%s: %s\n", command, Text(strings.ReplaceAll(err.Error(), "\n", "; ")))
}

// Messages returns a handler that prints the messages of layers and drivers.
func Messages(stderr io.Writer) func(vk.DebugMessage) {
	var mu sync.Mutex
	return func(message vk.DebugMessage) {
		mu.Lock()
		defer mu.Unlock()
		Fail(stderr, "vulkan", fmt.Errorf("%s: %s", message.ID, message.Text))
	}
}

// WriteJSON writes v indented. The result is safe on a terminal too, since all that [Text] escapes is escaped.
func WriteJSON(w io.Writer, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	var safe strings.Builder
	for _, r := range string(data) {
		if r == '\n' || strconv.IsGraphic(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	_, err = fmt.Fprintln(w, safe.String())
	return err
}
