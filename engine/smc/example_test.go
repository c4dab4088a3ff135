package smc_test

import (
	"context"
	"fmt"
	"log"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
)

// localLevel is a random walk, seen through noise.
func localLevel() *model.Graph {
	m, err := model.Compile(model.Definition{
		Parameters: []model.Parameter{{Name: "drift", Value: 40}, {Name: "noise", Value: 120}},
		Initial: func(model.Inputs) dist.Distribution {
			return dist.Normal(expr.Const(1000), expr.Const(300))
		},
		Transition: func(x []expr.Value, in model.Inputs) dist.Distribution {
			return dist.Normal(x[0], in.Parameters[0])
		},
		Observation: func(x []expr.Value, in model.Inputs) dist.Distribution {
			return dist.Normal(x[0], in.Parameters[1])
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	return m
}

func ExampleRun() {
	flows := model.Scalars(1120, 1160, 963, 1210, 1160)
	fit, err := smc.Run(context.Background(), localLevel(), flows, smc.Options{Particles: 100_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("log-likelihood %.1f, last level %.0f\n", fit.LogLikelihood, fit.Mean.At(4, 0))
	// Output: log-likelihood -31.7, last level 1129
}

func ExampleKalman() {
	flows := model.Scalars(1120, 1160, 963, 1210, 1160)
	fit, err := smc.Kalman(context.Background(), localLevel(), flows, smc.KalmanOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("log-likelihood %.3f, last level %.1f\n", fit.LogLikelihood, fit.Mean.At(4, 0))
	// Output: log-likelihood -31.739, last level 1128.4
}

func ExampleFilter() {
	filter, err := smc.NewFilter(localLevel(), smc.Options{Particles: 100_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	for step, flow := range []float64{1120, 1160, 963} {
		if err := filter.Update(context.Background(), model.Scalars(flow)); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("saw %.0f, level %.0f\n", flow, filter.Result().Mean.At(step, 0))
	}
	// Output:
	// saw 1120, level 1104
	// saw 1160, level 1132
	// saw 963, level 1069
}

func ExampleReplicate() {
	flows := model.Scalars(1120, 1160, 963, 1210, 1160)
	fit, err := smc.Replicate(context.Background(), localLevel(), flows, smc.Options{Seed: 1}, 20)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("log-likelihood %.2f, standard error %.2f\n", fit.LogLikelihood, fit.SE)
	// Output: log-likelihood -31.73, standard error 0.01
}
