package model

import (
	"slices"
	"testing"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/internal/batch"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

// constant starts at its parameter and stays there. Its log-density is the state less y.
func constant() Definition {
	return Definition{
		Parameters: []Parameter{{"start", 3}},
		Initial:    func(in Inputs) dist.Distribution { return dist.Exactly(in.Parameters[0]) },
		Transition: func(x []expr.Value, _ Inputs) dist.Distribution { return dist.Exactly(x...) },
		Observation: func(x []expr.Value, _ Inputs) dist.Distribution {
			return dist.Custom(1, nil, func(y []expr.Value) expr.Value { return expr.Sub(x[0], y[0]) })
		},
	}
}

func compiled(t *testing.T, definition Definition) *Graph {
	g, err := Compile(definition)
	testkit.OK(t, err)
	return g
}

func started(t *testing.T, g *Graph, n int) Batch {
	x := batch.New(csrc.NewColumns(n, 1), csrc.Stream{}, new(batch.Passes))
	testkit.OK(t, g.Initial(x, Time{}))
	return x
}

func TestWithParametersLeavesTheOriginal(t *testing.T) {
	g := compiled(t, constant())
	other, err := g.WithParameters(5)
	testkit.OK(t, err)
	got := slices.Concat(started(t, g, 1).Column(0), started(t, other, 1).Column(0), started(t, g, 1).Column(0))
	testkit.SameBits(t, "the states", got, []float64{3, 5, 3})
	_, err = g.WithParameters(1, 2)
	testkit.Fails(t, err, "has 1 parameters, and got 2")
}

// A model that mixes two graphs may keep both densities in one buffer.
func TestLogDensityWritesOnlyDst(t *testing.T) {
	g := compiled(t, constant())
	for _, n := range []int{1, 8, 16, 21} {
		x, both := started(t, g, n), make([]float64, 2*n)
		testkit.OK(t, g.LogDensity(both[n:], x, []float64{1}, Time{}))
		testkit.OK(t, g.LogDensity(both[:n], x, []float64{2}, Time{}))
		testkit.SameBits(t, "the densities", both, slices.Concat(slices.Repeat([]float64{1}, n), slices.Repeat([]float64{2}, n)))
		testkit.Fails(t, g.LogDensity(both[:n-1], x, []float64{1}, Time{}), "dst has")
	}
}

func TestCompileNamesTheCause(t *testing.T) {
	for want, transition := range map[string]func([]expr.Value, Inputs) dist.Distribution{
		"needs Initial, Transition and Observation": nil,
		"the transition returns 2":                  func(x []expr.Value, _ Inputs) dist.Distribution { return dist.Exactly(x[0], x[0]) },
		`no function "nope"`:                        func(x []expr.Value, _ Inputs) dist.Distribution { return dist.Exactly(expr.Call("nope", x...)) },
		"is nil":                                    func([]expr.Value, Inputs) dist.Distribution { return dist.Exactly(nil) },
		"has no sampler":                            func([]expr.Value, Inputs) dist.Distribution { return dist.Distribution{} },
	} {
		definition := constant()
		definition.Transition = transition
		_, err := Compile(definition)
		testkit.Fails(t, err, want)
	}
}

func TestMethodsSayWhatTheObservationLacks(t *testing.T) {
	definition := constant()
	g := compiled(t, definition)
	x := started(t, g, 1)
	testkit.Fails(t, g.Observe(x, x, Time{}), "only a log-density")
	definition.Observation = definition.Transition
	testkit.Fails(t, compiled(t, definition).LogDensity([]float64{0}, x, []float64{0}, Time{}), "only a simulator")
}
