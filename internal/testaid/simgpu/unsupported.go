//go:build !linux || android || !cgo

package simgpu

import (
	"testing"
	"time"

	"github.com/vkhic/vkhic/vk"
)

// Available reports whether this build can simulate.
const Available = false

// GPU exists here so that tests compile. Activate never returns one.
type GPU struct{}

// Activate skips the test.
func Activate(t testing.TB, _ Profile) *GPU {
	t.Helper()
	t.Skip("simulated GPUs need Linux and cgo")
	return nil
}

func (*GPU) FailCall(int, vk.Result)            {}
func (*GPU) FailCommand(string, vk.Result, int) {}
func (*GPU) Failed() (string, bool)             { return "", false }
func (*GPU) ClearFaults()                       {}
func (*GPU) Calls(string) int                   { return 0 }
func (*GPU) Clock() time.Duration               { return 0 }
func (*GPU) Submits(uint32) int                 { return 0 }
func (*GPU) Live() map[string]int               { return nil }
func (*GPU) HeapUsage(int) (now, peak uint64)   { return 0, 0 }
func (*GPU) TypeUsage(int) uint64               { return 0 }
func (*GPU) Allocations() (now, peak int)       { return 0, 0 }
func (*GPU) Hold() (release func())             { return func() {} }
func (*GPU) Violations() []string               { return nil }
