package cloud

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/testkit"
)

var shapes = []func(*rand.Rand) float64{
	(*rand.Rand).NormFloat64,
	func(r *rand.Rand) float64 { return float64(r.IntN(4)) },
	func(*rand.Rand) float64 { return 3 },
	func(r *rand.Rand) float64 { return math.Exp(100 * r.NormFloat64()) },
	func(r *rand.Rand) float64 { return (2*r.Float64() - 1) * math.MaxFloat64 },
	func(r *rand.Rand) float64 { return float64(r.IntN(1000)) * math.SmallestNonzeroFloat64 },
}

func sortedQuantile(level float64, order []int, values, weights []float64) float64 {
	total := 0.0
	for _, i := range order {
		if total += weights[i]; total >= level {
			return values[i]
		}
	}
	return values[order[len(order)-1]]
}

func TestQuantilesMatchSorting(t *testing.T) {
	var finder QuantileFinder
	testkit.Property(t, func(t *rapid.T) {
		weights, random := FromLogWeights(testkit.LogWeights(t)).Weights(nil), testkit.Rand(t)
		shape := shapes[rapid.IntRange(0, len(shapes)-1).Draw(t, "shape")]
		values := slices.Repeat([]float64{math.NaN()}, len(weights))
		var order []int
		for i, weight := range weights {
			if weight > 0 {
				values[i], order = shape(random), append(order, i)
			}
		}
		slices.SortFunc(order, func(i, j int) int { return cmp.Compare(values[i], values[j]) })
		levels := []float64{0.5, 1, 0, 0.025, 0.5, random.Float64(), random.Float64()}
		got := make([]float64, len(levels))
		finder.Find(got, levels, values, weights)
		for k, level := range levels {
			const rounding = 1e-11
			low := sortedQuantile(level-rounding, order, values, weights)
			high := sortedQuantile(level+rounding, order, values, weights)
			if !(got[k] >= low && got[k] <= high) || !slices.Contains(values, got[k]) {
				t.Fatalf("the quantile at %v is %v, want a value from %v to %v", level, got[k], low, high)
			}
		}
	})
}

func TestQuantilesWithoutWeightAreNaN(t *testing.T) {
	weights := FromLogWeights([]float64{math.Inf(-1), math.NaN()}).Weights([]float64{0.5, 0.5})
	got := []float64{0}
	new(QuantileFinder).Find(got, []float64{0.5}, []float64{1, 2}, weights)
	testkit.SameBits(t, "the weights and the median", append(weights, got...), []float64{0, 0, math.NaN()})
}
