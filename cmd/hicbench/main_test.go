package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
)

type outcome struct {
	status         int
	stdout, stderr string
}

func hicbench(t *testing.T, args ...string) outcome {
	t.Helper()
	return hicbenchIn(t.Context(), t, args...)
}

// hicbenchIn runs the command, and fails the test on any message from the validation layer.
func hicbenchIn(ctx context.Context, t *testing.T, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	status := run(ctx, args, &stdout, &stderr)
	lines := slices.DeleteFunc(slices.Collect(strings.Lines(stderr.String())), func(line string) bool {
		return strings.HasPrefix(line, "vulkan: Loader Message: ") // its notes on the layers that it finds
	})
	o := outcome{status: status, stdout: stdout.String(), stderr: strings.Join(lines, "")}
	assert.NotRegexp(t, "(?m)^vulkan: ", o.stderr)
	return o
}

// decode requires standard output to be one JSON value and nothing else.
func decode[T any](t *testing.T, o outcome) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &value), "%+v", o)
	return value
}

func (o outcome) requireOneMessage(t *testing.T, status int, part string) {
	t.Helper()
	require.Equal(t, status, o.status, "%+v", o)
	assert.Contains(t, o.stderr, part)
	assert.Regexp(t, "^hicbench: [^\n]+\n$", o.stderr)
}

// hasHost reports whether the device has host image copy, and skips the test if there is no device.
func hasHost(t *testing.T) bool {
	t.Helper()
	return vktest.OpenQueue(t, hic.OpenOptions{}).Capabilities().HostImageCopy
}

func TestBadUsage(t *testing.T) {
	for args, message := range map[string]string{
		"-nonsense":                      "not defined",
		"-verify -transcode bc7":         "none is given",
		"-verify -path classic a.png":    "one path",
		"-verify -path host,staged a":    "one path",
		"-verify a.png -size 4":          "takes no -size",
		"-path sideways":                 "host, staged, auto, memcpy, classic",
		"-workload update,":              "update, load",
		"-transcode dxt1 a.ktx2":         "rgba8, bc7, astc or etc2",
		"-transcode bc7":                 "none is given",
		"-size 0":                        "from 1 to 32768",
		"-size 99999999999999999999":     "from 1 to 32768",
		"-workers -1":                    "from 1 to 1024",
		"-time 0s":                       "above zero",
		"-time soon":                     "-time",
		"-format rgba9":                  "not a Vulkan format",
		"-json -benchfmt":                "choose one",
		"-size 16 a.png":                 "files have their own",
		"-profile p.json -path host":     "must name both",
		"-workload sample -path classic": "samples the same",
	} {
		t.Run(args, func(t *testing.T) {
			o := hicbench(t, strings.Fields(args)...)
			o.requireOneMessage(t, exitUsage, message)
			assert.Empty(t, o.stdout)
		})
	}
}

func TestHelpAndVersion(t *testing.T) {
	o := hicbench(t, "-help")
	assert.Zero(t, o.status)
	assert.Contains(t, o.stdout, "-workload LIST")
	o = hicbench(t, "-version")
	assert.Zero(t, o.status)
	assert.Regexp(t, `^hicbench \S+\n$`, o.stdout)
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestOutputThatCannotBeWritten(t *testing.T) {
	hasHost(t)
	file := pictures(t)[0]
	for _, args := range [][]string{{"-verify"}, {"-verify", "-json"}, {}, {"-json"}, {"-benchfmt"}} {
		if !slices.Contains(args, "-verify") {
			args = append(args, "-workload=update", "-path=staged", "-time=1ms")
		}
		var stderr bytes.Buffer
		assert.Equal(t, exitFailure, run(t.Context(), append(args, file), brokenWriter{}, &stderr), args)
		assert.Contains(t, stderr.String(), "disk full")
	}
}
