package anytime

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/engine/target"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/estimate"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/rng"
	"github.com/motes-mc/motes/internal/rota"
	"github.com/motes-mc/motes/internal/walk"
)

// TemperingOptions control Temper. The fields without a comment are as in Options.
type TemperingOptions struct {
	Budget float64 // seconds, for the warm-up and the draws
	// Draws is the number of deadlines after the warm-up. A cold chain is not read while it is
	// being moved, so somewhat fewer draws are kept. It defaults to 2000.
	Draws int
	// Warmup is the number of deadlines before those. It defaults to half the draws.
	Warmup *int
	// Chains is the number of independent ladders. It defaults to 2.
	Chains int
	// Powers of the likelihood begin at 1, fall, and stay positive. By default they fall
	// geometrically to where the likelihood hardly varies over the prior.
	Powers   []float64
	Start    []float64
	Step     float64
	Timing   Timing
	Seed     uint64
	Threads  int
	Progress func(done, total int)
}

// Temper runs parallel tempering with exchanges at deadlines, so that no worker waits for a slow
// move. The chains being moved sit out an exchange, and then go on with their move
// (Marie d'Avigneau, Singh and Murray, 2021). If it stops early, it returns the draws so far
// along with the error.
func Temper(ctx context.Context, t target.Target, options TemperingOptions) (*posterior.Posterior, error) {
	options.Chains, options.Draws = cmp.Or(options.Chains, 2), cmp.Or(options.Draws, 2000)
	warmup := *cmp.Or(options.Warmup, new(options.Draws/2))
	if options.Chains < 0 || options.Draws < 0 || warmup < 0 {
		return nil, fmt.Errorf("chains is %d, draws is %d and warmup is %d; none may be negative", options.Chains, options.Draws, warmup)
	}
	if err := errors.Join(rota.CheckSeconds("budget", options.Budget), checkPowers(options.Powers)); err != nil {
		return nil, err
	}
	problem, common, err := prepare(ctx, t, Options{Start: options.Start, Step: options.Step, Seed: options.Seed, Threads: options.Threads})
	if err != nil {
		return nil, err
	}
	options.Threads = common.Threads
	if err := walk.CheckDraws(options.Chains, float64(options.Draws)+float64(warmup), problem.Dim()); err != nil {
		return nil, err
	}
	l, err := newLadders(ctx, problem, options)
	if err != nil {
		return nil, err
	}
	defer l.close()
	total := warmup + options.Draws
	if err := rota.CheckReplayed(l.timing, total); err != nil {
		return nil, err
	}
	team := parallel.NewTeam(min(options.Threads, len(l.workers)))
	defer team.Close()
	timeline, origin := rota.NewTimeline(l.timing.Clock, team), l.timing.Clock.Now()
	interval := options.Budget / float64(total)
	for k, before := 0, 0.0; k < total && err == nil; k++ {
		time := interval * deadlineTime(k, total, options.Seed)
		_, err = timeline.For(ctx, team, posterior.Moving, time-before, len(l.workers), func(_, w int) error {
			l.movers[w].warmingUp = k < warmup
			deadline, err := rota.DeadlineAt(l.timing, k, w, origin, time)
			if err != nil {
				return err
			}
			return l.workers[w].RunUntil(ctx, deadline)
		})
		if before = time; err == nil {
			l.exchange(k, k >= warmup)
		}
		if options.Progress != nil {
			options.Progress(k+1, total)
		}
	}
	return l.result(problem, timeline), err
}

// deadlineTime puts deadline k at random in its interval. Even deadlines can fall into step with
// moves of equal length, and then find the same chain busy every time.
func deadlineTime(k, total int, seed uint64) float64 {
	if k == total-1 {
		return float64(total)
	}
	return float64(k) + rng.Uniform(csrc.Stream{Key: seed, Purpose: rng.Hold, First: uint64(k)})
}

func checkPowers(powers []float64) error {
	for i, power := range powers {
		if len(powers) < 2 || i == 0 && power != 1 || i > 0 && !(power > 0 && power < powers[i-1]) {
			return fmt.Errorf("powers is %v; it needs two or more values that begin at 1, fall, and stay positive", powers)
		}
	}
	return nil
}

// defaultPowers spaces the powers so that neighbours exchange about half the time on a normal target.
func defaultPowers(ctx context.Context, problem *estimate.Problem, key uint64) ([]float64, error) {
	hottest := 0.01
	if problem.HasPriorDraws() {
		points, err := problem.Starts(nil, 32, key)
		if err != nil {
			return nil, err
		}
		e := problem.NewEvaluator(1)
		values := []float64{}
		for i, point := range points {
			if err := e.Score(ctx, point, estimate.Stage{To: problem.Size}, rng.Derive(key, rng.Noise, i)); err != nil {
				return nil, err
			}
			if point.Possible() {
				values = append(values, point.Recent)
			}
		}
		if slices.Sort(values); len(values) > 1 {
			hottest = min(max(1/(values[len(values)-1]-values[(len(values)-1)/2]), 1e-12), 0.1)
		}
	}
	depth, spacing := -csrc.Log(hottest), 1.6/math.Sqrt(float64(problem.Dim()))
	powers := make([]float64, int(min(max(math.Ceil(depth/spacing)+1, 4), 64)))
	for i := range powers {
		powers[i] = csrc.Exp(-depth * float64(i) / float64(len(powers)-1))
	}
	return powers, nil
}

// ladders holds every chain, ladder after ladder and from cold to hot, in the workers' order.
type ladders struct {
	timing    Timing
	seed      uint64
	rungs     int
	chains    []*walk.Chain
	movers    []*walkers
	workers   []*rota.Worker
	traces    []walk.Trace
	schedule  []int
	offers    []int // for each rung, the exchanges that were tried with a hotter one
	exchanges []int
}

func newLadders(ctx context.Context, problem *estimate.Problem, options TemperingOptions) (_ *ladders, err error) {
	powers := options.Powers
	if len(powers) == 0 {
		if powers, err = defaultPowers(ctx, problem, rng.Derive(options.Seed, rng.Exchange, 0)); err != nil {
			return nil, err
		}
	}
	rungs := len(powers)
	if err := walk.CheckDraws(options.Chains, float64(100*rungs), problem.Dim()); err != nil {
		return nil, err
	}
	l := &ladders{
		seed: options.Seed, rungs: rungs, traces: make([]walk.Trace, options.Chains),
		offers: make([]int, rungs), exchanges: make([]int, rungs),
	}
	// A worker's busy chain sits out, so it needs two chains, and more than a whole ladder of two.
	most := options.Chains * rungs / 2
	if rungs == 2 {
		most = options.Chains * rungs / 3
	}
	if most == 0 {
		return nil, errors.New("one ladder of two powers can never exchange, since one chain is always busy; give more powers or chains")
	}
	if l.timing, err = rota.Complete(options.Timing, options.Threads, 1, most); err != nil {
		return nil, err
	}
	if err := problem.CheckMemory(0, float64(l.timing.Workers*estimate.FiltersPerEvaluator)); err != nil {
		return nil, err
	}
	for w := range l.timing.Workers {
		mover, key := newWalkers(problem), rng.Derive(options.Seed, rng.Chain, w)
		n := share(options.Chains*rungs, w, l.timing.Workers)
		if err := mover.start(ctx, n, walk.Setup{Start: options.Start, Step: options.Step}, key); err != nil {
			return nil, err
		}
		l.chains, l.movers = append(l.chains, mover.chains...), append(l.movers, mover)
		l.workers = append(l.workers, rota.NewWorker(mover, n, key, l.timing.Clock))
	}
	for i, chain := range l.chains {
		chain.Power = powers[i%rungs]
	}
	return l, nil
}

// exchange pairs neighbours among the chains at rest, from an odd or an even place in turn.
func (l *ladders) exchange(k int, keep bool) {
	busy := make([]bool, len(l.chains))
	first := 0
	for w, worker := range l.workers {
		busy[first+worker.Busy()] = true
		first += len(l.movers[w].chains)
		l.schedule = append(l.schedule, worker.Done)
	}
	r := rng.NewGenerator(l.seed, rng.Exchange, k+1)
	var resting []int
	for ladder := range l.traces {
		cold := ladder * l.rungs
		resting = resting[:0]
		for i := cold; i < cold+l.rungs; i++ {
			if !busy[i] {
				resting = append(resting, i)
			}
		}
		for i := k % 2; i+1 < len(resting); i += 2 {
			a, b := l.chains[resting[i]], l.chains[resting[i+1]]
			l.offers[resting[i]-cold]++
			if -r.ExpFloat64() < (a.Power-b.Power)*(b.Recent-a.Recent) {
				a.Point, b.Point = b.Point, a.Point
				l.exchanges[resting[i]-cold]++
			}
		}
		if keep && !busy[cold] {
			l.traces[ladder].Add(l.chains[cold].Theta, l.chains[cold].Recent)
		}
	}
}

func (l *ladders) result(problem *estimate.Problem, timeline *rota.Timeline) *posterior.Posterior {
	result := problem.NewPosterior()
	walk.Fill(result, l.traces)
	for ladder := range result.Draws {
		result.Acceptance = append(result.Acceptance, l.chains[ladder*l.rungs].Acceptance())
	}
	result.Schedule, result.Timeline = &posterior.Schedule{Workers: len(l.workers), Moves: l.schedule}, timeline.Spans
	fewest := math.Inf(1)
	for w, worker := range l.workers {
		fewest = min(fewest, float64(worker.Done)/float64(len(l.movers[w].chains)))
	}
	warnOfFewMoves(result, fewest)
	for rung, offers := range l.offers {
		if offers >= 100 && 50*l.exchanges[rung] < offers {
			result.Warnings = append(result.Warnings, fmt.Sprintf("rare exchanges: the chain at the power %.3g made %d of "+
				"%d with a hotter one, so modes may be missed; give more powers", l.chains[rung].Power, l.exchanges[rung], offers))
			break
		}
	}
	result.Diagnose()
	return result
}

func (l *ladders) close() {
	for _, worker := range l.workers {
		worker.Close()
	}
}
