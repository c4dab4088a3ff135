package smc_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
)

// machine is working (0) or broken (1), and raises an alarm more often when it is broken.
type machine struct{ failure float64 }

func (machine) Dims() model.Dims { return model.Dims{State: 1, Observation: 1} }

func (machine) Initial(x model.Batch, _ model.Time) error {
	clear(x.Column(0))
	return nil
}

func (m machine) Transition(x model.Batch, _ model.Time) error {
	broken := x.Column(0)
	for i, random := range x.All() {
		if random.Float64() < m.failure {
			broken[i] = 1
		}
	}
	return nil
}

func (machine) LogDensity(dst []float64, x model.Batch, y []float64, _ model.Time) error {
	for i, broken := range x.Column(0) {
		chance := 0.1 + 0.7*broken
		if y[0] == 0 {
			chance = 1 - chance
		}
		dst[i] = math.Log(chance)
	}
	return nil
}

// Any Go type that implements model.StateSpace can be filtered.
func Example_ownType() {
	alarms := model.Scalars(0, 0, 1, 1)
	fit, err := smc.Run(context.Background(), machine{failure: 0.05}, alarms, smc.Options{Particles: 100_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("chance that it is broken: %.2f\n", fit.Mean.At(3, 0))
	// Output: chance that it is broken: 0.83
}
