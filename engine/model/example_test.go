package model_test

import (
	"context"
	"fmt"
	"log"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
)

// A stochastic volatility model is compiled once, and filtered at two values of its parameter.
func ExampleCompile() {
	volatility, err := model.Compile(model.Definition{
		Parameters: []model.Parameter{{Name: "rho", Value: 0.9}},
		Initial: func(model.Inputs) dist.Distribution {
			return dist.Normal(expr.Const(0), expr.Const(1))
		},
		Transition: func(x []expr.Value, in model.Inputs) dist.Distribution {
			return dist.Normal(expr.Mul(in.Parameters[0], x[0]), expr.Const(0.3))
		},
		Observation: func(x []expr.Value, _ model.Inputs) dist.Distribution {
			return dist.Normal(expr.Const(0), expr.Exp(expr.Div(x[0], expr.Const(2))))
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	returns := model.Scalars(2.1, -1.8, 2.5, -3.0, 1.2)
	for _, rho := range []float64{0.5, 0.95} {
		m, err := volatility.WithParameters(rho)
		if err != nil {
			log.Fatal(err)
		}
		fit, err := smc.Run(context.Background(), m, returns, smc.Options{Particles: 100_000, Seed: 1})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("rho %.2f: log-likelihood %.1f\n", rho, fit.LogLikelihood)
	}
	// Output:
	// rho 0.50: log-likelihood -14.7
	// rho 0.95: log-likelihood -12.9
}
