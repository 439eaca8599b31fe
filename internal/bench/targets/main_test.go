//go:build baseline

package main

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
)

func TestTheCIsValidAndExact(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	for workload, field := range map[bench.Workload][]contender{
		bench.Update: {cHost, cStaged, staged}, bench.Load: {classicLoad, auto}, bench.Stream: {classicStream, auto},
	} {
		found, err := race(t.Context(), device, heat{workload, 24}, field, time.Millisecond, func(float64) {})
		require.NoError(t, err)
		for _, c := range field {
			assert.Equal(t, c != cHost || device.Capabilities().HostImageCopy, bench.Summarize(found[c]).Sound(), c.name)
		}
	}
}

func TestTargetsAreMetAndMissed(t *testing.T) {
	rounds := func(ns time.Duration, allocs uint64) (all []bench.Round) {
		for range 6 {
			all = append(all, bench.Round{Ops: 1, Elapsed: ns, Allocs: allocs})
		}
		return all
	}
	for _, c := range []struct {
		row   string
		found outcomes
		want  string
	}{
		{"update/host/16", outcomes{host: rounds(350, 0), cHost: rounds(100, 0)}, `\+250 ns .* met`},
		{"update/host/16", outcomes{host: rounds(351, 0), cHost: rounds(100, 0)}, "MISSED"},
		{"update/host/256", outcomes{host: rounds(100, 1), cHost: rounds(200, 0)}, "MISSED"},
		{"update/staged/4096", outcomes{staged: rounds(100, 9), cStaged: rounds(160, 0)}, `1.60x .* met`},
		{"update/staged/4096", outcomes{staged: rounds(100, 9), cStaged: rounds(159, 0)}, "MISSED"},
		{"stream/auto/64", outcomes{auto: rounds(100, 0), host: rounds(200, 0), staged: rounds(80, 0)}, `staged .* 0.80x .* MISSED`},
		{"update/host/4096", outcomes{}, "not measured"},
	} {
		rows, err := pick([]string{c.row})
		require.NoError(t, err)
		require.Len(t, rows, 1)
		var out bytes.Buffer
		require.NoError(t, writeTable(&out, hic.Capabilities{}, rows, map[heat]outcomes{rows[0].heat: c.found}))
		assert.Regexp(t, c.want+"\n", out.String())
	}
	_, err := pick([]string{"update/host/1"})
	assert.ErrorContains(t, err, "no row matches")
}
