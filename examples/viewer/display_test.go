//go:build cgo && linux && !android

package main

import (
	"bufio"
	"bytes"
	"image"
	"image/png"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
)

const patience = 45 * time.Second

func needProgram(t *testing.T, name string) {
	t.Helper()
	_, err := exec.LookPath(name)
	if err != nil && vktest.Driver() == "" {
		t.Skipf("%s is not installed", name)
	}
	require.NoError(t, err)
}

// startDisplay runs an X server of the test's own, and reports whether the device has host image copy.
func startDisplay(t *testing.T) (hostImageCopy bool) {
	needProgram(t, "Xvfb")
	reader, writer, err := os.Pipe()
	require.NoError(t, err)
	defer func() { require.NoError(t, reader.Close()) }()
	server := exec.Command("Xvfb", "-displayfd", "3", "-screen", "0", "1280x1024x24", "-nolisten", "tcp", "-noreset")
	server.ExtraFiles = []*os.File{writer}
	server.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	require.NoError(t, server.Start())
	t.Cleanup(func() {
		require.NoError(t, server.Process.Signal(syscall.SIGTERM))
		require.NoError(t, server.Wait())
	})
	require.NoError(t, writer.Close())
	require.NoError(t, reader.SetReadDeadline(time.Now().Add(patience)))
	number, err := bufio.NewReader(reader).ReadString('\n')
	require.NoError(t, err, "Xvfb did not start")
	t.Setenv("DISPLAY", ":"+strings.TrimSpace(number))
	return vktest.OpenQueue(t, hic.OpenOptions{}).Capabilities().HostImageCopy
}

// session is a viewer that runs beside the test.
type session struct {
	t          *testing.T
	screenshot string
	log        bytes.Buffer
	err        error
	done       chan struct{}
}

func startViewer(t *testing.T, args ...string) *session {
	s := &session{t: t, screenshot: filepath.Join(t.TempDir(), "out.png"), done: make(chan struct{})}
	o := parseFlags(append([]string{"-screenshot", s.screenshot}, args...))
	go func() {
		defer close(s.done)
		// On X11 any one thread will do for GLFW.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		s.err = run(o, log.New(&s.log, "", 0))
	}()
	t.Cleanup(func() {
		// A viewer that outlived its X server would end the process, and the report of the failure with it.
		if t.Failed() {
			_ = exec.Command("xdotool", "search", "--name", windowName, "windowmap", "--sync", "windowfocus", "--sync",
				"key", "Escape").Run()
			select {
			case <-s.done:
			case <-time.After(5 * time.Second):
			}
		}
	})
	return s
}

// finish waits for the viewer to exit. It returns the screenshot, and all that was logged after the device's name.
func (s *session) finish() (image.Image, []string) {
	t := s.t
	t.Helper()
	select {
	case <-s.done:
	case <-time.After(patience):
		t.Fatal("the viewer did not exit")
	}
	require.NoError(t, s.err, s.log.String())
	lines := strings.Split(strings.TrimSpace(s.log.String()), "\n")
	require.Regexp(t, "^device ", lines[0])
	if vktest.Validating() {
		require.Contains(t, lines[0], "VK_LAYER_KHRONOS_validation")
	}
	data, err := os.ReadFile(s.screenshot)
	require.NoError(t, err)
	shot, err := png.Decode(bytes.NewReader(data))
	require.NoError(t, err)
	return shot, lines[1:]
}

func xdotool(t *testing.T, args ...string) string {
	t.Helper()
	out, err := exec.Command("xdotool", args...).CombinedOutput()
	require.NoError(t, err, "xdotool %v: %s", args, out)
	return strings.TrimSpace(string(out))
}

// awaitTitle returns the viewer's window once its title matches a pattern.
func (s *session) awaitTitle(pattern string) string {
	s.t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		if out, err := exec.Command("xdotool", "search", "--name", pattern).Output(); err == nil {
			return strings.TrimSpace(string(out))
		}
		select {
		case <-s.done:
			s.t.Fatalf("the viewer exited: %v\n%s", s.err, &s.log)
		case <-time.After(50 * time.Millisecond):
		}
	}
	s.t.Fatalf("the title never matched %q: it is %q",
		pattern, xdotool(s.t, "search", "--name", windowName, "getwindowname"))
	return ""
}
