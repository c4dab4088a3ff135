package anytime_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/motes-mc/motes/engine/anytime"
	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/engine/target"
	"github.com/motes-mc/motes/internal/testkit"
)

// likelihood is that of one record and one parameter. It can be paused, like a slow one.
type likelihood func(x float64) float64

func (likelihood) Records() int { return 1 }

func (f likelihood) LogLikelihood(ctx context.Context, theta []float64, _, _ int) (float64, error) {
	return f(theta[0]), ctx.Err()
}

// static has the prior N(0, 10²).
func static(f likelihood) target.Static {
	return target.Static{Prior: target.Prior{Names: []string{"x"}, Law: dist.Normal(expr.Const(0), expr.Const(10))}, Likelihood: f}
}

func bell(x float64) float64 { return -x * x / 2 }

// slowRight makes a move from a positive state ten times as long as another.
var slowRight = anytime.VirtualClock(func(x []float64, r *rand.Rand) float64 {
	if x[0] > 0 {
		return 10 * r.ExpFloat64()
	}
	return r.ExpFloat64()
})

func constant(seconds float64) anytime.Timing {
	return anytime.Timing{Clock: anytime.VirtualClock(func([]float64, *rand.Rand) float64 { return seconds })}
}

func scalarKernel(move func(x float64, r *rand.Rand) float64) anytime.Kernel {
	return anytime.Kernel{Names: []string{"x"}, Move: func(_ context.Context, x []float64, r *rand.Rand) error {
		x[0] = move(x[0], r)
		return nil
	}}
}

// opened(anytime.New(...))(t) is chains that last as long as the test.
func opened(c *anytime.Chains, err error) func(*testing.T) *anytime.Chains {
	return func(t *testing.T) *anytime.Chains {
		t.Helper()
		testkit.OK(t, err)
		t.Cleanup(c.Close)
		return c
	}
}

// numbers lists what a replay must repeat.
func numbers(p *posterior.Posterior) []float64 {
	all := slices.Concat(slices.Concat(p.LogLikelihoods...), p.Acceptance)
	for _, chain := range p.Draws {
		all = append(all, chain.RawMatrix().Data...)
	}
	for _, moves := range p.Schedule.Moves {
		all = append(all, float64(moves))
	}
	return all
}

func sharePositive(p *posterior.Posterior) float64 {
	positive, all := 0.0, 0.0
	for _, chain := range p.Draws {
		for _, x := range chain.RawMatrix().Data {
			if all++; x > 0 {
				positive++
			}
		}
	}
	return positive / all
}

func checkWarning(t *testing.T, p *posterior.Posterior, phrases ...string) {
	t.Helper()
	testkit.Fails(t, fmt.Errorf("warnings %q", p.Warnings), phrases...)
}

// checkNoLeak, called first, fails the test if it ends with more goroutines than it began with.
func checkNoLeak(t *testing.T) {
	before := runtime.NumGoroutine()
	t.Cleanup(func() {
		for try := 0; runtime.NumGoroutine() > before; try++ {
			if try == 5000 {
				t.Fatalf("there are %d goroutines, after %d", runtime.NumGoroutine(), before)
			}
			time.Sleep(time.Millisecond) // One that has said goodbye may not have ended yet.
		}
	})
}
