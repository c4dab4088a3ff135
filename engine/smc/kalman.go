package smc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/bootstrap"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/timeline"
)

// KalmanOptions control Kalman. The fields are as in Options.
type KalmanOptions struct {
	Quantiles []float64
	Progress  func(done int)
}

// Kalman filters a linear Gaussian model exactly. If it stops early, it returns the steps that
// were completed along with the error.
func Kalman(ctx context.Context, m model.LinearGaussian, series model.Series, options KalmanOptions) (*Result, error) {
	if err := bootstrap.CheckModel(m); err != nil {
		return nil, err
	}
	common, err := Options{Quantiles: options.Quantiles, Progress: options.Progress}.complete()
	h := newHistory(m.Dims().State, len(options.Quantiles), 0)
	var cursor timeline.Cursor
	if err = cmp.Or(err, cursor.Check(series, m.Dims()), h.reserve(len(series.Y))); err != nil {
		return nil, err
	}
	scores := normalScores(options.Quantiles)
	var state belief
	for i := range series.Y {
		if err := ctx.Err(); err != nil {
			return h.result(), err
		}
		step := cursor.Step(&series, i)
		increment, err := state.advance(m, &step)
		if err != nil {
			return h.result(), fmt.Errorf("step %d: %w", i, err)
		}
		state.record(h, increment, scores)
		cursor.Pass(&step)
		common.Progress(cursor.Done)
	}
	return h.result(), nil
}

func normalScores(levels []float64) []float64 {
	scores := make([]float64, csrc.Padded(len(levels)+1))
	for k, level := range levels {
		scores[k] = csrc.Log(level)
	}
	csrc.Ops["ndtri_exp"].Apply(scores, csrc.Stream{}, 0, scores)
	return scores[:len(levels)]
}

// belief is a normal law of the state.
type belief struct {
	mean *mat.VecDense
	cov  *mat.Dense
}

func (b *belief) record(h *history, increment float64, scores []float64) {
	h.add(increment, math.Inf(1), false)
	for j := range h.dim {
		h.mean, h.variance = append(h.mean, b.mean.AtVec(j)), append(h.variance, max(b.cov.At(j, j), 0))
	}
	for _, score := range scores {
		for j := range h.dim {
			bound := b.mean.AtVec(j)
			if variance := b.cov.At(j, j); variance > 0 {
				bound += score * math.Sqrt(variance)
			}
			h.bounds = append(h.bounds, bound)
		}
	}
}

func (b *belief) advance(m model.LinearGaussian, step *timeline.Step) (increment float64, err error) {
	defer parallel.Recover(&err) // gonum panics if the user's matrices do not fit.
	if step.Index == 0 {
		law, err := m.InitialLaw(*cmp.Or(step.Origin, &step.Time))
		if err != nil {
			return 0, bootstrap.In("initial", err)
		}
		b.mean, b.cov = mat.VecDenseCopyOf(vector(law.Offset)), mat.DenseCopyOf(law.Cov)
	}
	if step.Index > 0 || step.Origin != nil {
		law, err := m.TransitionLaw(step.Time)
		if err != nil {
			return 0, bootstrap.In("transition", err)
		}
		*b = b.through(law)
	}
	if !b.finite() {
		return 0, errors.New("the mean or the covariance of the state is not finite")
	}
	if step.Missing() {
		return 0, nil
	}
	law, err := m.ObservationLaw(step.Time)
	if law.Offset == nil {
		return 0, err
	}
	law, y := observedPart(law, step.Y)
	predicted := b.through(law)
	if !predicted.finite() {
		return 0, bootstrap.In("observation", cmp.Or(err, errors.New("the mean or the covariance is not finite")))
	}
	return b.condition(law, predicted, y)
}

func vector(values []float64) *mat.VecDense { return mat.NewVecDense(len(values), values) }

func (b *belief) finite() bool {
	total := mat.Sum(b.mean) + mat.Sum(b.cov)
	return !math.IsNaN(total - total)
}

// through returns the marginal law of a draw from law.
func (b *belief) through(law model.Gaussian) belief {
	next := belief{&mat.VecDense{}, sandwich(law.Slope, b.cov)}
	next.mean.MulVec(law.Slope, b.mean)
	next.mean.AddVec(next.mean, vector(law.Offset))
	next.cov.Add(next.cov, law.Cov)
	return next
}

// sandwich returns outer inner outer'.
func sandwich(outer, inner mat.Matrix) *mat.Dense {
	var left, product mat.Dense
	left.Mul(outer, inner)
	product.Mul(&left, outer.T())
	return &product
}

func observedPart(law model.Gaussian, y []float64) (model.Gaussian, []float64) {
	var rows []int
	for i, value := range y {
		if !math.IsNaN(value) {
			rows = append(rows, i)
		}
	}
	if len(rows) == len(y) {
		return law, y
	}
	_, dim := law.Slope.Dims()
	offset, values := make([]float64, len(rows)), make([]float64, len(rows))
	slope, cov := mat.NewDense(len(rows), dim, nil), mat.NewDense(len(rows), len(rows), nil)
	for i, row := range rows {
		offset[i], values[i] = law.Offset[row], y[row]
		mat.Row(slope.RawRowView(i), row, law.Slope)
		for j, column := range rows {
			cov.Set(i, j, law.Cov.At(row, column))
		}
	}
	return model.Gaussian{Offset: offset, Slope: slope, Cov: cov}, values
}

// condition takes in the observation y, and returns its log-density.
func (b *belief) condition(law model.Gaussian, predicted belief, y []float64) (float64, error) {
	var factor mat.Cholesky
	if !factor.Factorize(mat.NewSymDense(len(y), predicted.cov.RawMatrix().Data)) {
		return 0, errors.New("the observation has no density, since its covariance is singular")
	}
	var residual, whitened, shift mat.VecDense
	var cross, gain, keep mat.Dense
	residual.SubVec(vector(y), predicted.mean)
	cross.Mul(law.Slope, b.cov)
	// These report only a large condition number, which components in different units also have.
	_ = factor.SolveVecTo(&whitened, &residual)
	_ = factor.SolveTo(&gain, &cross)
	shift.MulVec(cross.T(), &whitened)
	b.mean.AddVec(b.mean, &shift)
	// Joseph's form stays positive after a vague prior, where the short form cancels.
	keep.Mul(gain.T(), law.Slope)
	for j := range b.mean.Len() {
		keep.Set(j, j, keep.At(j, j)-1)
	}
	b.cov = sandwich(&keep, b.cov)
	b.cov.Add(b.cov, sandwich(gain.T(), law.Cov))
	logDensity := -0.5 * mat.Dot(&residual, &whitened)
	for i := range y {
		logDensity -= csrc.Log(factor.RawU().At(i, i) * math.Sqrt2 * math.SqrtPi)
	}
	return logDensity, nil
}
