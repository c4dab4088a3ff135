package smc_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/motes-mc/motes/engine/anytime"
	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/engine/target"
)

// A Poisson rate with a Gamma(2, 1) prior has here the posterior Gamma(12, 4).
func ExampleSample() {
	counts := [][]float64{{3}, {5}, {2}}
	likelihood, err := target.Compile(1, counts, func(rate, count []expr.Value) expr.Value {
		return dist.Poisson(rate[0]).LogDensity(count...)
	})
	if err != nil {
		log.Fatal(err)
	}
	prior := target.Prior{Names: []string{"rate"}, Law: dist.Gamma(expr.Const(2), expr.Const(1))}
	fit, err := smc.Sample(context.Background(), target.Static{Prior: prior, Likelihood: likelihood}, smc.SamplerOptions{Samples: 10_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rate %.1f, log-evidence %.1f\n", fit.Summary()[0].Mean, fit.LogEvidence)
	// Output: rate 3.0, log-evidence -6.4
}

// SMC² with two seconds for its moves. Leave Timing out to use the real clock.
func ExampleSample_budget() {
	level, scale := localLevel(), dist.Uniform(expr.Const(10), expr.Const(200))
	flows := target.StateSpace{
		Prior:  target.Prior{Names: []string{"drift", "noise"}, Law: dist.Joint(scale, scale)},
		Model:  func(theta []float64) (model.StateSpace, error) { return level.WithParameters(theta...) },
		Series: model.Scalars(1120, 1160, 963, 1210),
	}
	millisecond := anytime.VirtualClock(func([]float64, *rand.Rand) float64 { return 0.001 })
	fit, err := smc.Sample(context.Background(), flows, smc.SamplerOptions{
		Samples: 200, ESSThreshold: new(1.0), Budget: 2, Timing: anytime.Timing{Clock: millisecond}, Seed: 1,
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, stage := range fit.Stages {
		fmt.Printf("observation %d: %.1f s, %.0f moves each\n", stage.Data, stage.Budget, stage.Moves)
	}
	// Output:
	// observation 1: 0.2 s, 1 moves each
	// observation 2: 0.4 s, 2 moves each
	// observation 3: 0.6 s, 3 moves each
	// observation 4: 0.8 s, 4 moves each
}
