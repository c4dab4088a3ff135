package walk

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/motes-mc/motes/internal/estimate"
	"github.com/motes-mc/motes/internal/rng"
)

// Chain is a random walk that learns its proposal while it warms up.
type Chain struct {
	*estimate.Point
	Power float64
	// Moves and Accepted count from the end of the warm-up.
	Moves, Accepted int

	problem *estimate.Problem
	shape   *Shape
	scale   float64

	// Learning takes the shape from windows that double, so that the way in is forgotten.
	moments                    *Moments
	lessons, windowEnd, window int
	jumps                      int // in this window
	shaped                     bool
}

// Setup says how chains begin.
type Setup struct {
	Start  []float64 // nil for draws from the prior
	Step   float64   // the first proposal's sd in free coordinates; 0 for a tenth of the prior's
	Warmup int       // the moves of the warm-up, or 0 if that is not known
}

// NewChain returns a chain at a scored point of positive density.
func NewChain(ctx context.Context, e *estimate.Evaluator, setup Setup, key uint64) (*Chain, error) {
	if !(setup.Step >= 0 && setup.Step < math.Inf(1)) {
		return nil, fmt.Errorf("step is %v; it must be positive and finite", setup.Step)
	}
	point, err := begin(ctx, e, setup.Start, key)
	if err != nil {
		return nil, err
	}
	dim := e.Dim()
	sds := e.Spread(point.Z)
	for j := range sds {
		if sds[j] /= 10; setup.Step > 0 {
			sds[j] = setup.Step
		}
		sds[j] /= Nominal(dim)
	}
	c := &Chain{Point: point, Power: 1, problem: e.Problem, shape: Diagonal(sds), scale: Nominal(dim)}
	// The last window ends at nine tenths of a known warm-up, which leaves time to tune the scale.
	c.window = 20 + 5*dim
	for parts := 1; setup.Warmup*9/10/parts >= 20+5*dim; parts = 2*parts + 1 {
		c.window = setup.Warmup * 9 / 10 / parts
	}
	c.windowEnd = c.window
	return c, nil
}

func begin(ctx context.Context, e *estimate.Evaluator, start []float64, key uint64) (*estimate.Point, error) {
	tries := 1
	if start == nil {
		tries = 100
	}
	points, err := e.Starts(start, tries, key)
	for i, point := range points {
		if err = e.Begin(ctx, point, rng.Derive(key, rng.Chain, i)); !errors.As(err, new(*estimate.ImpossibleError)) {
			return point, err
		}
	}
	if len(points) > 1 {
		err = fmt.Errorf("none of %d draws from the prior can start a chain; for the last, %w", tries, err)
	}
	return nil, err
}

// Twin returns a chain that begins where this unused one does.
func (c *Chain) Twin() *Chain {
	twin := *c
	twin.Point = c.problem.NewPoint()
	twin.Set(c.Point)
	return &twin
}

// Propose fills proposal and decides on it, and leaves the chain as it is.
func (c *Chain) Propose(ctx context.Context, e *estimate.Evaluator, proposal *estimate.Point, r *rand.Rand) (bool, error) {
	c.shape.Step(proposal.Z, c.Z, c.scale, r)
	return Accepts(ctx, e, c.Point, proposal, estimate.Stage{To: e.Size, Power: c.Power}, 0, r)
}

// Commit completes the move that Propose decided on.
func (c *Chain) Commit(proposal *estimate.Point, accepted, warmingUp bool) {
	jumps := 0
	if accepted {
		c.Set(proposal)
		jumps = 1
	}
	if warmingUp {
		c.learn(jumps)
	} else {
		c.Moves, c.Accepted, c.moments = c.Moves+1, c.Accepted+jumps, nil
	}
}

// Acceptance is the share of moves accepted since the warm-up.
func (c *Chain) Acceptance() float64 { return float64(c.Accepted) / float64(max(c.Moves, 1)) }

func (c *Chain) learn(jumps int) {
	dim := len(c.Z)
	if c.moments == nil {
		c.moments = NewMoments(dim)
	}
	c.moments.Add(c.Z)
	c.lessons, c.jumps = c.lessons+1, c.jumps+jumps
	gain := min(1, 3/math.Sqrt(float64(c.lessons)))
	c.scale = min(c.scale*(1+float64(gain*(float64(jumps)-Rate(c.problem)))), 1e6)
	if c.shaped && c.problem.Noisy() { // Shorter steps cannot cure rejections that come from noise.
		c.scale = max(c.scale, 0.3*Nominal(dim))
	}
	if c.lessons < c.windowEnd {
		return
	}
	trust := float64(c.jumps) / float64(c.jumps+dim+2)
	c.shape, c.scale = c.moments.Shape(trust, c.shape, c.scale/Nominal(dim)), Nominal(dim)
	c.shaped = c.shaped || c.jumps > dim+2
	c.window *= 2
	c.windowEnd, c.moments, c.jumps = c.windowEnd+c.window, nil, 0
}
