package anytime_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/motes-mc/motes/engine/anytime"
	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/internal/testkit"
)

// twoModes has the weights 0.7 at -10 and 0.3 at 10, which are 40 standard deviations apart.
func twoModes(x float64) float64 {
	return max(math.Log(0.7)+bell(2*(x+10)), math.Log(0.3)+bell(2*(x-10)))
}

func temper(t *testing.T, options anytime.TemperingOptions) *posterior.Posterior {
	t.Helper()
	result, err := anytime.Temper(t.Context(), static(twoModes), options)
	testkit.OK(t, err)
	return result
}

func TestTemperingWeighsFarModes(t *testing.T) {
	for name, options := range map[string]anytime.TemperingOptions{
		// Each interval is exactly one round of the eight chains.
		"equal holds":  {Budget: 8 * 3000, Powers: []float64{1, 0.1, 0.01, 0.001}, Timing: constant(1)},
		"one worker":   {Budget: 60_000, Chains: 1, Powers: []float64{1, 0.05, 0.002}, Timing: anytime.Timing{Clock: slowRight}},
		"many workers": {Budget: 100_000, Chains: 1, Timing: anytime.Timing{Clock: slowRight, Workers: 2}},
	} {
		t.Run(name, func(t *testing.T) {
			var shares []float64
			for seed := range uint64(30) {
				options.Seed, options.Start, options.Threads = seed, []float64{10}, 1
				shares = append(shares, sharePositive(temper(t, options)))
			}
			testkit.MeanIs(t, "the weight of the slow mode", shares, 0.3, 0.02)
		})
	}
}

func TestRealClockTemperingReplays(t *testing.T) {
	checkNoLeak(t)
	options := anytime.TemperingOptions{Budget: 0.025, Draws: 100, Timing: anytime.Timing{Workers: 2}, Threads: 2, Seed: 1}
	var first *posterior.Posterior
	for first == nil || first.Draws == nil || slices.Max(first.Schedule.Moves) < 1000 { // However busy the machine is.
		options.Budget *= 2
		first = temper(t, options)
	}
	options.Timing = anytime.Timing{Schedule: first.Schedule}
	for _, options.Threads = range []int{1, 3} {
		testkit.SameBits(t, "the replay", numbers(temper(t, options)), numbers(first))
	}
	options.Draws++
	_, err := anytime.Temper(t.Context(), static(twoModes), options)
	testkit.Fails(t, err, "from another run")
}

func TestInterruptedTemperingKeepsItsDraws(t *testing.T) {
	checkNoLeak(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options := anytime.TemperingOptions{Budget: 3000, Timing: constant(1)}
	whole := temper(t, options).LogLikelihoods[0]
	options.Progress = func(done, _ int) {
		if done == 1500 {
			cancel()
		}
	}
	part, err := anytime.Temper(ctx, static(twoModes), options)
	testkit.Fails(t, err, "canceled")
	kept := part.LogLikelihoods[0]
	testkit.Near(t, "the draws", float64(len(kept)), 450, 50)
	testkit.SameBits(t, "the draws", kept, whole[:len(kept)])
}

func TestTemperingWarns(t *testing.T) {
	checkWarning(t, temper(t, anytime.TemperingOptions{Budget: 5, Timing: constant(1)}), "small budget")
	options := anytime.TemperingOptions{Budget: 3e4, Powers: []float64{1, 1e-9}, Timing: constant(1)}
	result, err := anytime.Temper(t.Context(), static(func(x float64) float64 { return bell(1000 * x) }), options)
	testkit.OK(t, err)
	checkWarning(t, result, "rare exchanges")
}

func TestTemperingRefusesBadOptions(t *testing.T) {
	for phrase, options := range map[string]anytime.TemperingOptions{
		"budget is 0":        {},
		"draws is -1":        {Budget: 1, Draws: -1},
		"powers is [1]":      {Budget: 1, Powers: []float64{1}},
		"powers is [1 0]":    {Budget: 1, Powers: []float64{1, 0}},
		"powers is [0.5 1]":  {Budget: 1, Powers: []float64{0.5, 1}},
		"can never exchange": {Budget: 1, Powers: []float64{1, 0.5}, Chains: 1},
		"can use 1 to 1":     {Budget: 1, Powers: []float64{1, 0.5}, Timing: anytime.Timing{Clock: slowRight, Workers: 2}},
	} {
		_, err := anytime.Temper(t.Context(), static(twoModes), options)
		testkit.Fails(t, err, phrase)
	}
}
