package bench

import (
	"math"
	"slices"
)

// leastNoise is the smallest difference that counts, however steady the rounds: where memory happens to lie moves a
// figure by a few percent from one run to the next.
const leastNoise = 0.05

// Estimate is a median time, in nanoseconds for one op, with its 95% confidence interval.
type Estimate struct {
	Median, Low, High float64
	Rounds            int
}

// Summarize estimates the time of an op. It assumes nothing of how the rounds are distributed. With fewer than six,
// the interval is only their range.
func Summarize(rounds []Round) Estimate {
	times := perOp(rounds, func(r Round) float64 { return float64(r.Elapsed) })
	n := len(times)
	if n == 0 {
		return Estimate{}
	}
	// Drop from each end for as long as the chance that the true median lies out there stays under 2.5%.
	dropped := 0
	tail := binomial(n, 0) + binomial(n, 1)
	for tail <= 0.025 {
		dropped++
		tail += binomial(n, dropped+1)
	}
	return Estimate{Median: median(times), Low: times[dropped], High: times[n-1-dropped], Rounds: n}
}

// binomial returns the chance of k heads in n tosses.
func binomial(n, k int) float64 {
	logFactorial := func(n int) float64 {
		value, _ := math.Lgamma(float64(n + 1))
		return value
	}
	return math.Exp(logFactorial(n) - logFactorial(k) - logFactorial(n-k) - float64(n)*math.Ln2)
}

// Sound reports whether there were enough rounds for the interval to mean what it says.
func (e Estimate) Sound() bool { return e.Rounds >= minRounds }

// Spread returns how far the interval reaches from the median, as a fraction of it.
func (e Estimate) Spread() float64 { return max(e.High-e.Median, e.Median-e.Low) / e.Median }

// Noise returns the fraction by which the slower of two estimates must exceed the faster to be told from it: their
// intervals must not meet.
func Noise(a, b Estimate) float64 {
	if a.Median > b.Median {
		a, b = b, a
	}
	if !a.Sound() || !b.Sound() {
		return max(leastNoise, b.High/a.Low) // beyond the reach of their ratio
	}
	return max(leastNoise, a.High/a.Median*b.Median/b.Low-1)
}

// Beats reports whether e is faster than other by more than the noise.
func (e Estimate) Beats(other Estimate) bool { return e.Median*(1+Noise(e, other)) < other.Median }

// AllocsPerOp returns the Go allocations of an op, rounded down as package testing does.
func AllocsPerOp(rounds []Round) int64 {
	return int64(median(perOp(rounds, func(r Round) float64 { return float64(r.Allocs) })))
}

// HeapPerOp returns the bytes that an op allocates on the Go heap, in the median round.
func HeapPerOp(rounds []Round) int64 {
	return int64(median(perOp(rounds, func(r Round) float64 { return float64(r.AllocBytes) })))
}

// perOp returns each round's cost for one op, in order of size.
func perOp(rounds []Round, cost func(Round) float64) []float64 {
	values := make([]float64, len(rounds))
	for i, r := range rounds {
		values[i] = cost(r) / float64(r.Ops)
	}
	slices.Sort(values)
	return values
}

func median(sorted []float64) float64 { return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2 }

func percentile99(sorted []float64) float64 { return sorted[(99*len(sorted)+99)/100-1] }
