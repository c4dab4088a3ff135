package smc

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/internal/memory"
)

// Result describes the state given the observations up to each step. Its slices and matrices
// have one row for each step, and a matrix is nil when there are none.
type Result struct {
	LogLikelihood float64
	Increments    []float64  // the log-density of each observation, given the earlier ones
	Mean, Var     *mat.Dense // one column for each component of the state
	// Quantiles has the columns of the first level, then those of the second, and so on.
	Quantiles *mat.Dense
	// ESS is the effective sample size of the weights, which is +Inf for an exact filter.
	ESS []float64
	// Resampled says whether the particles were resampled on the way to a step.
	Resampled []bool
	// Extinct is the step at which every weight became zero, or -1. From there on the
	// increments are -Inf, the ESS is 0 and the summaries are NaN.
	Extinct int
	// Dropped counts the particles that Options.DropNaN gave zero weight.
	Dropped int
	// Failed counts the particles that got zero weight because their ODE or SDE blew up or needed
	// too many steps.
	Failed int
	// Warnings say why the result should not be trusted. Each starts with its kind and a colon.
	Warnings []string

	// Run fills these three, as the methods of Filter do.
	Particles *mat.Dense
	Weights   []float64
	Genealogy Genealogy
}

// history is the growing record behind a Result. Rows are only appended, so results share them.
type history struct {
	dim, levels                             int
	logLikelihood                           float64
	increments, ess, mean, variance, bounds []float64
	resampled                               []bool
	extinct, dropped, failed                int
	collapse                                collapse
}

func newHistory(dim, levels, particles int) *history {
	return &history{dim: dim, levels: levels, extinct: -1, collapse: collapse{particles: particles}}
}

func (h *history) rowBytes() float64 { return float64(17 + 8*h.dim*(2+h.levels)) }

// reserve makes room for more steps. It counts each row twice, since callers usually copy them.
func (h *history) reserve(steps int) error {
	if cap(h.ess)-len(h.ess) >= steps {
		return nil
	}
	total := len(h.ess) + steps
	if err := memory.Check(2*h.rowBytes()*float64(total), "the results of %d steps", total); err != nil {
		return err
	}
	h.increments, h.ess = slices.Grow(h.increments, steps), slices.Grow(h.ess, steps)
	h.mean, h.variance = slices.Grow(h.mean, steps*h.dim), slices.Grow(h.variance, steps*h.dim)
	h.bounds, h.resampled = slices.Grow(h.bounds, steps*h.dim*h.levels), slices.Grow(h.resampled, steps)
	return nil
}

// add starts a row. The caller appends its means, variances and quantiles.
func (h *history) add(increment, ess float64, resampled bool) {
	step := len(h.ess)
	if h.extinct < 0 && math.IsInf(increment, -1) {
		h.extinct = step
	}
	h.collapse.note(step, ess)
	h.logLikelihood += increment
	h.increments, h.ess, h.resampled = append(h.increments, increment), append(h.ess, ess), append(h.resampled, resampled)
}

func (h *history) addExtinct() {
	h.add(math.Inf(-1), 0, false)
	blank := slices.Repeat([]float64{math.NaN()}, h.dim*max(h.levels, 1))
	h.mean, h.variance = append(h.mean, blank[:h.dim]...), append(h.variance, blank[:h.dim]...)
	h.bounds = append(h.bounds, blank[:h.dim*h.levels]...)
}

func (h *history) result() *Result {
	r := &Result{
		LogLikelihood: h.logLikelihood, Increments: slices.Clip(h.increments), ESS: slices.Clip(h.ess),
		Mean: matrix(h.mean, h.dim), Var: matrix(h.variance, h.dim), Quantiles: matrix(h.bounds, h.dim*h.levels),
		Resampled: slices.Clip(h.resampled), Extinct: h.extinct, Dropped: h.dropped, Failed: h.failed,
	}
	if h.extinct >= 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("zero likelihood: every particle has zero weight at step %d, "+
			"so the log-likelihood is -inf; check that observation, or use more particles", h.extinct))
	}
	if c := h.collapse; c.steps > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("collapsed weights: the effective sample size fell to %.1f of %d "+
			"particles at step %d, and was too low at %d of %d steps; use more particles, or look for an outlier",
			c.lowest, c.particles, c.at, c.steps, len(h.ess)))
	}
	if h.dropped > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("dropped particles: the model gave NaN or an infinite value "+
			"%d times, and those particles got zero weight", h.dropped))
	}
	if h.failed > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("failed particles: an ODE or SDE blew up or needed too many steps "+
			"%d times, and those particles got zero weight; if the true solution stays finite, "+
			"raise max_steps or shorten the step", h.failed))
	}
	return r
}

func matrix(rows []float64, width int) *mat.Dense {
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
