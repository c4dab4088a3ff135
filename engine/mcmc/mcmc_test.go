package mcmc_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/mcmc"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/engine/target"
	"github.com/motes-mc/motes/internal/testkit"
)

// noisy is x ~ N(mean, 1), seen once as y ~ N(x, 1).
type noisy struct{ mean float64 }

func (noisy) Dims() model.Dims { return model.Dims{State: 1, Observation: 1} }

func (m noisy) Initial(x model.Batch, _ model.Time) error {
	for i, r := range x.All() {
		x.Column(0)[i] = m.mean + r.NormFloat64()
	}
	return nil
}

func (m noisy) Transition(x model.Batch, t model.Time) error { return m.Initial(x, t) }

func (noisy) LogDensity(dst []float64, x model.Batch, y []float64, _ model.Time) error {
	for i, state := range x.Column(0) {
		dst[i] = -(y[0] - state) * (y[0] - state) / 2
	}
	return nil
}

// problem has the posterior N(2/3, 2/3).
func problem(particles int) target.StateSpace {
	return target.StateSpace{
		Prior:  target.Prior{Names: []string{"mean"}, Law: dist.Normal(expr.Const(0), expr.Const(1))},
		Model:  func(theta []float64) (model.StateSpace, error) { return noisy{theta[0]}, nil },
		Series: model.Scalars(2), Particles: particles,
	}
}

func sample(t *testing.T, on target.Target, options mcmc.Options) *posterior.Posterior {
	t.Helper()
	result, err := mcmc.Sample(t.Context(), on, options)
	testkit.OK(t, err)
	return result
}

// A chain that estimated its current likelihood anew would be far off with so noisy a filter.
func TestOneParticleIsExact(t *testing.T) {
	var means, squares []float64
	for _, chain := range sample(t, problem(1), mcmc.Options{Chains: 50, Draws: 2000, Seed: 1}).Draws {
		mean, square := 0.0, 0.0
		for _, x := range chain.RawMatrix().Data {
			mean, square = mean+x/2000, square+(x-2.0/3)*(x-2.0/3)/2000
		}
		means, squares = append(means, mean), append(squares, square)
	}
	testkit.MeanIs(t, "the parameter", means, 2.0/3, 0.012)
	testkit.MeanIs(t, "its squared error", squares, 2.0/3, 0.015)
}

func TestThreadsChangeNoBit(t *testing.T) {
	run := func(threads int) []float64 {
		result := sample(t, problem(0), mcmc.Options{Chains: 3, Draws: 100, Seed: 1, Threads: threads})
		return append(slices.Concat(result.LogLikelihoods...), float64(result.Particles))
	}
	first := testkit.SameOnEachInstructionSet(t, func() []float64 { return run(1) })
	for _, threads := range []int{2, 7} {
		testkit.SameBits(t, "the log-likelihoods", run(threads), first)
	}
}

func TestAFaultKeepsTheDrawsSoFar(t *testing.T) {
	options := mcmc.Options{Chains: 2, Warmup: new(50), Threads: 1}
	whole := sample(t, problem(8), options)
	for _, cause := range []error{context.Canceled, errors.New("broken")} {
		ctx, cancel := context.WithCancelCause(t.Context())
		failing, calls := problem(8), 0
		failing.Model = func(theta []float64) (model.StateSpace, error) {
			if calls++; calls == 1000 {
				cancel(cause)
			}
			return noisy{theta[0]}, context.Cause(ctx)
		}
		part, err := mcmc.Sample(ctx, failing, options)
		cancel(nil)
		testkit.Fails(t, err, "at mean=", cause.Error())
		for c, kept := range part.LogLikelihoods {
			testkit.SameBits(t, "the draws", kept, whole.LogLikelihoods[c][:len(kept)])
		}
		testkit.Near(t, "the chains", float64(len(part.Draws)), 2, 0)
	}
}

func TestBadInputIsRefused(t *testing.T) {
	flat, mismatched := problem(8), problem(8)
	flat.Prior.Law, mismatched.Prior.Names = dist.Distribution{}, []string{"a", "b"}
	for phrase, c := range map[string]struct {
		target  target.Target
		options mcmc.Options
	}{
		"the target is <nil>":      {},
		"needs a likelihood":       {target: target.Static{}},
		"the prior is flat":        {target: flat},
		"2 names and 1 components": {target: mismatched},
		"particles is -1":          {target: problem(-1)},
		"draws is -1":              {problem(8), mcmc.Options{Draws: -1}},
		"step is NaN":              {problem(8), mcmc.Options{Step: math.NaN()}},
		"zero prior density":       {problem(8), mcmc.Options{Start: []float64{math.Inf(1)}}},
		"memory":                   {problem(8), mcmc.Options{Draws: 1 << 50}},
	} {
		_, err := mcmc.Sample(t.Context(), c.target, c.options)
		testkit.Fails(t, err, phrase)
	}
	_, err := mcmc.ChooseParticles(t.Context(), noisy{}, model.Scalars(2), mcmc.ParticleOptions{SD: 4})
	testkit.Fails(t, err, "sd is 4")
}
