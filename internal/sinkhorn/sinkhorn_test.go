package sinkhorn

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/testkit"
)

// awkwardCloud has ties, zero weights at NaN, and weights over hundreds of orders of magnitude.
func awkwardCloud(t *rapid.T, dim int, scale float64) (csrc.Columns, []float64) {
	n := rapid.OneOf(rapid.IntRange(1, 20), rapid.IntRange(100, 600)).Draw(t, "points")
	shift := rapid.SampledFrom([]float64{0, 1, 1e6}).Draw(t, "shift")
	spread := rapid.SampledFrom([]float64{1, 0, 100}).Draw(t, "spread of the log-weights")
	zeros := rapid.SampledFrom([]float64{0, 0.6}).Draw(t, "zeros")
	ties, random := rapid.Bool().Draw(t, "ties"), testkit.Rand(t)
	points, weights := csrc.NewColumns(n, dim), make([]float64, n)
	for i := range n {
		dead := i > 0 && random.Float64() < zeros
		if !dead {
			weights[i] = math.Exp(spread * random.NormFloat64())
		}
		for j := range dim {
			x := 2 * random.NormFloat64()
			if ties {
				x = math.Round(x)
			}
			if dead {
				x = math.NaN()
			}
			points.Column(j)[i] = scale * (x + shift)
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return points, weights
}

func awkwardProblem(t *rapid.T) (p Problem, o Options) {
	dim := rapid.IntRange(1, 5).Draw(t, "dim")
	scale := rapid.SampledFrom([]float64{1, 1e-200, 1e200}).Draw(t, "scale")
	p.X, p.A = awkwardCloud(t, dim, scale)
	p.Y, p.B = awkwardCloud(t, dim, scale)
	p.Metric = csrc.Metric(rapid.IntRange(0, 2).Draw(t, "metric"))
	return p, Options{
		Neighbours:     rapid.SampledFrom([]int{0, 1, 8, 1000}).Draw(t, "neighbours"),
		Dense:          rapid.Bool().Draw(t, "dense"),
		Regularisation: rapid.SampledFrom([]float64{0, 1e-9, 1}).Draw(t, "regularisation"),
		Iterations:     rapid.SampledFrom([]int{0, 1, 3}).Draw(t, "iterations"),
		Paired:         rapid.Bool().Draw(t, "paired"),
	}
}

func TestMarginalsAreExact(t *testing.T) {
	var solver Solver // shared, so that stale buffers would show
	testkit.Property(t, func(t *rapid.T) {
		p, o := awkwardProblem(t)
		plan, err := solver.SolveProblem(context.Background(), nil, p, o)
		testkit.OK(t, err)
		a, b := make([]float64, len(p.A)), make([]float64, len(p.B))
		for e, mass := range plan.Mass {
			i, j := plan.Rows[e], plan.Columns[e]
			if !(mass > 0 && p.A[i] > 0 && p.B[j] > 0) {
				t.Fatalf("the mass %v joins the weights %v and %v", mass, p.A[i], p.B[j])
			}
			a[i] += mass
			b[j] += mass
		}
		testkit.Near(t, "the rows' error", floats.Distance(a, p.A, 1), 0, 1e-12)
		testkit.Near(t, "the columns' error", floats.Distance(b, p.B, 1), 0, 1e-12)
		testkit.Near(t, "the repaired mass", plan.Repaired, 0.5, 0.5+1e-12)
	})
}

func flatten(plan *Plan) []float64 {
	values := append(slices.Clone(plan.Mass), plan.Cost, plan.Repaired, float64(plan.Iterations))
	for e := range plan.Mass {
		values = append(values, float64(plan.Rows[e]), float64(plan.Columns[e]))
	}
	return values
}

func TestSameBitsForAnyThreadsInstructionSetAndHistory(t *testing.T) {
	team := parallel.NewTeam(3)
	defer team.Close()
	var used Solver
	testkit.Property(t, func(t *rapid.T) {
		p, o := awkwardProblem(t)
		solve := func(solver *Solver, team *parallel.Team) []float64 {
			plan, err := solver.SolveProblem(context.Background(), team, p, o)
			testkit.OK(t, err)
			return flatten(plan)
		}
		alone := testkit.SameOnEachInstructionSet(t, func() []float64 { return solve(&Solver{}, nil) })
		testkit.SameBits(t, "three threads", solve(&used, team), alone)
	})
}

// nearlyEqual gives the clouds of two filters whose parameters differ by the fraction gap.
func nearlyEqual(n, dim int, gap float64) Problem {
	random := rand.New(rand.NewPCG(1, 2))
	p := Problem{X: csrc.NewColumns(n, dim), Y: csrc.NewColumns(n, dim), A: make([]float64, n), B: make([]float64, n)}
	weight := func(x float64) float64 { return math.Exp(-(x - 1) * (x - 1)) }
	for i := range n {
		for j := range dim {
			x := random.NormFloat64()
			p.X.Column(j)[i], p.Y.Column(j)[i] = x, x+gap*(x+random.NormFloat64())
		}
		p.A[i], p.B[i] = weight(p.X.Data[i]), math.Pow(weight(p.Y.Data[i]), 1+gap)
	}
	floats.Scale(1/floats.Sum(p.A), p.A)
	floats.Scale(1/floats.Sum(p.B), p.B)
	return p
}

func TestEqualCloudsStayPaired(t *testing.T) {
	p := nearlyEqual(300, 2, 0)
	plan, err := new(Solver).Solve(t.Context(), nil, p.X, p.A, p.Y, p.B, Options{Paired: true})
	testkit.OK(t, err)
	testkit.SameBits(t, "the masses", plan.Mass, p.A)
	if !slices.Equal(plan.Rows, plan.Columns) {
		t.Fatal("the plan left the diagonal")
	}
}

func TestSharpeningInStagesGivesCloserPairs(t *testing.T) {
	p, solver := nearlyEqual(1000, 2, 0.1), new(Solver)
	cost := func(regularisation float64) float64 {
		plan, err := solver.SolveProblem(t.Context(), nil, p, Options{Paired: true, Regularisation: regularisation})
		testkit.OK(t, err)
		return plan.Cost
	}
	staged := cost(0)
	if fixed := cost(solver.Regularisation()); staged > fixed/2 {
		t.Fatalf("the cost is %v in stages, and %v at the last regularisation alone", staged, fixed)
	}
}
