package population

import (
	"math"
	"slices"

	"github.com/motes-mc/motes/internal/estimate"
)

// edges has, for each free coordinate, the values at which the prior's draws pile up, or infinities.
//
// Half of Gamma(0.001, 0.001) is too near zero for a float, and those draws all get one value.
// They stand for mass that the density does not show, so moves that carried samples off that value
// or past it would bias the evidence. Only resampling changes how many are there.
type edges []struct{ low, high float64 }

func findEdges(priorDraws []*estimate.Point) edges {
	e, column := make(edges, len(priorDraws[0].Z)), make([]float64, len(priorDraws))
	for j := range e {
		for i, point := range priorDraws {
			column[i] = point.Z[j]
		}
		repeated := func(value, otherwise float64) float64 {
			if slices.Contains(column[slices.Index(column, value)+1:], value) {
				return value
			}
			return otherwise
		}
		e[j].low, e[j].high = repeated(slices.Min(column), math.Inf(-1)), repeated(slices.Max(column), math.Inf(1))
	}
	return e
}

func (e edges) holds(j int, z float64) bool { return z == e[j].low || z == e[j].high }

func (e edges) touch(z []float64) bool {
	for j := range e {
		if e.holds(j, z[j]) {
			return true
		}
	}
	return false
}

// confine keeps a proposal on the edges that the current point is on, and reports whether it is
// inside the others.
func (e edges) confine(proposal, current []float64) bool {
	for j, edge := range e {
		if e.holds(j, current[j]) {
			proposal[j] = current[j]
		} else if !(proposal[j] > edge.low && proposal[j] < edge.high) {
			return false
		}
	}
	return true
}
