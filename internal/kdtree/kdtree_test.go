package kdtree

import (
	"context"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

func randomTree(t *rapid.T, dim int) (*Tree, csrc.Columns) {
	n, random := rapid.OneOf(rapid.IntRange(1, 20), rapid.IntRange(200, 400)).Draw(t, "points"), testkit.Rand(t)
	grid := rapid.SampledFrom([]float64{1e6, 1}).Draw(t, "grid")
	shift := rapid.SampledFrom([]float64{0, 50}).Draw(t, "shift")
	points, all := csrc.NewColumns(n, dim), make([]int32, n)
	for i := range points.Data {
		points.Data[i] = shift + math.Round(grid*random.NormFloat64())/grid
	}
	for i := range all {
		all[i] = int32(i)
	}
	tree := &Tree{}
	testkit.OK(t, tree.Build(context.Background(), points, all))
	return tree, points
}

func TestNeighboursMatchBruteForce(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		dim := rapid.IntRange(1, 6).Draw(t, "dim")
		queries, x := randomTree(t, dim)
		tree, y := randomTree(t, dim)
		k := rapid.IntRange(1, min(y.Len, 40)).Draw(t, "k")
		found := make([]int32, x.Len*k)
		testkit.OK(t, tree.Neighbours(context.Background(), nil, found, k, k, queries))
		for q, i := range queries.Order {
			distances := make([]float64, y.Len)
			for j := range dim {
				for p, value := range y.Column(j) {
					gap := value - x.Column(j)[i]
					distances[p] += gap * gap
				}
			}
			list, want := found[q*k:][:k], slices.Sorted(slices.Values(distances))
			for rank, position := range list {
				testkit.Near(t, "a neighbour's distance", distances[tree.Order[position]], want[rank], 1e-12*want[rank])
				if slices.Contains(list[:rank], position) {
					t.Fatalf("the neighbours %v repeat", list)
				}
			}
		}
	})
}
