package model

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/internal/batch"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

type transition func(x []expr.Value, in Inputs) []expr.Value

// moving starts with dim components at its parameter, which is 3.
func moving(t *testing.T, dim int, move transition) *Graph {
	definition := constant()
	definition.Initial = func(in Inputs) dist.Distribution {
		x := make([]expr.Value, dim)
		for j := range x {
			x[j] = in.Parameters[0]
		}
		return dist.Exactly(x...)
	}
	definition.Transition = func(x []expr.Value, in Inputs) dist.Distribution { return dist.Exactly(move(x, in)...) }
	return compiled(t, definition)
}

// moved returns n particles after one gap, always under the same key.
func moved(t *testing.T, g *Graph, n int, dt float64) Batch {
	x := batch.New(csrc.NewColumns(n, g.Dims().State), csrc.Stream{Key: 7}, new(batch.Passes))
	testkit.OK(t, g.Initial(x, Time{}))
	testkit.OK(t, g.Transition(x, Time{Index: 1, Dt: dt}))
	return x
}

func levels(t *testing.T, g *Graph, level int) (coarse, fine *Graph) {
	coarse, fine, err := g.AtLevel(level)
	testkit.OK(t, err)
	return coarse, fine
}

func fixed(values ...float64) expr.Field {
	return func([]expr.Value, expr.Value) (field []expr.Value) {
		for _, value := range values {
			field = append(field, expr.Const(value))
		}
		return field
	}
}

func itself(x []expr.Value, _ expr.Value) []expr.Value { return x }

func decay(x []expr.Value, _ expr.Value) []expr.Value {
	return []expr.Value{expr.Mul(expr.Const(-1), x[0])}
}

// Euler's rule is exact for these, so the levels agree only if they share every draw.
func TestLevelsShareThePathAndTheOtherDraws(t *testing.T) {
	normal := func() expr.Value { return expr.Call("draw_normal") }
	for name, move := range map[string]transition{
		"one noise each": func(x []expr.Value, in Inputs) []expr.Value {
			return expr.SDE(fixed(1, 2), fixed(1, 3), x, in.Dt, expr.SDEOptions{Step: 0.3})
		},
		"a matrix with an idle column": func(x []expr.Value, in Inputs) []expr.Value {
			return expr.SDE(fixed(1, 2), fixed(1, 0, 2, -3, 0, 4), x, in.Dt, expr.SDEOptions{Step: 0.3, Noises: 3})
		},
		"adaptive": func(x []expr.Value, in Inputs) []expr.Value {
			return expr.SDE(fixed(1, 2), fixed(1, 3), x, in.Dt, expr.SDEOptions{Step: 0.3, Adaptive: &expr.ODEOptions{}})
		},
		"draws around two loops of random length": func(x []expr.Value, in Inputs) []expr.Value {
			field := []expr.Value{normal(), normal()}
			random := func([]expr.Value, expr.Value) []expr.Value { return field }
			x = expr.SDE(random, random, x, expr.Mul(in.Dt, expr.Call("draw_uniform")), expr.SDEOptions{Step: 0.3})
			x = expr.SDE(fixed(0, 0), random, x, in.Dt, expr.SDEOptions{Step: 0.2})
			return []expr.Value{expr.Add(x[0], normal()), x[1]}
		},
	} {
		for level := 1; level <= 3; level++ {
			coarse, fine := levels(t, moving(t, 2, move), level)
			for _, dt := range []float64{0, 0.01, 0.6, 0.7, 1.37} {
				a, b := moved(t, coarse, 300, dt), moved(t, fine, 300, dt)
				for j := range 2 {
					if gap := floats.Distance(a.Column(j), b.Column(j), 1); !(gap < 1e-10) {
						t.Errorf("%s, level %d, dt %v: component %d differs by %v in all", name, level, dt, j, gap)
					}
				}
			}
		}
	}
}

func TestEachLevelHasTheLawOfEulerAtItsStep(t *testing.T) {
	const n, dt, written = 100_000, 1.3, 2
	g := moving(t, 1, func(x []expr.Value, in Inputs) []expr.Value {
		return expr.SDE(decay, fixed(1), x, in.Dt, expr.SDEOptions{Step: 1})
	})
	check := func(g *Graph, steps int) {
		h, mean, variance := dt/float64(steps), 3.0, 0.0
		for range steps {
			mean, variance = (1-h)*mean, (1-h)*(1-h)*variance+h
		}
		gotMean, gotVariance := stat.MeanVariance(moved(t, g, n, dt).Column(0), nil)
		for _, z := range []float64{(gotMean - mean) / math.Sqrt(variance/n), (gotVariance/variance - 1) / math.Sqrt(2.0/n)} {
			if !(math.Abs(z) < 4.5) {
				t.Errorf("%d steps: got moments %v and %v, want %v and %v", steps, gotMean, gotVariance, mean, variance)
			}
		}
	}
	for level := range 4 {
		coarse, fine := levels(t, g, level)
		check(fine, written<<level)
		if level > 0 {
			check(coarse, written<<(level-1))
		}
	}
}

// checkOrder compares levels 3 and 6. With 20,000 pairs, the order has a standard error near 0.01,
// and the rest of the margin is for the next term of the error, which is of the size of the step.
func checkOrder(t *testing.T, g *Graph, want float64) {
	t.Helper()
	distance := func(level int) float64 {
		coarse, fine := levels(t, g, level)
		return floats.Distance(moved(t, coarse, 20_000, 1).Column(0), moved(t, fine, 20_000, 1).Column(0), 1)
	}
	if order := math.Log2(distance(3)/distance(6)) / 3; !(math.Abs(order-want) < 0.08) {
		t.Errorf("the distance between levels falls at order %v, want %v", order, want)
	}
}

func TestLevelsMeetAtTheStrongRate(t *testing.T) {
	checkOrder(t, moving(t, 1, func(x []expr.Value, in Inputs) []expr.Value {
		return expr.SDE(decay, fixed(1), x, in.Dt, expr.SDEOptions{Step: 0.2})
	}), 1)
	checkOrder(t, moving(t, 1, func(x []expr.Value, in Inputs) []expr.Value {
		return expr.SDE(fixed(0), itself, x, in.Dt, expr.SDEOptions{Step: 0.2})
	}), 0.5)
}

func TestLangevinLevelsMeetAtTheStrongRate(t *testing.T) {
	rates := func(x []expr.Value, _ expr.Value) []expr.Value { return []expr.Value{x[0], x[0]} }
	checkOrder(t, moving(t, 1, func(x []expr.Value, in Inputs) []expr.Value {
		x = []expr.Value{expr.Add(x[0], expr.Const(50))}
		return expr.Reactions(rates, [][]float64{{1, -1}}, x, in.Dt, expr.ReactionOptions{Step: 0.2})
	}), 0.5)
}

func TestExactReactionsHaveNoLevels(t *testing.T) {
	const n = 20_000
	g := moving(t, 1, func(x []expr.Value, in Inputs) []expr.Value {
		return expr.Reactions(itself, [][]float64{{-1}}, x, in.Dt, expr.ReactionOptions{})
	})
	alive := math.Exp(-0.5)
	testkit.Near(t, "the survivors", stat.Mean(moved(t, g, n, 0.5).Column(0), nil), 3*alive, 4.5*math.Sqrt(3*alive*(1-alive)/n))
	_, _, err := g.AtLevel(1)
	testkit.Fails(t, err, "reactions with a step")
}

func TestLevelsKeepParametersAndCostMore(t *testing.T) {
	g, err := moving(t, 1, func(x []expr.Value, in Inputs) []expr.Value {
		return expr.SDE(decay, fixed(0), x, in.Dt, expr.SDEOptions{Step: 1})
	}).WithParameters(16)
	testkit.OK(t, err)
	none, written := levels(t, g, 0)
	coarse, fine := levels(t, g, 2)
	other, err := fine.WithParameters(256)
	testkit.OK(t, err)
	var got []float64
	for _, model := range []*Graph{written, coarse, fine, other, g} {
		got = append(got, moved(t, model, 1, 1).Column(0)[0])
	}
	testkit.SameBits(t, "the states", got, []float64{0, 4, 81.0 / 16, 81, 0})
	if none != nil || written.Cost() != g.Cost() || coarse.Cost() < 1.5*g.Cost() || fine.Cost() < 3*g.Cost() {
		t.Errorf("level 0 has the coarse model %v; the costs are %v, %v, %v and %v", none, g.Cost(), written.Cost(), coarse.Cost(), fine.Cost())
	}
}

func TestAtLevelNamesTheCause(t *testing.T) {
	g := moving(t, 1, func(x []expr.Value, in Inputs) []expr.Value { return expr.ODE(decay, x, in.Dt, expr.ODEOptions{}) })
	for level, want := range map[int]string{-1: "the level is -1", 0: "no step to refine", 24: "from 0 to 23"} {
		_, _, err := g.AtLevel(level)
		testkit.Fails(t, err, want)
	}
}
