package smc_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/motes-mc/motes/engine/anytime"
	"github.com/motes-mc/motes/engine/comm"
	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/engine/target"
	"github.com/motes-mc/motes/internal/testkit"
)

// solved is a target with its evidence, and the moments of its first parameter.
type solved struct {
	target.Target
	logEvidence, mean, variance float64
}

// records is a likelihood in plain Go.
type records struct {
	count int
	term  func(theta []float64, i int) float64
}

func (r records) Records() int { return r.count }

func (r records) LogLikelihood(_ context.Context, theta []float64, from, to int) (total float64, _ error) {
	for i := from; i < to; i++ {
		total += r.term(theta, i)
	}
	return total, nil
}

func priorOf(laws ...dist.Distribution) target.Prior {
	prior := target.Prior{Law: dist.Joint(laws...)}
	for j := range laws {
		prior.Names = append(prior.Names, fmt.Sprint("theta", j))
	}
	return prior
}

// normalMeans has dim means with the prior N(0, spread). Each record sees each with unit noise.
func normalMeans(dim int, spread float64, y ...float64) solved {
	s := solved{variance: spread}
	for _, value := range y {
		s.logEvidence += float64(dim) * logNormal(value-s.mean, s.variance+1)
		s.variance /= s.variance + 1
		s.mean += s.variance * (value - s.mean)
	}
	s.Target = target.Static{
		Prior: priorOf(slices.Repeat([]dist.Distribution{normal(expr.Const(0), spread)}, dim)...),
		Likelihood: records{len(y), func(theta []float64, i int) (total float64) {
			for _, mean := range theta {
				total -= ((y[i]-mean)*(y[i]-mean) + math.Log(2*math.Pi)) / 2
			}
			return total
		}},
	}
	return s
}

var conjugate = normalMeans(2, 25, 1.2, -0.3, 0.9, 2.1, 1.4, -0.8, 3, 0.4)

// unknownStart is a linear model whose start has the prior N(0, 1).
func unknownStart(m linear, particles int, y ...float64) solved {
	at := func(start float64) float64 {
		logLikelihood, _, _ := linear{start, m.spread, m.rho, m.drift, m.noise}.exact(y)
		return logLikelihood
	}
	// The log-likelihood is quadratic in the start.
	slope, variance := (at(1)-at(-1))/2, 1/(1+2*at(0)-at(1)-at(-1))
	return solved{
		target.StateSpace{
			Prior: priorOf(normal(expr.Const(0), 1)), Series: model.Scalars(y...), Particles: particles,
			Model: func(theta []float64) (model.StateSpace, error) {
				return linear{theta[0], m.spread, m.rho, m.drift, m.noise}, nil
			},
		},
		at(0) + (slope*slope*variance+math.Log(variance))/2, slope * variance, variance,
	}
}

// holds is a virtual clock on which a move takes 1 second on average, or `slow` above a level.
func holds(level, slow float64, workers int) anytime.Timing {
	return anytime.Timing{Workers: workers, Clock: anytime.VirtualClock(func(x []float64, r *rand.Rand) float64 {
		if x[0] > level {
			return slow * r.ExpFloat64()
		}
		return r.ExpFloat64()
	})}
}

// checkSampler compares replicate runs with the exact answer. Weighted by the evidence, their
// moments have no bias from resampling. precision bounds the standard errors, in posterior sds.
func checkSampler(t *testing.T, s solved, options smc.SamplerOptions, seeds int, precision float64) (fits []*posterior.Posterior) {
	t.Helper()
	var ratios, firsts, seconds []float64
	for seed := range seeds {
		options.Seed, options.Threads = uint64(seed), 1
		fit := must(smc.Sample(t.Context(), s.Target, options))(t)
		mean, variance := stat.PopMeanVariance(mat.Col(nil, 0, fit.Draws[0]), nil)
		ratio, gap := math.Exp(fit.LogEvidence-s.logEvidence), (mean-s.mean)/math.Sqrt(s.variance)
		fits, ratios = append(fits, fit), append(ratios, ratio)
		firsts, seconds = append(firsts, ratio*gap), append(seconds, ratio*(variance/s.variance+gap*gap-1))
	}
	testkit.MeanIs(t, "the error of the mean", firsts, 0, precision)
	testkit.MeanIs(t, "the error of the variance", seconds, 0, 3*precision)
	testkit.MeanIs(t, "the evidence over the truth", ratios, 1, 4*precision)
	return fits
}

// bitsOf lists all of a posterior that no clock decides.
func bitsOf(fit *posterior.Posterior) []float64 {
	all := slices.Concat([]float64{fit.LogEvidence, float64(fit.Particles)}, values(fit.Draws[0]), fit.LogLikelihoods[0])
	for _, s := range fit.Stages {
		all = append(all, float64(s.Data), s.Power, s.ESS, s.Moves, s.Acceptance, s.Budget)
	}
	return all
}

// onRanks runs each rank of a local group, and waits for all.
func onRanks(size int, run func(comm.Comm) (*posterior.Posterior, error)) ([]*posterior.Posterior, []error) {
	fits, errs := make([]*posterior.Posterior, size), make([]error, size)
	var ranks sync.WaitGroup
	for rank, c := range comm.Local(size) {
		ranks.Go(func() { fits[rank], errs[rank] = run(c) })
	}
	ranks.Wait()
	return fits, errs
}
