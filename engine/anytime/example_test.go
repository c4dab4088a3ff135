package anytime_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/motes-mc/motes/engine/anytime"
	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/target"
)

// The kernel's target is N(1, 1). Large states are slow to leave, yet the readings are unbiased.
func ExampleNewFromKernel() {
	kernel := anytime.Kernel{Names: []string{"x"}, Move: func(_ context.Context, x []float64, r *rand.Rand) error {
		x[0] = 1 + 0.6*(x[0]-1) + 0.8*r.NormFloat64()
		return nil
	}}
	clock := anytime.VirtualClock(func(x []float64, _ *rand.Rand) float64 { return math.Exp(x[0]) })
	chains, err := anytime.NewFromKernel(kernel, anytime.Options{
		Interval: 50, Warmup: 10, Start: []float64{0}, Timing: anytime.Timing{Clock: clock}, Seed: 1,
	})
	if err != nil {
		log.Fatal(err)
	}
	for range 2 { // A second run resumes the first.
		if err := chains.Run(context.Background(), 100_000); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("mean %.1f after %.0f s\n", chains.Posterior().Summary()[0].Mean, chains.Elapsed())
	}
	chains.Close()
	// Output:
	// mean 1.0 after 100000 s
	// mean 1.0 after 200000 s
}

// Only the square of x is observed, so the posterior has modes at -3 and 3.
func ExampleTemper() {
	likelihood, err := target.Compile(1, [][]float64{{9}}, func(x, y []expr.Value) expr.Value {
		return dist.Normal(expr.Mul(x[0], x[0]), expr.Const(0.1)).LogDensity(y[0])
	})
	if err != nil {
		log.Fatal(err)
	}
	prior := target.Prior{Names: []string{"x"}, Law: dist.Uniform(expr.Const(-5), expr.Const(5))}
	clock := anytime.VirtualClock(func([]float64, *rand.Rand) float64 { return 1e-4 })
	fit, err := anytime.Temper(context.Background(), target.Static{Prior: prior, Likelihood: likelihood},
		anytime.TemperingOptions{Budget: 5, Start: []float64{3}, Timing: anytime.Timing{Clock: clock}, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	x := fit.Summary()[0]
	fmt.Printf("from %.1f to %.1f\n", x.Q5, x.Q95)
	// Output: from -3.0 to 3.0
}
