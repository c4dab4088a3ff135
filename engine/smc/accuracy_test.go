package smc_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/internal/testkit"
)

// checkUnbiased averages the likelihood itself, since its logarithm is biased.
func checkUnbiased(t *testing.T, m model.StateSpace, series model.Series, options smc.Options, runs int, exact, precision float64) {
	t.Helper()
	ratios := must(smc.Replicate(t.Context(), m, series, options, runs))(t).LogLikelihoods
	for i, logLikelihood := range ratios {
		ratios[i] = math.Exp(logLikelihood - exact)
	}
	testkit.MeanIs(t, fmt.Sprintf("the likelihood ratio with %d particles", options.Particles), ratios, 1, precision)
}

func TestLikelihoodIsUnbiased(t *testing.T) {
	exact, _, _ := toy.exact(toyData)
	eachResampling(t, func(t *testing.T, options smc.Options) {
		options.Particles = 7
		checkUnbiased(t, toy.graph(t), toySteps, options, 10_000, exact, 0.02)
		options.Particles = 600
		checkUnbiased(t, toy.graph(t), toySteps, options, 1000, exact, 0.005)
	})
}

func TestLikelihoodIsUnbiasedWithoutResampling(t *testing.T) {
	exact, _, _ := toy.exact(toyData)
	checkUnbiased(t, toy.graph(t), toySteps, smc.Options{Particles: 600, ESSThreshold: new(0.0)}, 1000, exact, 0.01)
}

func TestLikelihoodIsUnbiasedForAGoType(t *testing.T) {
	exact, _, _ := toy.exact(toyData)
	checkUnbiased(t, toy, toySteps, smc.Options{Particles: 300}, 1000, exact, 0.01)
}

// lineUp puts the particles in order on [0, 1) and leaves them there. Its log-density is x y.
type lineUp struct{ linear }

func (lineUp) WholePopulation() {}

func (lineUp) Initial(x model.Batch, _ model.Time) error {
	for i := range x.Len() {
		x.Column(0)[i] = float64(i) / float64(x.Len())
	}
	return nil
}

func (lineUp) Transition(model.Batch, model.Time) error { return nil }

func (lineUp) LogDensity(dst []float64, x model.Batch, y []float64, _ model.Time) error {
	floats.ScaleTo(dst, y[0], x.Column(0))
	return nil
}

// Particles in random order hide a resampler that favours some positions. Here the second
// observation undoes the first, so the likelihood is 1, and resampling is the only noise.
func TestLikelihoodIsUnbiasedForOrderedParticles(t *testing.T) {
	eachResampling(t, func(t *testing.T, options smc.Options) {
		for _, options.Particles = range []int{5, 600} {
			checkUnbiased(t, lineUp{}, model.Scalars(5, -5), options, 4000, 0, 0.02)
		}
	})
}

func TestNile(t *testing.T) {
	checkUnbiased(t, nile.graph(t), model.Scalars(nileFlows...), smc.Options{Particles: 2000}, 200, nileLogLikelihood, 0.025)
}

// With three particles some runs die out, and the mean is right only if those count as zero.
func TestLikelihoodMatchesEnumeration(t *testing.T) {
	data := []float64{1, 0, 0, 1, 1, 0}
	start, rise, emit := 0.4, [2]float64{0.2, 0.7}, [2]float64{0, 0.6} // chances of a 1
	chance := func(p float64, outcome int) float64 { return [2]float64{1 - p, p}[outcome] }
	likelihood := 0.0
	for path := range 1 << len(data) {
		mass, p := 1.0, start
		for step, y := range data {
			state := path >> step & 1
			mass, p = mass*chance(p, state)*chance(emit[state], int(y)), rise[state]
		}
		likelihood += mass
	}
	given := func(p [2]float64) func([]expr.Value, model.Inputs) dist.Distribution {
		return func(x []expr.Value, _ model.Inputs) dist.Distribution {
			return dist.Bernoulli(expr.Where(x[0], expr.Const(p[1]), expr.Const(p[0])))
		}
	}
	chain := must(model.Compile(model.Definition{
		Initial:    func(model.Inputs) dist.Distribution { return dist.Bernoulli(expr.Const(start)) },
		Transition: given(rise), Observation: given(emit),
	}))(t)
	eachResampling(t, func(t *testing.T, options smc.Options) {
		options.Particles = 3
		checkUnbiased(t, chain, model.Scalars(data...), options, 15_000, math.Log(likelihood), 0.015)
	})
}

// The bias of these ratios is of order 1/particles, far inside the tolerance.
func TestSummariesMatchTheExactFilter(t *testing.T) {
	const runs, upperQuartile = 60, 0.6744897501960817
	_, means, variances := toy.exact(toyData)
	eachResampling(t, func(t *testing.T, options smc.Options) {
		options.Particles, options.Quantiles = 4000, []float64{0.75}
		m, results := toy.graph(t), make([]*smc.Result, runs)
		for options.Seed = range uint64(runs) {
			results[options.Seed] = must(smc.Run(t.Context(), m, toySteps, options))(t)
		}
		for step := range toyData {
			var mean, variance, quartile []float64
			for _, r := range results {
				mean, variance = append(mean, r.Mean.At(step, 0)), append(variance, r.Var.At(step, 0))
				quartile = append(quartile, r.Quantiles.At(step, 0))
			}
			testkit.MeanIs(t, fmt.Sprint("the mean at step ", step), mean, means[step], 0.005)
			testkit.MeanIs(t, fmt.Sprint("the variance at step ", step), variance, variances[step], 0.005)
			want := means[step] + upperQuartile*math.Sqrt(variances[step])
			testkit.MeanIs(t, fmt.Sprint("the quartile at step ", step), quartile, want, 0.006)
		}
	})
}

// Paths from the wrong ancestors would give the filtered or the prior mean instead.
func TestPathsGiveTheSmoothedMean(t *testing.T) {
	data := []float64{0, 3}
	_, means, variances := toy.exact(data)
	gain := toy.rho * variances[0] / (toy.rho*toy.rho*variances[0] + toy.drift)
	m, estimates := toy.graph(t), make([]float64, 50)
	for run := range estimates {
		f := must(smc.NewFilter(m, smc.Options{Particles: 3000, Paths: true, ESSThreshold: new(1.0), Seed: uint64(run)}))(t)
		testkit.OK(t, f.Update(t.Context(), model.Scalars(data...)))
		states, weights := f.Particles()
		genealogy := f.Genealogy()
		for i, weight := range weights {
			path := genealogy.Path(i)
			testkit.Near(t, "the end of a path", path.At(1, 0), states.At(0, i), 0)
			estimates[run] += weight * path.At(0, 0)
		}
	}
	testkit.MeanIs(t, "the smoothed mean", estimates, means[0]+gain*(means[1]-toy.rho*means[0]), 0.01)
}
