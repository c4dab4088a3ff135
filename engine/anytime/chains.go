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
	"github.com/motes-mc/motes/internal/estimate"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/rng"
	"github.com/motes-mc/motes/internal/rota"
	"github.com/motes-mc/motes/internal/walk"
)

// Options control Chains.
type Options struct {
	// Chains is the number of unbiased states at each reading. Each worker runs one chain more
	// than its share. It defaults to 4.
	Chains int
	// Interval is the time in seconds between readings. It defaults to 0.01.
	Interval float64
	// Warmup is the number of readings that are not kept. Until the last of them, the built-in
	// kernel learns its proposal.
	Warmup int
	// Start is where every chain begins. For a target, the default is draws from the prior.
	Start []float64
	// Step is the built-in kernel's first standard deviation, as in package mcmc.
	Step    float64
	Timing  Timing
	Seed    uint64
	Threads int // defaults to GOMAXPROCS
	// Progress, if set, is told the readings taken so far, from one goroutine at a time.
	Progress func(readings int)
}

func (o Options) complete() (Options, error) {
	o.Chains, o.Interval = cmp.Or(o.Chains, 4), cmp.Or(o.Interval, 0.01)
	if o.Chains < 0 || o.Warmup < 0 {
		return o, fmt.Errorf("chains is %d and warmup is %d; neither may be negative", o.Chains, o.Warmup)
	}
	var err error
	if o.Threads, err = parallel.Threads(o.Threads); err == nil {
		o.Timing, err = rota.Complete(o.Timing, o.Threads, 1, o.Chains)
	}
	return o, errors.Join(err, rota.CheckSeconds("interval", o.Interval))
}

// Chains is a set of Markov chains that can be stopped, read and resumed at any moment.
// It must be closed, and is not safe for concurrent use.
type Chains struct {
	options  Options
	problem  *estimate.Problem // nil under the user's kernel
	names    []string
	groups   []*group
	traces   []walk.Trace
	elapsed  float64
	ticked   float64 // the part of that which passed on the clock's Now, and not in holds
	timeline *rota.Timeline
}

// group is one worker with its chains. The last of them is the spare.
type group struct {
	*rota.Worker
	mover    rota.Mover
	traces   []walk.Trace
	schedule []int // the moves done at each reading
	reached  float64
}

// New returns adaptive random-walk chains on a target.
func New(ctx context.Context, t target.Target, options Options) (*Chains, error) {
	problem, options, err := prepare(ctx, t, options)
	if err != nil {
		return nil, err
	}
	if err := problem.CheckMemory(float64(2*options.Chains), float64(options.Timing.Workers*estimate.FiltersPerEvaluator)); err != nil {
		return nil, err
	}
	setup := walk.Setup{Start: options.Start, Step: options.Step}
	c, err := newChains(options, problem.NewPosterior().Names, func(n int, key uint64) (rota.Mover, error) {
		mover := newWalkers(problem)
		mover.warmingUp = options.Warmup > 0
		return mover, mover.start(ctx, n, setup, key)
	})
	if err != nil {
		return nil, err
	}
	c.problem = problem
	return c, nil
}

func prepare(ctx context.Context, t target.Target, options Options) (*estimate.Problem, Options, error) {
	problem, err := estimate.New(t, options.Start)
	if err != nil {
		return nil, options, err
	}
	if problem.Serial() {
		options.Threads = 1
	}
	if options, err = options.complete(); err != nil {
		return nil, options, err
	}
	setup := walk.Setup{Start: options.Start, Step: options.Step}
	return problem, options, walk.SettleParticles(ctx, problem, setup, options.Threads, options.Seed)
}

// NewFromKernel returns chains that the user's kernel moves, from options.Start.
func NewFromKernel(kernel Kernel, options Options) (*Chains, error) {
	options, err := options.complete()
	if err = errors.Join(err, kernel.check(options.Start)); err != nil {
		return nil, err
	}
	return newChains(options, slices.Clone(kernel.Names), func(n int, _ uint64) (rota.Mover, error) {
		mover := &kernelChains{kernel: kernel}
		for range n {
			mover.states = append(mover.states, slices.Clone(options.Start))
		}
		return mover, nil
	})
}

func newChains(options Options, names []string, newMover func(n int, key uint64) (rota.Mover, error)) (*Chains, error) {
	if err := walk.CheckDraws(4*options.Chains, 0, len(names)); err != nil {
		return nil, err
	}
	c := &Chains{options: options, names: names, traces: make([]walk.Trace, options.Chains)}
	workers, traces := options.Timing.Workers, c.traces
	for w := range workers {
		n, key := share(options.Chains, w, workers), rng.Derive(options.Seed, rng.Chain, w)
		mover, err := newMover(n+1, key)
		if err != nil {
			return nil, err
		}
		c.groups = append(c.groups, &group{Worker: rota.NewWorker(mover, n+1, key, options.Timing.Clock), mover: mover, traces: traces[:n]})
		traces = traces[n:]
	}
	return c, nil
}

// Run goes on for the given seconds. After an error or a cancellation, the chains can still be
// read, and a later call resumes the moves that were under way.
func (c *Chains) Run(ctx context.Context, seconds float64) error {
	if c.groups == nil {
		return errors.New("the chains are closed")
	}
	if err := rota.CheckSeconds("budget", seconds); err != nil {
		return err
	}
	end := c.elapsed + seconds
	if err := walk.CheckDraws(c.options.Chains, seconds/c.options.Interval, len(c.names)); err != nil {
		return err
	}
	team := parallel.NewTeam(min(c.options.Threads, len(c.groups)))
	defer team.Close()
	if c.timeline == nil {
		c.timeline = rota.NewTimeline(c.options.Timing.Clock, team)
	}
	ctx, stopOthers := context.WithCancelCause(ctx)
	defer stopOthers(nil)
	origin := c.options.Timing.Clock.Now() - c.ticked
	_, err := c.timeline.For(ctx, team, posterior.Moving, seconds, team.Size(), func(_, first int) error {
		err := c.runGroups(ctx, first, team.Size(), origin, end)
		if err != nil {
			stopOthers(err)
		}
		return err
	})
	c.elapsed = slices.MinFunc(c.groups, func(a, b *group) int { return cmp.Compare(a.reached, b.reached) }).reached
	c.ticked = min(c.options.Timing.Clock.Now()-origin, c.elapsed)
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}

// runGroups takes one thread's groups through each reading in turn, so that all have draws if the
// run is stopped. On the real clock a thread has one group.
func (c *Chains) runGroups(ctx context.Context, first, stride int, origin, end float64) error {
	for more := true; more; {
		more = false
		for w := first; w < len(c.groups); w += stride {
			read, err := c.advance(ctx, w, origin, end)
			if err != nil {
				return err
			}
			more = more || read
		}
	}
	return nil
}

// advance runs a group to its next reading or to the end, and reports whether it took a reading.
func (c *Chains) advance(ctx context.Context, w int, origin, end float64) (bool, error) {
	const slack = 1 + 1e-12 // A budget of whole intervals must reach the last of them.
	g, timing := c.groups[w], c.options.Timing
	reading := len(g.schedule)
	time := float64(reading+1) * c.options.Interval
	if time > end*slack {
		if timing.Schedule == nil && end > g.reached*slack {
			if err := g.RunUntil(ctx, rota.Deadline{Origin: origin, Time: end}); err != nil {
				return false, err
			}
		}
		g.reached = max(g.reached, end)
		return false, nil
	}
	deadline, err := rota.DeadlineAt(timing, reading, w, origin, time)
	if err == nil {
		err = g.RunUntil(ctx, deadline)
	}
	if err != nil {
		return false, err
	}
	g.reached = time
	g.read(c.options.Warmup)
	if w == 0 && c.options.Progress != nil {
		c.options.Progress(reading + 1)
	}
	return true, nil
}

// shown is the chain that stands for chain i: the spare takes the place of the one being moved.
func (g *group) shown(i int) int {
	if i == g.Busy() {
		return len(g.traces)
	}
	return i
}

func (g *group) read(warmup int) {
	g.schedule = append(g.schedule, g.Done)
	builtIn, isBuiltIn := g.mover.(*walkers)
	if isBuiltIn {
		builtIn.warmingUp = len(g.schedule) < warmup
	}
	for i := 0; i < len(g.traces) && len(g.schedule) > warmup; i++ {
		logLikelihood := math.NaN()
		if isBuiltIn {
			logLikelihood = builtIn.chains[g.shown(i)].Recent
		}
		g.traces[i].Add(g.mover.State(g.shown(i)), logLikelihood)
	}
}

// Elapsed is the time that the chains have run, in seconds.
func (c *Chains) Elapsed() float64 { return c.elapsed }

// States returns the present states. Those in `unbiased` tend to independent draws from the
// target. `busy` has the state that each worker is moving, which favours slow states.
func (c *Chains) States() (unbiased, busy [][]float64) {
	for _, g := range c.groups {
		for i := range g.traces {
			unbiased = append(unbiased, slices.Clone(g.mover.State(g.shown(i))))
		}
		busy = append(busy, slices.Clone(g.mover.State(g.Busy())))
	}
	return unbiased, busy
}

// Posterior returns the readings so far. Later runs leave it as it is.
func (c *Chains) Posterior() *posterior.Posterior {
	result := &posterior.Posterior{Names: c.names, LogEvidence: math.NaN()}
	if c.problem != nil {
		result = c.problem.NewPosterior()
	}
	walk.Fill(result, c.traces)
	result.Schedule = &posterior.Schedule{Workers: len(c.groups)}
	readings, fewest := math.MaxInt, math.Inf(1)
	for _, g := range c.groups {
		readings, fewest = min(readings, len(g.schedule)), min(fewest, float64(g.Done)/float64(len(g.traces)+1))
		if builtIn, ok := g.mover.(*walkers); !ok {
			result.LogLikelihoods = nil
		} else if result.Draws != nil {
			for _, chain := range builtIn.chains[:len(g.traces)] {
				result.Acceptance = append(result.Acceptance, chain.Acceptance())
			}
		}
	}
	for i := 0; len(c.groups) > 0 && i < readings*len(c.groups); i++ {
		result.Schedule.Moves = append(result.Schedule.Moves, c.groups[i%len(c.groups)].schedule[i/len(c.groups)])
	}
	if c.timeline != nil {
		result.Timeline = slices.Clone(c.timeline.Spans)
	}
	warnOfFewMoves(result, fewest)
	result.Diagnose()
	c.warnOfHiddenFaults(result)
	return result
}

// Close abandons the moves that are under way, and frees their goroutines. Read the chains first.
func (c *Chains) Close() {
	for _, g := range c.groups {
		g.Close()
	}
	c.groups = nil
}
