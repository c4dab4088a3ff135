package anytime_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/motes-mc/motes/engine/anytime"
	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/internal/testkit"
)

func TestReadingsDoNotFavourSlowStates(t *testing.T) {
	var shares []float64
	for seed := range uint64(30) {
		options := anytime.Options{Chains: 2, Interval: 20, Warmup: 200, Timing: anytime.Timing{Clock: slowRight}, Seed: seed}
		chains := opened(anytime.New(t.Context(), static(bell), options))(t)
		testkit.OK(t, chains.Run(t.Context(), 20_000))
		shares = append(shares, sharePositive(chains.Posterior()))
	}
	testkit.MeanIs(t, "the share of slow states", shares, 0.5, 0.01) // With the busy chain it is 0.64.
}

func TestInterruptionsChangeNothing(t *testing.T) {
	checkNoLeak(t)
	const budget = 5000
	options := anytime.Options{Chains: 5, Interval: 7, Warmup: 100, Timing: anytime.Timing{Clock: slowRight, Workers: 3}, Seed: 1}
	whole := opened(anytime.New(t.Context(), static(bell), options))(t)
	testkit.OK(t, whole.Run(t.Context(), budget))

	for options.Threads = 1; options.Threads <= 3; options.Threads++ {
		var calls atomic.Int64
		interrupt := func() {}
		chains := opened(anytime.New(t.Context(), static(func(x float64) float64 {
			if calls.Add(1)%97 == 0 {
				interrupt()
			}
			return bell(x)
		}), options))(t)
		interruptions := 0
		for chains.Elapsed() < budget {
			ctx, cancel := context.WithCancel(t.Context())
			interrupt = cancel
			if err := chains.Run(ctx, min(333.25, budget-chains.Elapsed())); errors.Is(err, context.Canceled) {
				interruptions++
			} else {
				testkit.OK(t, err)
			}
			cancel()
			chains.Posterior()
		}
		if interruptions < 10 {
			t.Errorf("there were only %d interruptions", interruptions)
		}
		testkit.SameBits(t, "the resumed run", numbers(chains.Posterior()), numbers(whole.Posterior()))
	}
}

func TestAnInterruptionKeepsTheReadingsOfWorkersThatShareAThread(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options := anytime.Options{Interval: 10, Timing: anytime.Timing{Clock: slowRight, Workers: 4}, Threads: 1}
	options.Progress = func(readings int) {
		if readings == 51 {
			cancel()
		}
	}
	chains := opened(anytime.New(ctx, static(bell), options))(t)
	testkit.Fails(t, chains.Run(ctx, 1e4), "canceled")
	testkit.Near(t, "the time", chains.Elapsed(), 500, 0)
	testkit.Near(t, "the draws", float64(len(chains.Posterior().LogLikelihoods[3])), 50, 0)
}

func TestARealClockRunReplays(t *testing.T) {
	checkNoLeak(t)
	options := anytime.Options{Interval: 1.0 / 4096, Warmup: 20, Timing: anytime.Timing{Workers: 2}, Threads: 2, Seed: 1}
	first := opened(anytime.New(t.Context(), static(bell), options))(t)
	var result *posterior.Posterior
	for result == nil || result.Schedule.Moves[len(result.Schedule.Moves)-1] < 1000 { // However busy the machine is.
		testkit.OK(t, first.Run(t.Context(), 1.0/32))
		result = first.Posterior()
	}
	for _, options.Threads = range []int{1, 3} {
		options.Timing = anytime.Timing{Schedule: result.Schedule}
		again := opened(anytime.New(t.Context(), static(bell), options))(t)
		testkit.OK(t, again.Run(t.Context(), first.Elapsed()))
		testkit.SameBits(t, "the replay", numbers(again.Posterior()), numbers(result))
		testkit.Fails(t, again.Run(t.Context(), 1), "the schedule ends")
	}
}

// ticking is a clock that moves advance as they work.
type ticking struct{ ticks atomic.Int64 }

func (c *ticking) Now() float64                              { return float64(c.ticks.Load()) }
func (*ticking) Hold([]float64, *rand.Rand) (float64, error) { return 0, nil }

func TestAMoveLongerThanTheBudgetIsPausedAndResumed(t *testing.T) {
	checkNoLeak(t)
	clock := &ticking{}
	kernel := anytime.Kernel{Names: []string{"x"}, Move: func(ctx context.Context, x []float64, _ *rand.Rand) error {
		for range 100 {
			clock.ticks.Add(1)
			x[0]++
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		return nil
	}}
	options := anytime.Options{Chains: 1, Interval: 30, Start: []float64{0}, Timing: anytime.Timing{Clock: clock}}
	chains := opened(anytime.NewFromKernel(kernel, options))(t)
	for _, want := range []float64{0, 0, 0, 100} {
		before := clock.Now()
		testkit.OK(t, chains.Run(t.Context(), 30))
		testkit.Near(t, "the time taken", clock.Now()-before, 30, 1)
		states, busy := chains.States()
		testkit.SameBits(t, "the states", append(states[0], busy[0]...), []float64{want, 0})
	}
	checkWarning(t, chains.Posterior(), "small budget")
}

func TestAStuckSpareDoesNotPassForMixing(t *testing.T) {
	for warning, jitter := range map[string]float64{"stuck chain": 0, "high R-hat": 1} {
		modes := 0.0
		kernel := scalarKernel(func(x float64, r *rand.Rand) float64 {
			if x == 0 { // Each chain falls into a mode of its own.
				modes++
				x = 100 * modes
			}
			return 100*math.Round(x/100) + jitter*r.NormFloat64()
		})
		options := anytime.Options{Chains: 1, Interval: 100, Warmup: 5, Start: []float64{0}, Timing: anytime.Timing{Clock: slowRight}}
		chains := opened(anytime.NewFromKernel(kernel, options))(t)
		testkit.OK(t, chains.Run(t.Context(), 50_000))
		checkWarning(t, chains.Posterior(), warning)
	}
}

func TestFaultsEndARunWithTheirCause(t *testing.T) {
	checkNoLeak(t)
	count := scalarKernel(func(x float64, _ *rand.Rand) float64 { return x + 1 })
	for phrase, c := range map[string]struct {
		kernel       anytime.Kernel
		hold, budget float64
	}{
		"budget is 0":               {count, 1, 0},
		"budget is NaN":             {count, 1, math.NaN()},
		"the hold time: it is -1":   {count, -1, 10},
		"would never come":          {count, 0, 10},
		"the kernel gave NaN for x": {scalarKernel(func(float64, *rand.Rand) float64 { return math.NaN() }), 1, 10},
		"panic: broken":             {scalarKernel(func(float64, *rand.Rand) float64 { panic("broken") }), 1, 10},
	} {
		chains := opened(anytime.NewFromKernel(c.kernel, anytime.Options{Start: []float64{0}, Timing: constant(c.hold)}))(t)
		testkit.Fails(t, chains.Run(t.Context(), c.budget), phrase)
		chains.Close()
		testkit.Fails(t, chains.Run(t.Context(), 1), "closed")
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for phrase, options := range map[string]anytime.Options{
		"chains is -1":       {Chains: -1},
		"interval is -1":     {Interval: -1},
		"step is -1":         {Step: -1},
		"the start has 2":    {Start: []float64{1, 2}},
		"zero likelihood":    {Start: []float64{math.MaxFloat32}},
		"each needs one of":  {Timing: anytime.Timing{Workers: 2}, Threads: 1},
		"can use 1 to 4":     {Timing: anytime.Timing{Workers: 5, Clock: slowRight}},
		"one count for each": {Timing: anytime.Timing{Schedule: &posterior.Schedule{}}},
	} {
		_, err := anytime.New(t.Context(), static(func(x float64) float64 { return -math.Exp(x) }), options)
		testkit.Fails(t, err, phrase)
	}
	_, err := anytime.NewFromKernel(anytime.Kernel{}, anytime.Options{})
	testkit.Fails(t, err, "needs Names and Move")
}
