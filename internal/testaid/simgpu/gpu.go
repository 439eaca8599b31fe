//go:build linux && !android && cgo

package simgpu

// #include "layer/shared.h"
import "C"

import (
	"fmt"
	"math"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/vkhic/vkhic/vk"
)

// GPU watches and disturbs the simulated GPU of one test. Its figures cover all instances and devices, in child
// processes too, and leave out the calls that validation makes for itself. It is safe from many goroutines.
type GPU struct {
	t     testing.TB
	state *C.sim_state
	holds int // guarded by the state's lock
}

// lock takes the lock that the layer shares, and keeps the mapping alive until unlock.
func (g *GPU) lock() (unlock func()) {
	for C.sim_try_lock(g.state) == 0 {
		runtime.Gosched()
	}
	return func() { C.sim_unlock(g.state); runtime.KeepAlive(g) }
}

func (g *GPU) load(counter *C.int64_t) int {
	defer runtime.KeepAlive(g)
	return int(C.sim_load(counter))
}

// command returns the row under which a command or its alias is counted. A mistyped name must not read as "never
// called".
func (g *GPU) command(name string) C.sim_command {
	for i := range C.int(C.SIM_COMMANDS) {
		if command := C.sim_command_at(i); C.GoString(command.name) == name {
			return command
		}
	}
	g.t.Helper()
	g.t.Fatalf("simgpu: %q is not a command that is counted: see layer/commands.h", name)
	return C.sim_command{}
}

// FailCall makes the nth call from now fail once, counting from 1 and only calls that the registry allows to return the
// result. The call reaches neither validation nor the driver.
//
// After VK_ERROR_DEVICE_LOST, that device's submits, waits and status queries all return it. Its real work has
// finished by then, whatever the holds, so its objects can be destroyed.
func (g *GPU) FailCall(n int, result vk.Result) {
	g.t.Helper()
	if n < 1 || result >= 0 {
		g.t.Fatalf("simgpu: FailCall(%d, %v) needs n of 1 or more and an error", n, result)
	}
	defer g.lock()()
	g.state.countdown = C.int32_t(min(n, math.MaxInt32))
	g.state.countdown_result = C.int32_t(result)
	g.state.failed = 0
}

// FailCommand makes the next calls of a command, such as "vkAllocateMemory", return the result, as [GPU.FailCall]
// does. Any result but success is allowed, so a wait can return VK_TIMEOUT. Negative times means every call.
func (g *GPU) FailCommand(name string, result vk.Result, times int) {
	g.t.Helper()
	command := g.command(name)
	if command.fallible == 0 || result == vk.Success {
		g.t.Fatalf("simgpu: %s cannot fail with %v", name, result)
	}
	if times < 0 || times > math.MaxInt32 {
		times = math.MaxInt32
	}
	defer g.lock()()
	g.state.faults[command.core] = C.sim_command_fault{result: C.int32_t(result), times: C.int32_t(times)}
	g.state.failed = 0
}

// Failed returns the core name of the first command that was made to fail since a fault was last armed or cleared.
func (g *GPU) Failed() (command string, ok bool) {
	defer g.lock()()
	if g.state.failed == 0 {
		return "", false
	}
	return C.GoString(C.sim_command_at(g.state.failed - 1).name), true
}

// ClearFaults disarms all faults and resets [GPU.Failed]. A lost device stays lost; a new device is sound.
func (g *GPU) ClearFaults() {
	defer g.lock()()
	g.state.countdown, g.state.failed = 0, 0
	clear(g.state.faults[:])
}

// Calls returns how often a command, such as "vkCopyMemoryToImage", was called by any of its names, failed calls
// included.
func (g *GPU) Calls(command string) int {
	g.t.Helper()
	return g.load(&g.state.calls[g.command(command).core])
}

// Clock returns the time that host writes have taken at the profile's [Speed]. Nothing else moves it.
func (g *GPU) Clock() time.Duration {
	defer runtime.KeepAlive(g)
	return time.Duration(C.sim_load(&g.state.clock_ns))
}

// Submits returns the number of submit calls that queues of the family accepted.
func (g *GPU) Submits(family uint32) int {
	if family >= C.SIM_FAMILIES {
		return 0
	}
	return g.load(&g.state.submits[family])
}

// Live counts live objects by their type's name, such as "VkImage", "VkDeviceMemory" or "VkDevice". Types without any
// are left out.
func (g *GPU) Live() map[string]int {
	live := map[string]int{}
	for kind := range g.state.live {
		if n := g.load(&g.state.live[kind]); n != 0 {
			live[C.GoString(C.sim_kind_name(C.int(kind)))] = n
		}
	}
	return live
}

// HeapUsage returns the bytes allocated from a heap.
func (g *GPU) HeapUsage(heap int) (now, peak uint64) {
	defer g.lock()()
	return uint64(g.state.heaps[heap].now), uint64(g.state.heaps[heap].peak)
}

// TypeUsage returns the bytes now allocated from a memory type.
func (g *GPU) TypeUsage(memoryType int) uint64 {
	defer g.lock()()
	return uint64(g.state.types[memoryType].now)
}

// Allocations returns the number of VkDeviceMemory objects.
func (g *GPU) Allocations() (now, peak int) {
	defer g.lock()()
	return int(g.state.allocations.now), int(g.state.allocations.peak)
}

// Hold keeps work that is submitted from now on in flight: the submit returns, but nothing runs and nothing is
// signalled until every hold is released. Release may be called twice, and is called when the test ends.
func (g *GPU) Hold() (release func()) {
	g.addHolds(1, 1, &g.state.holds_begun)
	release = sync.OnceFunc(func() { g.addHolds(-1, 0, &g.state.holds_ended) })
	g.t.Cleanup(release)
	return release
}

// addHolds counts an event when the number of holds becomes edge.
func (g *GPU) addHolds(n, edge int, events *C.int64_t) {
	defer g.lock()()
	g.holds += n
	if g.holds == edge {
		C.sim_add(events, 1)
	}
}

// Violations returns, and forgets, the misuse that the layer has seen. Any that is left when the test ends fails it.
func (g *GPU) Violations() []string {
	defer g.lock()()
	var found []string
	count := int(g.state.violation_count)
	for i := range min(count, len(g.state.violations)) {
		found = append(found, C.GoString(&g.state.violations[i][0]))
	}
	if count > len(found) {
		found = append(found, fmt.Sprintf("and %d more", count-len(found)))
	}
	g.state.violation_count = 0
	return found
}
