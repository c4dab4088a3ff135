package sinkhorn

import (
	"math"
	"slices"

	"github.com/motes-mc/motes/internal/csrc"
)

// Default regularisations, as shares of the cost to a row's last neighbour or to its middle column.
const (
	sharpShare  = 0.05
	smoothShare = 0.05
)

// cost is the shrunken cost between row i and column j.
func (s *Solver) cost(i, j int) float64 {
	p := &s.problem
	if p.Matrix != nil {
		return p.Matrix[int(s.rows.first[i])*len(p.B)+int(s.columns.first[j])] * s.shrink
	}
	x, y, sum := &s.rows.tree.Points, &s.columns.tree.Points, 0.0
	for c := range x.Dim {
		gap := x.Data[c*x.Stride+i] - y.Data[c*y.Stride+j]
		if p.Metric == csrc.CityBlock {
			sum += math.Abs(gap)
		} else {
			sum += float64(gap * gap) // The conversion forbids a fused multiply-add.
		}
	}
	if p.Metric == csrc.Euclidean {
		return math.Sqrt(sum)
	}
	return sum
}

// measure sets the values of some lines to their costs.
func (s *Solver) measure(own, other *side, lo, hi int) {
	if s.problem.Matrix == nil {
		own.Measure(lo, hi, own.tree.Points, other.tree.Points, s.problem.Metric)
		return
	}
	for i := lo; i < hi; i++ {
		line := own.Values[own.Starts[i]:own.Starts[i+1]]
		clear(line[other.count():])
		for j := range other.count() {
			if own == &s.rows {
				line[j] = s.cost(i, j)
			} else {
				line[j] = s.cost(j, i)
			}
		}
	}
}

func (s *Solver) isSquared() bool {
	return s.problem.Matrix == nil && s.problem.Metric == csrc.SquaredEuclidean
}

func (s *Solver) unshrunk(cost float64) float64 {
	if s.isSquared() {
		cost /= s.shrink
	}
	return cost / s.shrink
}

// chooseRegularisation follows the differences between a row's costs, since adding a constant to
// them changes no plan.
func (s *Solver) chooseRegularisation(o Options) float64 {
	chosen, m := o.Regularisation*s.shrink, s.columns.count()
	switch {
	case o.Regularisation == 0 && o.Dense && s.problem.Smooth:
		chosen = smoothShare * s.typicalSpread(m/2+1)
	case o.Regularisation == 0:
		chosen = sharpShare * s.typicalSpread(neighbours(m, o))
	case s.isSquared():
		chosen *= s.shrink
	}
	return min(max(chosen, 1e-300), 1e300)
}

// typicalSpread is the median, over a sample of the rows, of the gap between the least cost and
// the kth least. Where those tie it takes the next larger cost.
func (s *Solver) typicalSpread(k int) float64 {
	var room [64]float64
	spreads, n, m := room[:0], s.rows.count(), s.columns.count()
	for i := 0; i < n; i += n/len(room) + 1 {
		costs := s.sample[:0]
		for at := range int(s.rows.Starts[1]) {
			if j := s.rows.crossing(i, at); j < m {
				costs = append(costs, s.cost(i, j))
			}
		}
		slices.Sort(costs)
		if at := slices.IndexFunc(costs[k-1:], func(c float64) bool { return c > costs[0] }); at >= 0 {
			spreads = append(spreads, costs[k-1+at]-costs[0])
		}
		s.sample = costs
	}
	if len(spreads) == 0 {
		return 1
	}
	slices.Sort(spreads)
	return spreads[len(spreads)/2]
}

// crossing is the line of the other side that holds a value of line i.
func (s *side) crossing(i, at int) int {
	if s.Across == nil {
		return at
	}
	return int(s.Across[int(s.Starts[i])+at])
}
