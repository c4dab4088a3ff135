package coupling

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/motes-mc/motes/internal/cloud"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/testkit"
)

// unevenCloud has weights of many sizes. Every fifth is zero, and the first of those has no position.
func unevenCloud(n, dim, shift int, position func(*rand.Rand) float64) *cloud.Cloud {
	r, c := rand.New(rand.NewPCG(1, uint64(shift))), cloud.New(n, dim, true)
	for i := range n {
		c.LogWeights[i] = float64(r.IntN(3))
		if i%5 == shift {
			c.LogWeights[i] = math.Inf(-1)
		}
		for j := range dim {
			c.States.Column(j)[i] = position(r)
		}
	}
	c.States.Column(0)[shift] = math.NaN()
	c.Tabulate()
	return c
}

func TestChildrenMatchEachSidesWeights(t *testing.T) {
	const n, draws = 23, 1500
	team := parallel.NewTeam(1)
	defer team.Close()
	positions := map[string]func(*rand.Rand) float64{
		"spread": (*rand.Rand).NormFloat64,
		"tied":   func(r *rand.Rand) float64 { return float64(r.IntN(2)) },
	}
	for kind := Transport; kind <= Independent; kind++ {
		for name, position := range positions {
			for dim := 1; dim <= 2; dim++ {
				clouds := [2]*cloud.Cloud{unevenCloud(n, dim, 0, position), unevenCloud(n, dim, 1, position)}
				c, children := newCoupler(kind, n, dim), [2][n][draws]float64{}
				for key := range draws {
					testkit.OK(t, c.draw(t.Context(), team, clouds, uint64(key), 1))
					for side, ancestors := range c.ancestors {
						for _, parent := range ancestors[:n] {
							children[side][parent][key]++
						}
					}
				}
				for side, particles := range clouds {
					for i, weight := range particles.Weights(nil) {
						what := fmt.Sprintf("%v, %s in %d dimensions: children of %d on side %d", kind, name, dim, i, side)
						testkit.MeanIs(t, what, children[side][i][:], n*weight, 0.04)
					}
				}
			}
		}
	}
}

func TestSystematicSkipsWhatHasNoMass(t *testing.T) {
	masses := slices.Concat([]float64{0}, slices.Repeat([]float64{0.1}, 10), []float64{0})
	for _, bits := range []constant{0, math.MaxUint64} {
		drawn := make([]int32, 10)
		if systematic(drawn, masses, rand.New(bits)); slices.Min(drawn) < 1 || slices.Max(drawn) > 10 {
			t.Errorf("with bits %x, drew %v", bits, drawn)
		}
	}
}

type constant uint64

func (c constant) Uint64() uint64 { return uint64(c) }

func TestHilbertCurveVisitsNeighbours(t *testing.T) {
	for _, size := range [][2]int{{2, 1}, {2, 5}, {3, 3}, {5, 2}, {12, 1}} {
		dim, depth := size[0], size[1]
		path := make([][]uint32, 1<<(dim*depth))
		for index := range path {
			cell := make([]uint32, dim)
			for axis := range cell {
				cell[axis] = uint32(index>>(axis*depth)) & (1<<depth - 1)
			}
			path[hilbert(slices.Clone(cell), depth)] = cell
		}
		for place := 1; place < len(path); place++ {
			distance := 0.0
			for axis, coordinate := range path[place] {
				distance += math.Abs(float64(coordinate) - float64(path[place-1][axis]))
			}
			testkit.Near(t, fmt.Sprintf("move %d of the curve %v", place, size), distance, 1, 0)
		}
	}
}
