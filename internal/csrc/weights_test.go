package csrc_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

// padded follows values with NaN, which no result may depend on.
func padded(values []float64) []float64 {
	return slices.Concat(values, slices.Repeat([]float64{math.NaN()}, csrc.Padded(len(values))-len(values)))
}

func column(values []float64) csrc.Columns {
	return csrc.Columns{Data: padded(values), Len: len(values), Dim: 1}
}

func TestWeighingMatchesPlainLoops(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		const shift = -3
		previous, random := testkit.LogWeights(t), testkit.Rand(t)
		centre := rapid.SampledFrom([]float64{0, 1e6}).Draw(t, "centre")
		n := len(previous)
		states, densities, logWeights := make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range n {
			states[i], densities[i] = centre+random.NormFloat64()+float64(i/csrc.Block), random.NormFloat64()
			logWeights[i] = densities[i] + (previous[i] + shift)
		}
		got := testkit.SameOnEachInstructionSet(t, func() []float64 {
			table, weights := csrc.NewTable(n, 1), make([]float64, n)
			w := csrc.Weighing{
				States: column(states), Densities: padded(densities), Shift: shift, Carry: true,
				LogWeights: slices.Concat(previous, make([]float64, csrc.Group)),
			}
			if faults := table.Weigh(&w); faults.Count != 0 {
				t.Fatalf("got faults %+v", faults)
			}
			table.Summarise()
			table.Normalise(weights, w.LogWeights)
			mean, variance := table.Moments(0)
			return slices.Concat(weights, []float64{table.LogTotal(), table.ESS(), mean, variance})
		})

		weights, logTotal := testkit.Normalise(logWeights)
		mean, variance := 0.0, 0.0
		for i, weight := range weights {
			testkit.Near(t, "a weight", got[i], weight, 1e-11*weight+1e-100)
			mean += weight * (states[i] - centre)
		}
		for i, weight := range weights {
			gap := states[i] - centre - mean
			variance += weight * gap * gap
		}
		testkit.Near(t, "the log of the total", got[n], logTotal, 1e-10)
		testkit.Near(t, "the ESS", got[n+1], 1/floats.Dot(weights, weights), 1e-11*float64(n))
		testkit.Near(t, "the mean", got[n+2], centre+mean, 1e-11+1e-14*centre)
		testkit.Near(t, "the variance", got[n+3], variance, 1e-10+1e-13*centre)
	})
}

func TestWeighingFindsFaults(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		previous, density, state float64
		faults                   int
	}{
		{0, nan, 0, 1}, {0, inf, 0, 1}, {0, 0, nan, 1}, {0, 0, -inf, 1}, {0, -inf, nan, 1},
		{0, -inf, inf, 0}, {-inf, nan, nan, 0}, {-inf, inf, 0, 0},
	} {
		testkit.EachInstructionSet(t, func(name string) {
			const n, at = 300, 270
			previous, densities, states := make([]float64, csrc.Padded(n)), make([]float64, n), make([]float64, n)
			previous[at], densities[at], states[at] = c.previous, c.density, c.state
			table := csrc.NewTable(n, 1)
			faults := table.Weigh(&csrc.Weighing{
				States: column(states), Densities: padded(densities), LogWeights: previous, Carry: true, DropFaults: true,
			})
			if faults.Count != c.faults || faults.Count > 0 && faults.First != at {
				t.Fatalf("%s, %+v: got %+v", name, c, faults)
			}
			table.Summarise()
			mean, variance := table.Moments(0)
			testkit.SameBits(t, "ESS, mean and variance", []float64{table.ESS(), mean, variance}, []float64{n - 1, 0, 0})
		})
	}
}
