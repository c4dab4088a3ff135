package smc_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/engine/target"
	"github.com/motes-mc/motes/internal/testkit"
)

func TestSamplerRefusesBadOptions(t *testing.T) {
	for phrase, options := range map[string]smc.SamplerOptions{
		"samples is 1":           {Samples: 1},
		"ess_threshold is 0":     {ESSThreshold: new(0.0)},
		"moves is -1":            {Moves: -1},
		"budget is -1":           {Budget: -1},
		"budget is NaN":          {Budget: nan},
		"overhead is +Inf":       {Budget: 1, Overhead: inf},
		"not both":               {Budget: 1, Moves: 1},
		"take no budget":         {Budget: 1, WasteFree: true},
		"shorter than half":      {Moves: 500, WasteFree: true},
		"workers need a budget":  {Timing: holds(0, 1, 1)},
		"sample, needs a budget": {Resume: true},
		"there are 11 workers":   {Budget: 1, Samples: 10, Timing: holds(0, 1, 11)},
		"threads is -1":          {Threads: -1},
	} {
		_, err := smc.Sample(t.Context(), conjugate.Target, options)
		testkit.Fails(t, err, phrase)
	}
}

func TestSamplerRefusesBadTargets(t *testing.T) {
	flat := conjugate.Target.(target.Static)
	flat.Prior = target.Prior{Names: flat.Prior.Names}
	for phrase, goal := range map[string]target.Target{
		"cannot be flat":                   flat,
		"every sample has zero likelihood": static(uniform(0, 1), func(float64) float64 { return -inf }),
		"the log-likelihood is NaN":        static(uniform(-1, 1), math.Log),
		"panic: oh":                        static(uniform(0, 1), func(float64) float64 { panic("oh") }),
		"of memory":                        unknownStart(toy, 1e9, 1).Target,
	} {
		_, err := smc.Sample(t.Context(), goal, smc.SamplerOptions{})
		testkit.Fails(t, err, phrase)
	}
}

func TestSamplerWarnings(t *testing.T) {
	for phrase, c := range map[string]struct {
		goal    target.Target
		options smc.SamplerOptions
	}{
		"small budget":      {conjugate.Target, smc.SamplerOptions{Budget: 100, Timing: holds(0, 1, 1)}},
		"collapsed weights": {static(uniform(-200, 1), func(x float64) float64 { return math.Log(max(x, 0)) }), smc.SamplerOptions{}},
		"noisy filters":     {coins(t, 1).Target, smc.SamplerOptions{Moves: 1}},
		"stuck samples":     {coins(t, 1).Target, smc.SamplerOptions{Moves: 1}},
	} {
		fit := must(smc.Sample(t.Context(), c.goal, c.options))(t)
		testkit.Fails(t, fmt.Errorf("warnings %q", fit.Warnings), phrase)
	}
	if fit := must(smc.Sample(t.Context(), conjugate.Target, smc.SamplerOptions{}))(t); len(fit.Warnings) > 0 {
		t.Errorf("a sound run has the warnings %q", fit.Warnings)
	}
}

func TestAStoppedSamplerGivesThePosteriorSoFar(t *testing.T) {
	var means []float64
	for seed := range 30 {
		ctx, cancel := context.WithCancel(t.Context())
		options := smc.SamplerOptions{Samples: 200, Seed: uint64(seed), Threads: 1, Progress: func(fraction float64) {
			if fraction == 0.5 {
				cancel()
			}
		}}
		fit, err := smc.Sample(ctx, unknownStart(toy, 16, 1.5, -9).Target, options)
		cancel()
		testkit.Fails(t, err, "canceled")
		testkit.Fails(t, fmt.Errorf("warnings %q, evidence %v", fit.Warnings, fit.LogEvidence), "given 50% of the data", "evidence NaN")
		means = append(means, stat.Mean(mat.Col(nil, 0, fit.Draws[0]), nil))
	}
	testkit.MeanIs(t, "the draws", means, unknownStart(toy, 16, 1.5).mean, 0.02)
}
