package expr_test

import (
	"context"
	"fmt"
	"log"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
)

func decay(x []expr.Value, _ expr.Value) []expr.Value { return []expr.Value{expr.Neg(x[0])} }

// moments filters no data, and so gives the law of the state one unit of time after it was 1.
func moments(move func(x []expr.Value, dt expr.Value) []expr.Value) (mean, variance float64) {
	m, err := model.Compile(model.Definition{
		Initial:     func(model.Inputs) dist.Distribution { return dist.Exactly(expr.Const(1)) },
		Transition:  func(x []expr.Value, in model.Inputs) dist.Distribution { return dist.Exactly(move(x, in.Dt)...) },
		Observation: func([]expr.Value, model.Inputs) dist.Distribution { return dist.Normal(expr.Const(0), expr.Const(1)) },
	})
	if err != nil {
		log.Fatal(err)
	}
	fit, err := smc.Run(context.Background(), m, model.Series{Y: [][]float64{{0}, {0}}}, smc.Options{Particles: 200_000})
	if err != nil {
		log.Fatal(err)
	}
	return fit.Mean.At(1, 0), fit.Var.At(1, 0)
}

func ExampleODE() {
	mean, _ := moments(func(x []expr.Value, dt expr.Value) []expr.Value {
		return expr.ODE(decay, x, dt, expr.ODEOptions{RTol: 1e-8})
	})
	fmt.Printf("%.6f\n", mean) // 1 / e
	// Output: 0.367879
}

func ExampleSDE() {
	noise := func([]expr.Value, expr.Value) []expr.Value { return []expr.Value{expr.Const(0.4)} }
	mean, variance := moments(func(x []expr.Value, dt expr.Value) []expr.Value {
		return expr.SDE(decay, noise, x, dt, expr.SDEOptions{Step: 0.5})
	})
	fmt.Printf("%.2f %.2f\n", mean, variance) // Each of the two steps halves x, and adds a variance of 0.08.
	// Output: 0.25 0.10
}
