package coupled_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/motes-mc/motes/engine/coupled"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/testkit"
)

// likelihood is that of walk, by the Kalman filter.
func likelihood(drift float64) float64 {
	mean, variance, product := 0.0, 1.0, 1.0
	for _, y := range series.Y {
		gap, spread := y[0]-mean, variance+1
		product *= math.Exp(-gap*gap/(2*spread)) / math.Sqrt(2*math.Pi*spread)
		mean, variance = mean+variance/spread*gap+drift, variance/spread+1
	}
	return product
}

// Few particles and unlike models make any error in a marginal plain.
func TestBothLikelihoodsAreUnbiased(t *testing.T) {
	drifts := [2]float64{1.4, 2.4}
	first, second := must(walk(drifts[:1])), must(walk(drifts[1:]))
	for kind := coupled.Transport; kind <= coupled.Independent; kind++ {
		var ratios [2][]float64
		for seed := range uint64(1500) {
			options := coupled.Options{Particles: 12, Coupling: kind, ESSThreshold: new(0.8), Seed: seed, Threads: 1}
			pair := must(coupled.Filter(t.Context(), first, second, series, options))
			for side, value := range []float64{pair.First.LogLikelihood, pair.Second.LogLikelihood} {
				ratios[side] = append(ratios[side], math.Exp(value)/likelihood(drifts[side]))
			}
		}
		for _, side := range ratios {
			testkit.MeanIs(t, kind.String(), side, 1, 0.03)
		}
	}
}

func TestAStoppedScoreKeepsWhatWasDone(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	gradient, err := coupled.Score(ctx, walk, []model.Parameter{{Name: "drift", Value: 1}, {Name: "idle"}}, series,
		coupled.ScoreOptions{Options: coupled.Options{Threads: 1, Progress: func(fraction float64) {
			if fraction > 0.5 {
				stop()
			}
		}}})
	if !errors.Is(err, context.Canceled) || !(gradient.Value[0] > 0) || !math.IsNaN(gradient.Value[1]) ||
		!strings.HasPrefix(gradient.Warnings[0], "stopped early: only 1 of the 2") {
		t.Errorf("got %+v and %v", gradient, err)
	}
}

func TestBadOptions(t *testing.T) {
	m := must(walk([]float64{1}))
	for phrase, options := range map[string]coupled.Options{
		"particles is -1":      {Particles: -1},
		"Kind(9)":              {Coupling: 9},
		"ess_threshold is 2":   {ESSThreshold: new(2.0)},
		`coupling="transport"`: {Coupling: coupled.Dense, Particles: 1_000_000},
	} {
		_, err := coupled.Filter(t.Context(), m, m, series, options)
		testkit.Fails(t, err, phrase)
	}
	_, err := coupled.Filter(t.Context(), m, nil, series, coupled.Options{})
	testkit.Fails(t, err, "model")
	_, err = coupled.Multilevel(t.Context(), m.(*model.Graph), series, coupled.MultilevelOptions{})
	testkit.Fails(t, err, "no step to refine")
}
