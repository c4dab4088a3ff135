// Package bootstrap takes one step of a particle filter: resample, move and weigh.
//
// A step reads one cloud and writes another, so a step that fails or is cancelled loses nothing.
package bootstrap

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/batch"
	"github.com/motes-mc/motes/internal/cloud"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/resample"
	"github.com/motes-mc/motes/internal/rng"
	"github.com/motes-mc/motes/internal/timeline"
)

// Config is what stays the same over a filter's steps.
type Config struct {
	Plan
	Scheme resample.Scheme
	// Threshold is the fraction of the particles below which the ESS triggers resampling.
	// At 1, every step resamples.
	Threshold  float64
	DropFaults bool
}

// Job is one step of one filter. From is not read at the first step, and else has some weight.
type Job struct {
	Model    model.StateSpace
	Key      uint64
	Step     timeline.Step
	From, To *cloud.Cloud
}

// Outcome is what a step found.
type Outcome struct {
	Increment float64 // of the log-likelihood
	Ancestors []int32 // nil unless the step resampled; valid until the next step
	Dropped   int
}

// Stepper holds the buffers of a step. It serves any number of filters, one step at a time.
type Stepper struct {
	Config
	resampler  *resample.Resampler
	logUniform float64
	task       parallel.Task

	job       Job
	ancestors []int32
	missing   bool
	dropped   atomic.Int64
}

// NewStepper returns a stepper.
func NewStepper(config Config) *Stepper {
	s := &Stepper{
		Config:     config,
		resampler:  resample.New(config.Scheme, config.Particles, config.Particles),
		logUniform: -csrc.Log(float64(config.Particles)),
	}
	s.task = s.advanceChunk
	return s
}

// Step resamples job.From if its weights call for that, and then fills job.To.
func (s *Stepper) Step(ctx context.Context, team *parallel.Team, job *Job) (Outcome, error) {
	var ancestors []int32
	if job.Step.Index > 0 && (s.Threshold >= 1 || job.From.ESS() < s.Threshold*float64(s.Particles)) {
		var err error
		if ancestors, err = s.resampler.Draw(ctx, team, job.From, job.Key, job.Step.Index); err != nil {
			return Outcome{}, err
		}
	}
	s.job, s.ancestors, s.missing = *job, ancestors, job.Step.Missing()
	if err := team.For(ctx, s.Tasks(), s.task); err != nil {
		s.dropped.Store(0)
		return Outcome{}, err
	}
	job.To.Summarise()
	outcome := Outcome{Increment: job.To.LogTotal(), Ancestors: ancestors}
	if s.DropFaults {
		outcome.Dropped = int(s.dropped.Swap(0))
	}
	if s.missing && outcome.Dropped == 0 {
		outcome.Increment = 0 // It differs only by rounding.
	}
	return outcome, nil
}

func (s *Stepper) advanceChunk(_, task int) error {
	lo, hi := s.Range(task)
	job := &s.job
	weighing := csrc.Weighing{
		FirstBlock: lo / csrc.Block, States: job.To.States.Slice(lo, hi),
		LogWeights: job.To.LogWeights[lo:csrc.Padded(hi)], Shift: s.logUniform, DropFaults: s.DropFaults,
	}
	if job.Step.Index > 0 && s.ancestors == nil {
		weighing.Previous, weighing.Shift = job.From.LogWeights[lo:], -job.From.LogTotal()
	}
	x := batch.New(weighing.States, csrc.Stream{Key: job.Key, First: uint64(lo), Step: uint32(job.Step.Index)})
	if err := s.propose(x, lo, weighing.LogWeights); err != nil {
		return fmt.Errorf("step %d: %w", job.Step.Index, err)
	}
	faults := job.To.Weigh(&weighing)
	if faults.Count == 0 {
		return nil
	}
	if s.DropFaults {
		s.dropped.Add(int64(faults.Count))
		return nil
	}
	cause := cmp.Or(NotFinite("state", weighing.States, faults.First),
		fmt.Errorf("the log-density of the observation is %v", weighing.LogWeights[faults.First]))
	if CanExplain(job.Model) {
		cause = cmp.Or(s.propose(batch.Suspecting(x, faults.First), lo, weighing.LogWeights), cause)
	}
	return &Fault{job.Step.Index, lo + faults.First, cause}
}

// propose moves the particles from lo onward into x, and finds their log-densities.
func (s *Stepper) propose(x model.Batch, lo int, logDensities []float64) error {
	job := &s.job
	states, _ := batch.Parts(x)
	if s.ancestors != nil {
		states.Gather(job.From.States, s.ancestors[lo:])
	} else if job.Step.Index > 0 {
		states.CopyFrom(job.From.States.Slice(lo, lo+states.Len))
	}
	if err := Move(job.Model, x, &job.Step); err != nil {
		return err
	}
	if s.missing {
		clear(logDensities)
		return nil
	}
	dst := logDensities[:states.Len:len(logDensities)]
	return In("observation", job.Model.LogDensity(dst, batch.For(x, rng.Observation), job.Step.Y, job.Step.Time))
}
