package bench

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// scripted is a trial of one op a round, whose nth call claims to take n nanoseconds.
type scripted struct {
	name      string
	log       *[]string
	calls     int
	onRun     func(call int) error
	verifyErr error
}

func (s *scripted) Limits() (least, most int) { return 1, 1 }
func (s *scripted) Reset() error              { return nil }
func (s *scripted) Verify() error             { return s.verifyErr }
func (s *scripted) Close() error              { return nil }

func (s *scripted) Run(int) (time.Duration, error) {
	*s.log = append(*s.log, s.name)
	s.calls++
	if s.onRun != nil {
		return time.Duration(s.calls), s.onRun(s.calls)
	}
	return time.Duration(s.calls), nil
}

func TestMeasureWarmsUpAndTakesTurns(t *testing.T) {
	var log []string
	trials := []Trial{&scripted{name: "a", log: &log}, &scripted{name: "b", log: &log}, &scripted{name: "c", log: &log}}
	for _, timing := range Measure(t.Context(), trials, time.Nanosecond, func(float64) {}) {
		require.NoError(t, timing.Err)
		assert.Equal(t, Estimate{Median: 5.5, Low: 3, High: 8, Rounds: 6}, Summarize(timing.Rounds),
			"calls 1 and 2 are the warm-up")
	}
	var orders [][]string
	for round := range slices.Chunk(log[6:], 3) {
		assert.ElementsMatch(t, []string{"a", "b", "c"}, round)
		assert.NotContains(t, orders, round)
		orders = append(orders, round)
	}
}

func TestMeasureDropsOnlyTheTrialThatFails(t *testing.T) {
	var log []string
	broken := errors.New("broken")
	timings := Measure(t.Context(), []Trial{
		&scripted{log: &log, onRun: func(call int) error { return map[int]error{5: broken}[call] }},
		&scripted{log: &log, verifyErr: broken},
		&scripted{log: &log},
	}, time.Nanosecond, func(float64) {})
	for _, timing := range timings[:2] {
		assert.ErrorIs(t, timing.Err, broken)
		assert.Empty(t, timing.Rounds)
	}
	assert.Len(t, timings[2].Rounds, minRounds)
}

func TestMeasureKeepsItsRoundsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	timings := Measure(ctx, []Trial{&scripted{log: new([]string), onRun: func(call int) error {
		if call == 5 {
			cancel()
		}
		return nil
	}}}, time.Hour, func(float64) {})
	assert.Len(t, timings[0].Rounds, 3)
}

func roundsOf(times ...time.Duration) (rounds []Round) {
	for _, elapsed := range times {
		rounds = append(rounds, Round{Ops: 2, Elapsed: 2 * elapsed})
	}
	return rounds
}

func TestConfidenceIntervalsAreTheSignTest(t *testing.T) {
	for n, ranks := range map[int][2]float64{
		1: {1, 1}, 6: {1, 6}, 8: {1, 8}, 9: {2, 8}, 12: {3, 10}, 20: {6, 15}, 100: {40, 61},
	} {
		var times []time.Duration
		for i := n; i > 0; i-- {
			times = append(times, time.Duration(i))
		}
		assert.Equal(t, Estimate{Median: float64(n+1) / 2, Low: ranks[0], High: ranks[1], Rounds: n},
			Summarize(roundsOf(times...)))
	}
}

func TestNoWinnerInsideTheNoise(t *testing.T) {
	fast := Estimate{Median: 100, Low: 95, High: 110, Rounds: 6}
	assert.True(t, fast.Beats(Estimate{Median: 130, Low: 111, High: 500, Rounds: 6}))
	assert.False(t, fast.Beats(Estimate{Median: 130, Low: 109, High: 131, Rounds: 6}), "the intervals meet")
	assert.False(t, fast.Beats(Estimate{Median: 900, Low: 900, High: 900, Rounds: 5}), "too few rounds")
	assert.False(t, Estimate{Median: 100, Low: 100, High: 100, Rounds: 50}.Beats(Estimate{
		Median: 104, Low: 104, High: 104, Rounds: 50,
	}), "too small to repeat")
	assert.False(t, Estimate{Median: 130, Low: 111, High: 500, Rounds: 6}.Beats(fast))
}

func TestPercentile99(t *testing.T) {
	values := make([]float64, 200)
	for i := range values {
		values[i] = float64(i + 1)
	}
	assert.Equal(t, 198., percentile99(values))
	assert.Equal(t, 119., percentile99(values[:120]))
	assert.Equal(t, 1., percentile99(values[:1]))
}

func TestNoWinnerWhereTwoTrialsOfOnePathDisagree(t *testing.T) {
	result := func(path, taken Path, ns float64) Result {
		return Result{
			Case:  Case{Path: path},
			Taken: taken,
			Time:  Estimate{Median: ns, Low: ns * 0.98, High: ns * 1.02, Rounds: minRounds},
		}
	}
	for autoNs, want := range map[float64]Path{4600: Staged, 3800: Auto} {
		winner, _, ok := Contest{result(Host, "", 4600), result(Staged, "", 3900), result(Auto, Host, autoNs)}.Winner()
		require.True(t, ok)
		assert.Equal(t, want, winner, autoNs)
	}
}
