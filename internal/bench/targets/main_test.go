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
	device := vktest.OpenHost(t)
	vktest.NeedQueue(t)
	for workload, field := range map[bench.Workload][]contender{
		bench.Update: {cHost, cStaged, staged, batched}, bench.Load: {classic, pooledHost, pooledRing, auto},
		bench.Stream: {classic, pooledHost, pooledRing, bound, oneCore},
		opaqueMips:   {cpu, blits}, alphaMips: {cpu, blits, evenSide},
		pngPhoto: {oneThread, standard}, pngSprites: {standard}, jpegPhoto: {standard}, progressive: {standard},
		tgaSprites: {oneThread, memcpy}, hdrPhoto: {oneThread},
	} {
		h := heat{workload: workload, side: 24}
		found, err := venue{device: device}.race(t.Context(), h, field, time.Millisecond, func(float64) {})
		require.NoError(t, err)
		for _, c := range field {
			assert.True(t, bench.Summarize(found[c]).Sound(), c.name)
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
		{"update/host/16", outcomes{host: rounds(400, 0), cHost: rounds(100, 0)}, `0.25x +0 allocs +met`},
		{"update/host/16", outcomes{host: rounds(100, 1), cHost: rounds(100, 0)}, "MISSED"},
		{"update/host-batch/16", outcomes{batched: rounds(400, 0), cHost: rounds(100, 0)}, `0.25x +0 allocs +met`},
		{"update/host/256", outcomes{host: rounds(100, 1), cHost: rounds(200, 0)}, "MISSED"},
		{"update/staged/4096", outcomes{staged: rounds(100, 9), cStaged: rounds(160, 0)}, `1.60x .* met`},
		{"update/staged/4096", outcomes{staged: rounds(100, 9), cStaged: rounds(159, 0)}, "MISSED"},
		{
			"stream/auto/64",
			outcomes{auto: rounds(100, 0), host: rounds(200, 0), staged: rounds(80, 0)},
			`staged .* 0.80x .* MISSED`,
		},
		{"stream/staged/64/classic", outcomes{staged: rounds(100, 0), classic: rounds(50, 0)}, `0.50x +none *`},
		{"update/host/4096", outcomes{}, "not measured"},
		{"upload-file/one-thread/1024/tga", outcomes{present: rounds(100, 0), release: rounds(160, 0)}, `1.60x .* met`},
		{"upload-file/one-thread/1024/tga", outcomes{present: rounds(100, 0)}, "not measured"},
		{"mips-alpha/one-thread/1023/even", outcomes{oneThread: rounds(201, 0), evenSide: rounds(100, 0)}, "MISSED"},
		{"heap/host/1024/png", outcomes{host: {{Ops: 2, AllocBytes: 128 << 10}}}, `64.0 KiB .* met`},
		{"heap/host/1024/png", outcomes{host: {{Ops: 1, AllocBytes: 64<<10 + 1}}}, "MISSED"},
		{"memory/staged/8192/tga", outcomes{}, "not measured"},
	} {
		rows, err := pick(rowsFor("lavapipe25"), []string{c.row})
		require.NoError(t, err)
		require.Len(t, rows, 1)
		var out bytes.Buffer
		require.NoError(t, writeTable(&out, hic.Capabilities{}, rows, map[heat]outcomes{rows[0].heat: c.found}))
		assert.Regexp(t, c.want+"\n", out.String())
	}
	_, err := pick(rowsFor("lavapipe25"), []string{"update/host/1"})
	assert.ErrorContains(t, err, "no row matches")
}
