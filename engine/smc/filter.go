package smc

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/bootstrap"
	"github.com/motes-mc/motes/internal/cloud"
	"github.com/motes-mc/motes/internal/genealogy"
	"github.com/motes-mc/motes/internal/memory"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/timeline"
)

// Run filters a whole series. If it stops early, it returns the steps that were completed along
// with the error. Use a Filter to get the particles as well.
func Run(ctx context.Context, m model.StateSpace, series model.Series, options Options) (*Result, error) {
	f, err := NewFilter(m, options)
	if err != nil {
		return nil, err
	}
	err = f.Update(ctx, series)
	return f.Result(), err
}

// Filter is a bootstrap particle filter that takes observations as they arrive. How they are
// divided among the calls of Update does not change the result. It is not safe for concurrent use.
type Filter struct {
	options Options
	stepper *bootstrap.Stepper
	job     bootstrap.Job // From is the current population
	cursor  timeline.Cursor
	t0      *float64 // from an update without observations
	dirty   bool     // whether job.To has been written to
	history *history
	tree    genealogy.Tree
	weights []float64
	finder  cloud.QuantileFinder
}

// NewFilter returns a filter that has seen no observation.
func NewFilter(m model.StateSpace, options Options) (*Filter, error) {
	options, err := checkFilter(m, options)
	if err != nil {
		return nil, err
	}
	return newFilter(m, options), nil
}

// checkFilter completes the options, and checks that the filter fits in memory.
func checkFilter(m model.StateSpace, options Options) (Options, error) {
	if err := bootstrap.CheckModel(m); err != nil {
		return options, err
	}
	options, err := options.complete()
	if err != nil {
		return options, err
	}
	dim := m.Dims().State
	err = memory.Check(options.bytes(dim), "%d particles of dimension %d", options.Particles, dim)
	if err == nil && options.Particles > cloud.MaxParticles {
		err = fmt.Errorf("particles is %d, and the limit is %d", options.Particles, cloud.MaxParticles)
	}
	return options, err
}

func newFilter(m model.StateSpace, options Options) *Filter {
	n, dim := options.Particles, m.Dims().State
	f := &Filter{
		options: options,
		job:     bootstrap.Job{Model: m, From: cloud.New(n, dim, true), To: cloud.New(n, dim, true)},
		stepper: bootstrap.NewStepper(bootstrap.Config{
			Plan: bootstrap.NewPlan(m, n, options.Threads), Scheme: options.Resampling,
			Threshold: *options.ESSThreshold, DropFaults: options.DropNaN,
		}),
	}
	f.restart(options.Seed)
	return f
}

func (f *Filter) restart(key uint64) {
	f.job.Key, f.cursor = key, timeline.Cursor{}
	f.history = newHistory(f.job.From.States.Dim, len(f.options.Quantiles), f.options.Particles)
}

// Update takes further observations. After an error or a cancellation, the filter stands at the
// last step that was completed, and can go on from there.
func (f *Filter) Update(ctx context.Context, series model.Series) error {
	if f.cursor.Done == 0 {
		series.T0 = cmp.Or(series.T0, f.t0)
	}
	if err := f.cursor.Check(series, f.job.Model.Dims()); err != nil {
		return err
	}
	if len(series.Y) == 0 && series.T0 != nil {
		f.t0 = new(*series.T0)
	}
	if err := f.history.reserve(len(series.Y)); err != nil {
		return err
	}
	team := parallel.NewTeam(f.stepper.Workers)
	defer team.Close()
	for i := range series.Y {
		f.job.Step = f.cursor.Step(&series, i)
		if f.history.extinct >= 0 {
			f.history.addExtinct()
		} else if err := f.step(ctx, team); err != nil {
			return err
		}
		f.cursor.Pass(&f.job.Step)
		f.options.Progress(f.cursor.Done)
	}
	return nil
}

func (f *Filter) step(ctx context.Context, team *parallel.Team) error {
	if f.dirty && f.cursor.Done == 0 { // A model may leave the components that start at zero.
		clear(f.job.To.States.Data)
	}
	f.dirty = true
	outcome, err := f.stepper.Step(ctx, team, &f.job)
	if err != nil {
		return err
	}
	particles, h := f.job.To, f.history
	quantiles, err := f.quantiles(ctx, particles)
	if err == nil && f.options.Paths {
		err = f.tree.Add(particles.States, outcome.Ancestors)
	}
	if err != nil {
		return err
	}
	f.job.From, f.job.To = f.job.To, f.job.From
	h.add(outcome.Increment, particles.ESS(), outcome.Ancestors != nil)
	h.bounds, h.dropped = append(h.bounds, quantiles...), h.dropped+outcome.Dropped
	for j := range h.dim {
		mean, variance := particles.Moments(j)
		h.mean, h.variance = append(h.mean, mean), append(h.variance, variance)
	}
	return nil
}

func (f *Filter) quantiles(ctx context.Context, particles *cloud.Cloud) ([]float64, error) {
	levels, dim := f.options.Quantiles, particles.States.Dim
	if len(levels) == 0 {
		return nil, nil
	}
	f.weights = particles.Weights(f.weights)
	row, found := make([]float64, dim*len(levels)), make([]float64, len(levels))
	for j := range dim {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f.finder.Find(found, levels, particles.States.Column(j), f.weights)
		for k, value := range found {
			row[k*dim+j] = value
		}
	}
	return row, nil
}

// Result returns the steps so far. Later updates leave it as it is. Results share their rows, so
// copy one before changing it.
func (f *Filter) Result() *Result { return f.history.result() }

// Particles returns a copy of the particles, one in each column, and their weights, which sum to
// one. They are those of the last observation, before any resampling, and nil before the first.
func (f *Filter) Particles() (states *mat.Dense, weights []float64) {
	if f.cursor.Done == 0 {
		return nil, nil
	}
	columns := f.job.From.States
	states = mat.NewDense(columns.Dim, columns.Len, nil)
	for j := range columns.Dim {
		copy(states.RawRowView(j), columns.Column(j))
	}
	return states, f.job.From.Weights(nil)
}

// Generation holds the ancestors, at one step, of a filter's current particles: their States, one
// after another, and the positions of their Parents in the generation before.
type Generation = genealogy.Generation

// Genealogy has one generation for each step, up to Result.Extinct if that is set. The last holds
// the current particles, in order.
type Genealogy []Generation

// Genealogy returns the ancestral paths, which are kept only under Options.Paths.
func (f *Filter) Genealogy() Genealogy { return f.tree.Generations(f.history.dim) }

// Path returns the states of particle i's ancestors, one row for each step, or nil if no paths
// were kept.
func (g Genealogy) Path(i int) *mat.Dense {
	if len(g) == 0 {
		return nil
	}
	dim := len(g[0].States) / len(g[0].Parents)
	path := mat.NewDense(len(g), dim, nil)
	for step, generation := range slices.Backward(g) {
		path.SetRow(step, generation.States[i*dim:][:dim])
		i = int(generation.Parents[i])
	}
	return path
}
