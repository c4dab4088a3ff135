package smc_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/internal/testkit"
)

func TestNaNOrInfiniteWeight(t *testing.T) {
	for _, bad := range []float64{nan, inf} {
		m := withDensities(map[int][]float64{3: {0, bad, 0, 0}})
		r, err := smc.Run(t.Context(), m, zeros(5), smc.Options{Particles: 4})
		testkit.Fails(t, err, "step 3, particle 1")
		testkit.Near(t, "the number of steps kept", float64(len(r.ESS)), 3, 0)

		r = must(smc.Run(t.Context(), m, zeros(5), smc.Options{Particles: 4, DropNaN: true}))(t)
		testkit.Near(t, "the number dropped", float64(r.Dropped), 1, 0)
		testkit.Near(t, "the log-likelihood", r.LogLikelihood, math.Log(0.75), 1e-14)
		checkWarning(t, r, "dropped particles:")
	}
}

func TestZeroWeights(t *testing.T) {
	m := withDensities(map[int][]float64{0: {-inf, 0, -inf, 0}, 1: {-inf, -inf, -inf, -inf}})
	eachResampling(t, func(t *testing.T, options smc.Options) {
		options.Particles, options.Quantiles = 4, []float64{0.5}
		f := must(smc.NewFilter(m, options))(t)
		testkit.OK(t, f.Update(t.Context(), zeros(1)))
		_, weights := f.Particles()
		testkit.SameBits(t, "the weights", weights, []float64{0, 0.5, 0, 0.5})
		testkit.Near(t, "the increment", f.Result().Increments[0], math.Log(0.5), 1e-15)

		testkit.OK(t, f.Update(t.Context(), zeros(2)))
		r := f.Result()
		testkit.SameBits(t, "the ESS", r.ESS, []float64{2, 0, 0})
		testkit.SameBits(t, "the likelihood and the step", []float64{r.LogLikelihood, float64(r.Extinct)}, []float64{-inf, 1})
		summaries := slices.Concat(values(r.Mean)[1:], values(r.Var)[1:], values(r.Quantiles)[1:])
		testkit.SameBits(t, "the later summaries", summaries, slices.Repeat([]float64{nan}, 6))
		checkWarning(t, r, "zero likelihood:", "step 1")
	})
}

func TestThresholdDecidesWhenToResample(t *testing.T) {
	m := withDensities(map[int][]float64{0: {-inf, 0, 0, 0}, 1: {0, -inf, -inf, 0}})
	for threshold, want := range map[float64][]bool{
		0: {false, false, false}, 0.5: {false, false, true}, 1: {false, true, true},
	} {
		r := must(smc.Run(t.Context(), m, zeros(3), smc.Options{Particles: 4, ESSThreshold: &threshold}))(t)
		if !slices.Equal(r.Resampled, want) {
			t.Errorf("at %v, Resampled is %v, want %v", threshold, r.Resampled, want)
		}
	}
}

func TestOnlyCollapsedWeightsWarn(t *testing.T) {
	checkWarning(t, must(smc.Run(t.Context(), toy, model.Scalars(0, 60, nan), smc.Options{}))(t), "collapsed weights:", "step 1")
	if r := must(smc.Run(t.Context(), toy, toySteps, smc.Options{}))(t); r.Warnings != nil {
		t.Errorf("a healthy run warns: %q", r.Warnings)
	}
}

func TestParticlesAgreeWithTheSummaries(t *testing.T) {
	f := must(smc.NewFilter(counts(t), smc.Options{Quantiles: []float64{1, 0}}))(t)
	if states, weights := f.Particles(); states != nil || weights != nil || f.Result().Mean != nil {
		t.Error("a new filter has particles or rows")
	}
	testkit.OK(t, f.Update(t.Context(), model.Scalars(40)))
	states, weights := f.Particles()
	for j := range 2 {
		x, r := states.RawRowView(j), f.Result()
		testkit.Near(t, "the mean", r.Mean.At(0, j), floats.Dot(x, weights), 1e-11)
		testkit.SameBits(t, "the extremes", []float64{r.Quantiles.At(0, j), r.Quantiles.At(0, 2+j)}, []float64{slices.Max(x), slices.Min(x)})
	}
	if f.Genealogy().Path(0) != nil {
		t.Error("there is a path, though none was kept")
	}
}

func TestFaultNamesTheDistributionAndTheSameParticleOnAnyThreads(t *testing.T) {
	definition := toy.definition()
	definition.Transition = func(x []expr.Value, _ model.Inputs) dist.Distribution {
		return dist.Normal(x[0], expr.Add(x[0], expr.Const(3))) // Only a rare particle is below -3.
	}
	m := must(model.Compile(definition))(t)
	_, want := smc.Run(t.Context(), m, model.Scalars(nan, 0), smc.Options{Particles: 50_000, Threads: 1})
	testkit.Fails(t, want, "step 1", "in transition", "Normal: sd is -")
	_, got := smc.Run(t.Context(), m, model.Scalars(nan, 0), smc.Options{Particles: 50_000, Threads: 7})
	testkit.Fails(t, got, want.Error())
}

func TestPanicInAModelIsAnError(t *testing.T) {
	m := scripted{toy, func([]float64, int) error { panic("out of cheese") }}
	_, err := smc.Run(t.Context(), m, toySteps, smc.Options{Particles: 5000, Threads: 2})
	testkit.Fails(t, err, "out of cheese")
}

func TestCancelledRunReturnsItsSteps(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := smc.Run(ctx, toy, toySteps, smc.Options{Progress: func(done int) {
		if done == 3 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || len(r.Increments) != 3 {
		t.Errorf("got %d steps and %v", len(r.Increments), err)
	}
}

func TestBadOptionsNameTheCause(t *testing.T) {
	for want, options := range map[string]smc.Options{
		"particles is -1":                      {Particles: -1},
		"ess_threshold is 500":                 {ESSThreshold: new(500.0)},
		"ess_threshold is NaN":                 {ESSThreshold: &nan},
		"quantiles[1] is 95":                   {Quantiles: []float64{0.5, 95}},
		"threads is -2":                        {Threads: -2},
		"choose one of systematic":             {Resampling: 9},
		"particles of dimension 1 would take ": {Particles: math.MaxInt},
	} {
		_, err := smc.Run(t.Context(), toy, toySteps, options)
		testkit.Fails(t, err, want)
	}
	for _, m := range []model.StateSpace{nil, (*model.Graph)(nil)} {
		_, err := smc.NewFilter(m, smc.Options{})
		testkit.Fails(t, err, "the model is nil")
	}
}
