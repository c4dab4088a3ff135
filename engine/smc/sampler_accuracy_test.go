package smc_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/engine/target"
	"github.com/motes-mc/motes/internal/testkit"
)

var staticModes = map[string]smc.SamplerOptions{
	"default":          {},
	"fixed moves":      {Moves: 4},
	"by data":          {ByData: true},
	"every record":     {ByData: true, ESSThreshold: new(1.0), Moves: 2},
	"waste-free":       {WasteFree: true, Moves: 9},
	"budget":           {Budget: 1500, Timing: holds(0, 1, 3)},
	"budget, resuming": {Budget: 1500, Timing: holds(0, 1, 3), Resume: true, ByData: true},
}

func TestSamplerMatchesAConjugateModel(t *testing.T) {
	for name, options := range staticModes {
		t.Run(name, func(t *testing.T) {
			options.Samples = 200
			checkSampler(t, conjugate, options, 40, 0.03)
		})
	}
}

func TestEvidenceIsRightWithManyParameters(t *testing.T) {
	checkSampler(t, normalMeans(20, 1000, 1), smc.SamplerOptions{Samples: 1000, Moves: 4}, 10, 0.03)
}

func static(prior dist.Distribution, logLikelihood func(x float64) float64) target.Static {
	return target.Static{Prior: priorOf(prior), Likelihood: records{1, func(theta []float64, _ int) float64 { return logLikelihood(theta[0]) }}}
}

func uniform(low, high float64) dist.Distribution {
	return dist.Uniform(expr.Const(low), expr.Const(high))
}

// Only the right weights, a quarter and three quarters, give this mean.
var mixture = solved{static(uniform(-10, 10), func(x float64) float64 {
	return max(math.Log(0.25)+logNormal(x+5, 0.01), math.Log(0.75)+logNormal(x-5, 0.04))
}), -math.Log(20), 2.5, 18.75 + 0.0325}

func TestSamplerOnAwkwardTargets(t *testing.T) {
	const shape = 1e-3
	lgamma := func(x float64) float64 { return math.Log(math.Gamma(x)) }
	for name, s := range map[string]solved{
		"two modes":         mixture,
		"a very wide prior": normalMeans(1, 1e16, 3),
		"half the prior is below the least float": {
			static(dist.Gamma(expr.Const(shape), expr.Const(shape)), func(x float64) float64 { return 20*math.Log(x) - 10*x }),
			shape*math.Log(shape) - lgamma(shape) + lgamma(shape+20) - (shape+20)*math.Log(shape+10),
			(shape + 20) / (shape + 10), (shape + 20) / (shape + 10) / (shape + 10),
		},
		"zero likelihood on most of the prior": {
			static(uniform(-9, 1), func(x float64) float64 { return math.Log(max(x, 0)) }), math.Log(0.05), 2.0 / 3, 1.0 / 18,
		},
	} {
		t.Run(name, func(t *testing.T) { checkSampler(t, s, smc.SamplerOptions{Samples: 400, Moves: 4}, 60, 0.02) })
	}
}

// With one move a stage, relatives stay alike, and the error is far above that of independent draws.
func TestReportedErrorOfAPopulationIsHonest(t *testing.T) {
	for name, c := range map[string]struct {
		solved
		options smc.SamplerOptions
	}{
		"well mixed":  {conjugate, smc.SamplerOptions{Moves: 6}},
		"two modes":   {mixture, smc.SamplerOptions{Moves: 1}},
		"waste-free":  {conjugate, smc.SamplerOptions{WasteFree: true}},
		"budget":      {mixture, smc.SamplerOptions{Budget: 1500, Timing: holds(0, 1, 2)}},
		"few filters": {unknownStart(toy, 4, toyData...), smc.SamplerOptions{Moves: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			c.options.Samples = 400
			fits := checkSampler(t, c.solved, c.options, 100, 0.03)
			for _, width := range []float64{1, 2} {
				n, covered, want := float64(len(fits)), 0.0, math.Erf(width/math.Sqrt2)
				for _, fit := range fits {
					if summary := fit.Summary()[0]; math.Abs(summary.Mean-c.mean) < width*summary.MCSE {
						covered++
					}
				}
				testkit.Near(t, fmt.Sprint("the coverage of ", width, " errors"), covered/n, want, testkit.Sigmas*math.Sqrt(want*(1-want)/n))
			}
		})
	}
}

func TestOneObservationIsUsedOnce(t *testing.T) {
	s := unknownStart(linear{spread: 1, noise: 1}, 8, 2)
	testkit.Near(t, "the exact evidence", s.logEvidence, -2.135, 1e-3)
	testkit.Near(t, "the exact mean", s.mean, 2.0/3, 1e-12)
	checkSampler(t, s, smc.SamplerOptions{Samples: 200}, 40, 0.02)
}

func TestNoisyFiltersStillGiveTheExactPosterior(t *testing.T) {
	// The first observation is so far out that it is taken in by parts.
	s := unknownStart(linear{spread: 0.05, rho: 0.9, drift: 0.1, noise: 0.1}, 4, 2.5, nan, 1.8, 1.9)
	fits := checkSampler(t, s, smc.SamplerOptions{Samples: 200, Moves: 3}, 60, 0.03)
	if first := fits[0].Stages[0]; first.Power == 1 {
		t.Errorf("the first stage is %+v, want a power below 1", first)
	}
}

// With one sample for each worker, half of those kept would be busy ones if none were given up.
func TestBudgetHasNoBiasTowardsSlowSamples(t *testing.T) {
	for name, s := range map[string]solved{"static": normalMeans(1, 1, 2), "filtered": unknownStart(linear{spread: 1, noise: 1}, 8, 2)} {
		for _, resume := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", resume ", resume), func(t *testing.T) {
				checkSampler(t, s, smc.SamplerOptions{Samples: 100, Budget: 300, Resume: resume, Timing: holds(s.mean, 5, 100)}, 30, 0.03)
			})
		}
	}
}

// coins sees each toss exactly, so a filter dies when none of its particles has the toss.
func coins(t *testing.T, particles int) solved {
	tosses := slices.Repeat([]float64{0, 0, 0, 1}, 4)
	m := must(model.Compile(model.Definition{
		Parameters:  []model.Parameter{{Name: "chance", Value: 0.5}},
		Initial:     func(in model.Inputs) dist.Distribution { return dist.Bernoulli(in.Parameters[0]) },
		Transition:  func(_ []expr.Value, in model.Inputs) dist.Distribution { return dist.Bernoulli(in.Parameters[0]) },
		Observation: func(x []expr.Value, _ model.Inputs) dist.Distribution { return dist.Bernoulli(x[0]) },
	}))(t)
	const a, b = 5.0, 13.0
	return solved{
		target.StateSpace{
			Prior: priorOf(uniform(0, 1)), Series: model.Scalars(tosses...), Particles: particles,
			Model: func(theta []float64) (model.StateSpace, error) { return m.WithParameters(theta...) },
		},
		math.Log(math.Gamma(a) * math.Gamma(b) / math.Gamma(a+b)), a / (a + b), a * b / (a + b) / (a + b) / (a + b + 1),
	}
}

func TestFiltersThatDie(t *testing.T) {
	for name, c := range map[string]struct {
		options smc.SamplerOptions
		grows   bool
	}{
		"fixed particles":  {smc.SamplerOptions{Moves: 2}, false},
		"growing":          {smc.SamplerOptions{Moves: 2, MaxParticles: 256}, true},
		"growing, in time": {smc.SamplerOptions{Budget: 500, Timing: holds(0, 1, 2), MaxParticles: 256}, true},
	} {
		t.Run(name, func(t *testing.T) {
			c.options.Samples = 150
			for _, fit := range checkSampler(t, coins(t, 2), c.options, 80, 0.04) {
				if fit.Particles > 2 != c.grows {
					t.Fatalf("the run ended with %d particles", fit.Particles)
				}
				if c.options.Budget > 0 { // Only moves advance this clock, and abandoned attempts count.
					testkit.Near(t, "the time for moves", fit.Timeline[len(fit.Timeline)-1].End, c.options.Budget, 1e-9)
				}
			}
		})
	}
}

func TestQuotasFollowThePaper(t *testing.T) {
	s := unknownStart(toy, 16, make([]float64, 25)...)
	for _, c := range []float64{0, 4} {
		options := smc.SamplerOptions{Samples: 20, ESSThreshold: new(1.0), Budget: 300, Overhead: c, Timing: holds(0, 1, 1)}
		stages := must(smc.Sample(t.Context(), s.Target, options))(t).Stages
		testkit.Near(t, "the number of stages", float64(len(stages)), 25, 0)
		for i, stage := range stages {
			testkit.Near(t, "a quota", stage.Budget, 2*(float64(i+1)+c)*300/(25*(25+2*c+1)), 1e-11)
		}
		if c == 0 {
			testkit.Near(t, "the first quota", stages[0].Budget, 0.923077, 1e-6)
			testkit.Near(t, "the last quota", stages[24].Budget, 23.076923, 1e-6)
		}
	}
}
