package coupled_test

import (
	"context"
	"fmt"
	"log"

	"github.com/motes-mc/motes/engine/coupled"
	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
)

var series = model.Scalars(0.3, 1.6, 4.4, 5.8, 8.1, 9.7, 12.2, 14.0)

// walk returns a random walk with the drift theta[0], seen with noise.
func walk(theta []float64) (model.StateSpace, error) {
	return model.Compile(model.Definition{
		Parameters: []model.Parameter{{Name: "drift", Value: theta[0]}},
		Initial:    func(model.Inputs) dist.Distribution { return dist.Normal(expr.Const(0), expr.Const(1)) },
		Transition: func(x []expr.Value, in model.Inputs) dist.Distribution {
			return dist.Normal(expr.Add(x[0], in.Parameters[0]), expr.Const(1))
		},
		Observation: func(x []expr.Value, _ model.Inputs) dist.Distribution { return dist.Normal(x[0], expr.Const(1)) },
	})
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// The difference of two log-likelihoods, far more precisely than either is known.
func ExampleFilter() {
	slower, faster := must(walk([]float64{1.45})), must(walk([]float64{1.55}))
	pair := must(coupled.Filter(context.Background(), slower, faster, series, coupled.Options{Particles: 10_000, Seed: 1}))
	fmt.Printf("%.1f, by the %v coupling\n", pair.Delta, pair.Coupling)
	// Output: 0.3, by the sorted coupling
}

func ExampleScore() {
	at := []model.Parameter{{Name: "drift", Value: 1.5}}
	gradient := must(coupled.Score(context.Background(), walk, at, series, coupled.ScoreOptions{Options: coupled.Options{Seed: 1}}))
	fmt.Printf("%.0f\n", gradient.Value)
	// Output: [3]
}

// The filtered mean of dx = -x dt + dW, to a given error, from a step that is far too long for it.
func ExampleMultilevel() {
	drift := func(x []expr.Value, _ expr.Value) []expr.Value { return []expr.Value{expr.Mul(expr.Const(-1), x[0])} }
	diffusion := func([]expr.Value, expr.Value) []expr.Value { return []expr.Value{expr.Const(1)} }
	relaxing := must(model.Compile(model.Definition{
		Initial: func(model.Inputs) dist.Distribution { return dist.Normal(expr.Const(0), expr.Const(1)) },
		Transition: func(x []expr.Value, in model.Inputs) dist.Distribution {
			return dist.Exactly(expr.SDE(drift, diffusion, x, in.Dt, expr.SDEOptions{Step: 1})...)
		},
		Observation: func(x []expr.Value, _ model.Inputs) dist.Distribution { return dist.Normal(x[0], expr.Const(1)) },
	}))
	options := coupled.MultilevelOptions{Options: coupled.Options{Seed: 1}, Error: 0.01}
	fit := must(coupled.Multilevel(context.Background(), relaxing, model.Scalars(2, 2), options))
	fmt.Printf("%.1f, then %.1f\n", fit.Mean.At(0, 0), fit.Mean.At(1, 0))
	// Output: 1.0, then 0.9
}
