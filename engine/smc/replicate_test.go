package smc_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/internal/rng"
	"github.com/motes-mc/motes/internal/testkit"
)

func TestPoolMatchesSeparateFilters(t *testing.T) {
	const runs = 9
	options := smc.Options{Particles: 20, Quantiles: []float64{0.3}, Seed: 4}
	pooled := must(smc.Replicate(t.Context(), toy, toySteps, options, runs))(t)
	results := make([]*smc.Result, runs)
	for i := range results {
		options.Seed = rng.Derive(4, rng.Replicate, i)
		results[i] = must(smc.Run(t.Context(), toy, toySteps, options))(t)
	}
	logLikelihoods, total := make([]float64, runs), 0.0
	for step := range toyData {
		for i, r := range results {
			logLikelihoods[i] += r.Increments[step]
		}
		weights, logSum := testkit.Normalise(logLikelihoods)
		var mean, square, quantile, ess float64
		for i, r := range results {
			mean += weights[i] * r.Mean.At(step, 0)
			square += weights[i] * (r.Var.At(step, 0) + math.Pow(r.Mean.At(step, 0), 2))
			quantile += weights[i] * r.Quantiles.At(step, 0)
			ess += r.ESS[step] / runs
		}
		total += pooled.Increments[step]
		testkit.Near(t, "the log-likelihood so far", total, logSum-math.Log(runs), 1e-12)
		testkit.Near(t, "the mean", pooled.Mean.At(step, 0), mean, 1e-12)
		testkit.Near(t, "the variance", pooled.Var.At(step, 0), square-mean*mean, 1e-12)
		testkit.Near(t, "the quantile", pooled.Quantiles.At(step, 0), quantile, 1e-12)
		testkit.Near(t, "the ESS", pooled.ESS[step], ess, 1e-12)
	}
	testkit.Near(t, "the log-likelihood", pooled.LogLikelihood, total, 1e-12)
	testkit.SameBits(t, "the filters' own", pooled.LogLikelihoods, logLikelihoods)
}

// An outlier puts one filter far ahead of the rest, where a careless jackknife cancels.
func TestStandardErrorIsTheJackknife(t *testing.T) {
	for _, y := range []float64{1, 300} {
		r := must(smc.Replicate(t.Context(), toy, model.Scalars(y), smc.Options{Particles: 5}, 6))(t)
		without := make([]float64, 6)
		for i := range without {
			_, without[i] = testkit.Normalise(slices.Delete(slices.Clone(r.LogLikelihoods), i, i+1))
		}
		want := math.Sqrt(5 * stat.PopVariance(without, nil))
		testkit.Near(t, "the standard error", r.SE, want, 1e-9*want)
	}
}

func TestStandardErrorMatchesTheActualError(t *testing.T) {
	exact, _, _ := toy.exact(toyData)
	m, excess := toy.graph(t), make([]float64, 600)
	for seed := range excess {
		r := must(smc.Replicate(t.Context(), m, toySteps, smc.Options{Particles: 100, Seed: uint64(seed), Threads: 1}, 16))(t)
		gap := r.LogLikelihood - exact
		excess[seed] = gap*gap - r.SE*r.SE
	}
	testkit.MeanIs(t, "the squared error less the squared SE", excess, 0, 0.0004)
}

// accumulating never sets its second component, and adds to it at every step.
type accumulating struct{ linear }

func (accumulating) Dims() model.Dims { return model.Dims{State: 2, Observation: 1} }

func (m accumulating) Transition(x model.Batch, t model.Time) error {
	for i := range x.Len() {
		x.Column(1)[i]++
	}
	return m.linear.Transition(x, t)
}

func TestReplicatesStartFromZeroedStates(t *testing.T) {
	r := must(smc.Replicate(t.Context(), accumulating{toy}, toySteps, smc.Options{Particles: 50, Threads: 1}, 4))(t)
	for step := range toyData {
		testkit.Near(t, "the count of transitions", r.Mean.At(step, 1), float64(step), 1e-12)
	}
}

func TestReplicatesIgnoreThreadsAndInstructionSet(t *testing.T) {
	run := func(threads int) []float64 {
		options := smc.Options{Particles: 300, Quantiles: []float64{0.5}, Threads: threads}
		r := must(smc.Replicate(t.Context(), counts(t), countSeries, options, 23))(t)
		return slices.Concat(numbers(&r.Result), r.LogLikelihoods, []float64{r.SE})
	}
	want := testkit.SameOnEachInstructionSet(t, func() []float64 { return run(1) })
	for _, threads := range []int{2, 7} {
		testkit.SameBits(t, fmt.Sprint(threads, " threads"), run(threads), want)
	}
}

func TestDeadReplicatesCountAsZeroAndWarn(t *testing.T) {
	doomed := 3
	m := scripted{toy, func(dst []float64, step int) error {
		if dst[0] = 0; step == 1 && doomed > 0 {
			dst[0], doomed = -inf, doomed-1
		}
		return nil
	}}
	options := smc.Options{Particles: 1, Threads: 1}
	r := must(smc.Replicate(t.Context(), m, zeros(3), options, 5))(t)
	testkit.Near(t, "the log-likelihood", r.LogLikelihood, math.Log(0.4), 1e-15)
	checkWarning(t, &r.Result, "3 of the 5 replicates")

	doomed = 5
	r = must(smc.Replicate(t.Context(), m, zeros(3), options, 5))(t)
	testkit.SameBits(t, "the increments, the step and the SE", append(r.Increments, float64(r.Extinct), r.SE), []float64{0, -inf, -inf, 1, inf})
}

func TestCancelledReplicatesKeepWholeFilters(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := smc.Replicate(ctx, toy, toySteps, smc.Options{Threads: 1, Progress: func(done int) {
		if done == 3*len(toyData)+2 {
			cancel()
		}
	}}, 10)
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	want := must(smc.Replicate(t.Context(), toy, toySteps, smc.Options{}, 3))(t)
	testkit.SameBits(t, "the kept filters", numbers(&r.Result), numbers(&want.Result))
}

func TestBadReplicatesNameTheCause(t *testing.T) {
	for want, replicates := range map[string]int{"replicates is 1": 1, "replicates would take": math.MaxInt} {
		_, err := smc.Replicate(t.Context(), toy, toySteps, smc.Options{}, replicates)
		testkit.Fails(t, err, want)
	}
	_, err := smc.Replicate(t.Context(), toy, toySteps, smc.Options{Paths: true}, 2)
	testkit.Fails(t, err, "paths")
}
