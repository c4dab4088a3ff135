// Package history records what a filter finds at each step.
package history

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/internal/bootstrap"
	"github.com/motes-mc/motes/internal/cloud"
	"github.com/motes-mc/motes/internal/memory"
)

// History is the growing record behind a result. Rows are only appended, so results share them.
type History struct {
	Dim, Levels                             int
	LogLikelihood                           float64
	Increments, ESS, Mean, Variance, Bounds []float64
	Resampled                               []bool
	Extinct, Dropped, Failed                int
	collapse                                collapse
}

// New returns an empty history, for a filter of the given particles or 0 for an exact one.
func New(dim, levels, particles int) *History {
	return &History{Dim: dim, Levels: levels, Extinct: -1, collapse: collapse{particles: particles}}
}

// Particles is the filter's size.
func (h *History) Particles() int { return h.collapse.particles }

// RowBytes is the memory of a step.
func (h *History) RowBytes() float64 { return float64(17 + 8*h.Dim*(2+h.Levels)) }

// Reserve makes room for more steps. It counts each row twice, since callers usually copy them.
func (h *History) Reserve(steps int) error {
	if cap(h.ESS)-len(h.ESS) >= steps {
		return nil
	}
	total := len(h.ESS) + steps
	if err := memory.Check(2*h.RowBytes()*float64(total), "the results of %d steps", total); err != nil {
		return err
	}
	h.Increments, h.ESS = slices.Grow(h.Increments, steps), slices.Grow(h.ESS, steps)
	h.Mean, h.Variance = slices.Grow(h.Mean, steps*h.Dim), slices.Grow(h.Variance, steps*h.Dim)
	h.Bounds, h.Resampled = slices.Grow(h.Bounds, steps*h.Dim*h.Levels), slices.Grow(h.Resampled, steps)
	return nil
}

// Add starts a row. The caller appends its means, variances and quantiles.
func (h *History) Add(increment, ess float64, resampled bool) {
	step := len(h.ESS)
	if h.Extinct < 0 && math.IsInf(increment, -1) {
		h.Extinct = step
	}
	h.collapse.note(step, ess)
	h.LogLikelihood += increment
	h.Increments, h.ESS, h.Resampled = append(h.Increments, increment), append(h.ESS, ess), append(h.Resampled, resampled)
}

// AddStep records a step of a particle filter, without quantiles.
func (h *History) AddStep(outcome bootstrap.Outcome, particles *cloud.Cloud) {
	h.Add(outcome.Increment, particles.ESS(), outcome.Ancestors != nil)
	h.Dropped, h.Failed = h.Dropped+outcome.Dropped, h.Failed+outcome.Failed
	for j := range h.Dim {
		mean, variance := particles.Moments(j)
		h.Mean, h.Variance = append(h.Mean, mean), append(h.Variance, variance)
	}
}

// AddExtinct records a step after every weight has become zero.
func (h *History) AddExtinct() {
	h.Add(math.Inf(-1), 0, false)
	blank := slices.Repeat([]float64{math.NaN()}, h.Dim*max(h.Levels, 1))
	h.Mean, h.Variance = append(h.Mean, blank[:h.Dim]...), append(h.Variance, blank[:h.Dim]...)
	h.Bounds = append(h.Bounds, blank[:h.Dim*h.Levels]...)
}

// Result returns the steps so far, with their warnings.
func (h *History) Result() *posterior.Filtered {
	r := &posterior.Filtered{
		LogLikelihood: h.LogLikelihood, Increments: slices.Clip(h.Increments), ESS: slices.Clip(h.ESS),
		Mean: Matrix(h.Mean, h.Dim), Var: Matrix(h.Variance, h.Dim), Quantiles: Matrix(h.Bounds, h.Dim*h.Levels),
		Resampled: slices.Clip(h.Resampled), Extinct: h.Extinct, Dropped: h.Dropped, Failed: h.Failed,
	}
	if h.Extinct >= 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("zero likelihood: every particle has zero weight at step %d, "+
			"so the log-likelihood is -inf; check that observation, or use more particles", h.Extinct))
	}
	if c := h.collapse; c.steps > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("collapsed weights: the effective sample size fell to %.1f of %d "+
			"particles at step %d, and was too low at %d of %d steps; use more particles, or look for an outlier",
			c.lowest, c.particles, c.at, c.steps, len(h.ESS)))
	}
	if h.Dropped > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("dropped particles: the model gave NaN or an infinite value "+
			"%d times, and those particles got zero weight", h.Dropped))
	}
	if h.Failed > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("failed particles: an ODE or SDE blew up or needed too many steps "+
			"%d times, and those particles got zero weight; if the true solution stays finite, "+
			"raise max_steps or shorten the step", h.Failed))
	}
	return r
}

// Matrix wraps rows, and is nil if there are none.
func Matrix(rows []float64, width int) *mat.Dense {
	if len(rows) == 0 {
		return nil
	}
	return mat.NewDense(len(rows)/width, width, slices.Clip(rows))
}

// collapse watches for steps at which a handful of particles hold all the weight.
type collapse struct {
	particles, steps, at int
	lowest               float64
}

// note counts an ESS under 1% of the particles, but at least 2 and at most 10. Tiny filters
// have half their size as the limit.
func (c *collapse) note(step int, ess float64) {
	n := float64(c.particles)
	if ess == 0 || ess >= min(max(n/100, 2), 10, n/2) {
		return
	}
	if c.steps == 0 || ess < c.lowest {
		c.lowest, c.at = ess, step
	}
	c.steps++
}
