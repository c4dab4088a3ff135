// Package anytime runs Markov chains against deadlines, without the bias that stopping at a given
// time would cause (Murray, Singh, Jacob and Lee, "Anytime Monte Carlo").
//
// A state found at a deadline is drawn in proportion to the time that it takes to leave. So each
// worker moves several chains in turn, and a reading leaves out the one whose move is under way.
package anytime

import (
	"context"
	"math/rand/v2"

	"github.com/motes-mc/motes/internal/estimate"
	"github.com/motes-mc/motes/internal/rng"
	"github.com/motes-mc/motes/internal/rota"
	"github.com/motes-mc/motes/internal/walk"
)

// Clock tells the time. A worker's time is Now plus its holds so far.
//
//	Now() float64                                     // seconds; never goes back
//	Hold(x []float64, r *rand.Rand) (float64, error)  // seconds to add for a move from x
type Clock = rota.Clock

// Timing says how a run with deadlines keeps time. Its zero value uses the real clock.
//
//	Clock    Clock                // defaults to the real one
//	Workers  int                  // defaults to the threads, or to 1 under another clock
//	Schedule *posterior.Schedule  // replays an earlier run of the same seed and options
type Timing = rota.Timing

// VirtualClock is a clock that only moves advance: one from x takes the time that the function
// returns. Runs on it are repeatable, and take no longer than their arithmetic.
type VirtualClock func(x []float64, r *rand.Rand) float64

// Now implements Clock.
func (VirtualClock) Now() float64 { return 0 }

// Hold implements Clock.
func (c VirtualClock) Hold(x []float64, r *rand.Rand) (float64, error) { return c(x, r), nil }

// walkers moves random-walk chains for one worker.
type walkers struct {
	chains    []*walk.Chain
	evaluator *estimate.Evaluator
	proposal  *estimate.Point
	accepted  bool
	warmingUp bool
}

func newWalkers(problem *estimate.Problem) *walkers {
	return &walkers{evaluator: problem.NewEvaluator(1), proposal: problem.NewPoint(), warmingUp: true}
}

// start adds n chains. Those that share a start share its score, to save time outside the budget.
func (w *walkers) start(ctx context.Context, n int, setup walk.Setup, key uint64) error {
	for c := range n {
		if c > 0 && setup.Start != nil {
			w.chains = append(w.chains, w.chains[0].Twin())
			continue
		}
		chain, err := walk.NewChain(ctx, w.evaluator, setup, rng.Derive(key, rng.Start, c))
		if err != nil {
			return err
		}
		w.chains = append(w.chains, chain)
	}
	return nil
}

func (w *walkers) State(chain int) []float64 { return w.chains[chain].Theta }

func (w *walkers) Propose(ctx context.Context, chain int, r *rand.Rand) (err error) {
	w.accepted, err = w.chains[chain].Propose(ctx, w.evaluator, w.proposal, r)
	return err
}

func (w *walkers) Commit(chain int) { w.chains[chain].Commit(w.proposal, w.accepted, w.warmingUp) }

// share is the number of the n items that belong to one of the workers.
func share(n, worker, workers int) int { return (worker+1)*n/workers - worker*n/workers }
