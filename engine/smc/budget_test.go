package smc

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/testkit"
)

func quotas(b budget, positions []float64) (all []float64) {
	b.end = positions[len(positions)-1]
	for _, position := range positions {
		all = append(all, b.take(position))
	}
	return all
}

func TestQuotasArePositiveAndSumToTheBudget(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		end := float64(rapid.IntRange(1, 5000).Draw(t, "end"))
		positions := append(rapid.SliceOfN(rapid.Float64Range(1e-30, end*0.999), 0, 30).Draw(t, "positions"), end)
		slices.Sort(positions)
		all := quotas(budget{
			left: 7, overhead: rapid.Float64Range(0, 100).Draw(t, "overhead"),
			levelCost: rapid.Bool().Draw(t, "level cost"), everyStep: rapid.Bool().Draw(t, "every step"),
		}, positions)
		testkit.Near(t, "the sum", floats.Sum(all), 7, 1e-12)
		if !(slices.Min(all) > 0) {
			t.Fatalf("the quotas are %v", all)
		}
	})
}

func TestForecastQuotasDoNotStarveTheLastStage(t *testing.T) {
	for name, c := range map[string]struct {
		positions []float64
		levelCost bool
	}{
		"every other observation": {floats.Span(make([]float64, 500), 2, 1000), false},
		"geometric":               {floats.LogSpan(make([]float64, 12), 2, 1000), false},
		"slow tempering":          {floats.LogSpan(make([]float64, 300), 1e-3, 1), true},
	} {
		b := budget{left: 1, levelCost: c.levelCost}
		last, total := len(c.positions)-1, 0.0
		for _, position := range c.positions {
			total += b.cost(position)
		}
		fair := b.cost(c.positions[last]) / total
		testkit.Near(t, name+": the log of the last quota over its fair share", math.Log(quotas(b, c.positions)[last]/fair), 0, math.Log(10))
	}
}
