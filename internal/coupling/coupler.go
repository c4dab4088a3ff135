package coupling

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/motes-mc/motes/internal/cloud"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/rng"
	"github.com/motes-mc/motes/internal/sinkhorn"
)

// coupler draws pairs of ancestors from a plan whose marginals are two clouds' weights.
type coupler struct {
	kind      Kind
	n         int
	ancestors [2][]int32 // padded
	weights   [2][]float64
	shared    []float64
	frame     Frame
	sorter    *Sorter
	scaled    [2]csrc.Columns
	solver    sinkhorn.Solver
	// repaired is the mass of the latest plan that its iteration had not placed.
	repaired float64
}

func solverOptions(kind Kind, n int) sinkhorn.Options {
	options := sinkhorn.Options{Dense: kind == Dense, Paired: true}
	if n > 500_000 { // With more edges, a million pairs in the plane would not fit in 2 GB.
		options.Neighbours = 7
	}
	return options
}

func newCoupler(kind Kind, n, dim int) *coupler {
	c := &coupler{kind: kind, n: n, ancestors: [2][]int32{make([]int32, csrc.Padded(n)), make([]int32, csrc.Padded(n))}}
	switch kind {
	case Sorted:
		c.sorter = NewSorter(n)
	case Transport, Dense:
		c.scaled = [2]csrc.Columns{csrc.NewColumns(n, dim), csrc.NewColumns(n, dim)}
	}
	return c
}

// draw fills c.ancestors. Both clouds have moments and some weight.
func (c *coupler) draw(ctx context.Context, team *parallel.Team, clouds [2]*cloud.Cloud, key uint64, step int) error {
	c.repaired = 0
	c.frame.Fit(clouds[:]...)
	if c.kind == Sorted {
		for side, particles := range clouds {
			if err := c.sorter.Draw(ctx, team, c.ancestors[side], particles, &c.frame, key, step); err != nil {
				return err
			}
		}
		return nil
	}
	for side, particles := range clouds {
		c.weights[side] = particles.Weights(c.weights[side])
	}
	r := rng.NewGenerator(key, rng.Coupling, step).Rand
	switch {
	case areEqual(clouds): // The best plan is then the diagonal, which a blurred one would miss.
		systematic(c.ancestors[0][:c.n], c.weights[0], r)
		copy(c.ancestors[1], c.ancestors[0])
	case c.kind == Independent:
		c.independently(0, r)
	case c.kind == Maximal:
		c.maximally(r)
	default:
		return c.byTransport(ctx, team, clouds, r)
	}
	return nil
}

func areEqual(clouds [2]*cloud.Cloud) bool {
	a, b := clouds[0], clouds[1]
	for j := range a.States.Dim {
		for i, x := range a.States.Column(j) {
			if y := b.States.Column(j)[i]; math.Float64bits(x) != math.Float64bits(y) {
				return false
			}
		}
	}
	return slices.Equal(a.LogWeights, b.LogWeights)
}

// systematic fills dst with positions in masses, in order and in proportion. One without mass is
// never drawn, and one must have some.
func systematic(dst []int32, masses []float64, r *rand.Rand) {
	total, last := 0.0, 0
	for i, mass := range masses {
		if total += mass; mass > 0 {
			last = i
		}
	}
	spacing, offset := total/float64(len(dst)), r.Float64()
	i, reached := 0, masses[0]
	for k := range dst {
		for point := (float64(k) + offset) * spacing; reached <= point && i < last; reached += masses[i] {
			i++
		}
		dst[k] = int32(i)
	}
}

// independently draws the children from the given one onward, each side by its own weights.
func (c *coupler) independently(from int, r *rand.Rand) {
	for side, ancestors := range c.ancestors {
		systematic(ancestors[from:c.n], c.weights[side], r)
	}
	second := c.ancestors[1][from:c.n]
	r.Shuffle(len(second), func(i, j int) { second[i], second[j] = second[j], second[i] })
}

// maximally keeps a pair together with the smaller of its two weights.
func (c *coupler) maximally(r *rand.Rand) {
	c.shared = c.shared[:0]
	var left [2]float64
	for i := range c.n {
		common := min(c.weights[0][i], c.weights[1][i])
		c.shared = append(c.shared, common)
		for side := range left {
			c.weights[side][i] -= common
			left[side] += c.weights[side][i]
		}
	}
	c.shared = append(c.shared, min(left[0], left[1])) // The last place stands for all that is left.
	systematic(c.ancestors[0][:c.n], c.shared, r)
	together, _ := slices.BinarySearch(c.ancestors[0][:c.n], int32(c.n))
	copy(c.ancestors[1], c.ancestors[0][:together])
	c.independently(together, r)
}

func (c *coupler) byTransport(ctx context.Context, team *parallel.Team, clouds [2]*cloud.Cloud, r *rand.Rand) error {
	for side, particles := range clouds {
		for j := range particles.States.Dim {
			scaled := c.scaled[side].Column(j)
			for i, x := range particles.States.Column(j) {
				scaled[i] = c.frame.standardise(x, j)
			}
		}
	}
	plan, err := c.solver.Solve(ctx, team, c.scaled[0], c.weights[0], c.scaled[1], c.weights[1], solverOptions(c.kind, c.n))
	if err != nil {
		return err
	}
	entries := c.ancestors[0][:c.n]
	systematic(entries, plan.Mass, r)
	for k, entry := range entries {
		c.ancestors[0][k], c.ancestors[1][k] = plan.Rows[entry], plan.Columns[entry]
	}
	c.repaired = plan.Repaired
	return nil
}
