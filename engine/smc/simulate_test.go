package smc_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/internal/testkit"
)

func TestSimulatedNoisesAreStandardAndUncorrelated(t *testing.T) {
	const n, steps = 20_000, 3
	for _, m := range []model.Simulator{toy.graph(t), toy} {
		s := must(smc.Simulate(t.Context(), m, steps, smc.SimulateOptions{Replicates: n}))(t)
		x, y, noises := values(s.States), values(s.Observations), make([][]float64, 2*steps)
		for row := range x {
			step, mean, variance := row/n, toy.start, toy.spread
			if step > 0 {
				mean, variance = toy.rho*x[row-n], toy.drift
			}
			noises[2*step] = append(noises[2*step], (x[row]-mean)/math.Sqrt(variance))
			noises[2*step+1] = append(noises[2*step+1], (y[row]-x[row])/math.Sqrt(toy.noise))
		}
		for a := range noises {
			testkit.MeanIs(t, fmt.Sprintf("noise %d of a %T", a, m), noises[a], 0, 0.01)
			for b := range a + 1 {
				products, want := make([]float64, n), 0.0
				for i := range products {
					products[i] = noises[a][i] * noises[b][i]
				}
				if a == b {
					want = 1
				}
				testkit.MeanIs(t, fmt.Sprintf("noise %d times noise %d of a %T", a, b, m), products, want, 0.011)
			}
		}
	}
}

func TestSimulationIgnoresThreadsAndInstructionSet(t *testing.T) {
	run := func(threads int) []float64 {
		s := must(smc.Simulate(t.Context(), counts(t), 4, smc.SimulateOptions{Replicates: 5001, Threads: threads}))(t)
		return slices.Concat(values(s.States), values(s.Observations))
	}
	want := testkit.SameOnEachInstructionSet(t, func() []float64 { return run(1) })
	testkit.SameBits(t, "7 threads", run(7), want)
}

// Otherwise one particle would follow the true state, and flatter the filter.
func TestFilterSharesNoNumbersWithASimulation(t *testing.T) {
	s := must(smc.Simulate(t.Context(), toy, 1, smc.SimulateOptions{Seed: 3}))(t)
	f := must(smc.NewFilter(toy, smc.Options{Seed: 3}))(t)
	testkit.OK(t, f.Update(t.Context(), zeros(1)))
	if states, _ := f.Particles(); slices.Contains(values(states), s.States.At(0, 0)) {
		t.Error("a particle is the simulated state")
	}
}

func TestModelSeesTimesAndCovariates(t *testing.T) {
	m := must(model.Compile(model.Definition{
		Covariates: []string{"speed"},
		Initial:    func(in model.Inputs) dist.Distribution { return dist.Exactly(in.Time) },
		Transition: func(x []expr.Value, in model.Inputs) dist.Distribution {
			return dist.Exactly(expr.Add(x[0], expr.Mul(in.Covariates[0], in.Dt)))
		},
		Observation: func(_ []expr.Value, in model.Inputs) dist.Distribution { return dist.Exactly(in.Index, in.Time) },
	}))(t)
	options := smc.SimulateOptions{Times: []float64{3, 7}, T0: new(1.0), Covariates: [][]float64{{10}, {100}}}
	s := must(smc.Simulate(t.Context(), m, 2, options))(t)
	testkit.SameBits(t, "the states", values(s.States), []float64{21, 421})
	testkit.SameBits(t, "the observations", values(s.Observations), []float64{0, 3, 1, 7})
}

func TestStoppedSimulationKeepsItsSteps(t *testing.T) {
	definition := toy.definition()
	definition.Transition = func(x []expr.Value, in model.Inputs) dist.Distribution {
		return dist.Normal(x[0], expr.Sub(expr.Const(1.5), in.Index))
	}
	m := must(model.Compile(definition))(t)
	s, err := smc.Simulate(t.Context(), m, 5, smc.SimulateOptions{})
	testkit.Fails(t, err, "step 2", "Normal: sd is -0.5")

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	first, err := smc.Simulate(ctx, m, 5, smc.SimulateOptions{Progress: func(int) { cancel() }})
	if !errors.Is(err, context.Canceled) || len(values(s.States)) != 2 {
		t.Fatalf("got %v, and %d steps before the fault", err, len(values(s.States)))
	}
	testkit.SameBits(t, "the first step", values(first.States), values(s.States)[:1])
}

func TestBadSimulationsNameTheCause(t *testing.T) {
	for want, size := range map[string][2]int{"steps is -1": {-1, 1}, "replicates is -1": {1, -1}, "would take": {1 << 30, 1 << 34}} {
		_, err := smc.Simulate(t.Context(), toy, size[0], smc.SimulateOptions{Replicates: size[1]})
		testkit.Fails(t, err, want)
	}
}
