// Package walk is the Metropolis-Hastings kernel that all the samplers share.
package walk

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/internal/estimate"
)

// Shape is a normal law in free coordinates, by its mean and the rows of its Cholesky factor.
// The conversions in its sums keep the compiler from fusing, which would change the bits.
type Shape struct {
	mean   []float64
	factor [][]float64
}

// Diagonal returns the shape with the given standard deviations.
func Diagonal(sds []float64) *Shape {
	s := &Shape{mean: make([]float64, len(sds))}
	for j, sd := range sds {
		s.factor = append(s.factor, append(make([]float64, j), sd))
	}
	return s
}

// Nominal is the best multiple of the target's own shape for a random walk (Roberts, Gelman and
// Gilks, 1997).
func Nominal(dim int) float64 { return 2.38 / math.Sqrt(float64(dim)) }

// Step sets dst to from plus scale times a centred draw.
func (s *Shape) Step(dst, from []float64, scale float64, r *rand.Rand) {
	for j := range dst {
		dst[j] = r.NormFloat64()
	}
	for j := len(dst) - 1; j >= 0; j-- {
		sum := 0.0
		for k, entry := range s.factor[j] {
			sum += float64(entry * dst[k])
		}
		dst[j] = from[j] + float64(scale*sum)
	}
}

// Distance is the squared distance between two points in standard deviations. It overwrites room.
func (s *Shape) Distance(a, b, room []float64) float64 {
	total := 0.0
	for j, row := range s.factor {
		rest := a[j] - b[j]
		for k, entry := range row[:j] {
			rest -= float64(entry * room[k])
		}
		room[j] = rest / row[j]
		total += float64(room[j] * room[j])
	}
	return total
}

// Mean returns the centre.
func (s *Shape) Mean() []float64 { return s.mean }

// Moments gathers a mean and a covariance, by Welford's method.
type Moments struct {
	count     float64
	mean, gap []float64
	scatter   *mat.SymDense
}

// NewMoments returns empty moments.
func NewMoments(dim int) *Moments {
	return &Moments{mean: make([]float64, dim), gap: make([]float64, dim), scatter: mat.NewSymDense(dim, nil)}
}

// Add takes in a point.
func (m *Moments) Add(z []float64) {
	m.count++
	raw := m.scatter.RawSymmetric()
	for j := range z {
		m.gap[j] = z[j] - m.mean[j]
		m.mean[j] += m.gap[j] / m.count
	}
	for j := range z {
		for k := j; k < len(z); k++ {
			raw.Data[j*raw.Stride+k] += float64(m.gap[j] * (z[k] - m.mean[k]))
		}
	}
}

// Shape returns the points' normal law, with the share `trust` of their covariance and the rest
// from scale times an older shape, which keeps every direction open.
func (m *Moments) Shape(trust float64, older *Shape, scale float64) *Shape {
	dim := len(m.mean)
	cov := mat.NewSymDense(dim, nil)
	for j, row := range older.factor {
		for k, other := range older.factor[:j+1] {
			old := 0.0
			for i, entry := range other {
				old += float64(entry * row[i])
			}
			cov.SetSym(j, k, float64(trust*m.scatter.At(j, k)/max(m.count, 1))+float64((1-trust)*scale*scale*old))
		}
	}
	var cholesky mat.Cholesky
	if total := mat.Sum(cov); math.IsNaN(total-total) || !cholesky.Factorize(cov) {
		return &Shape{m.mean, older.factor}
	}
	shape := &Shape{mean: m.mean}
	for j := range dim {
		shape.factor = append(shape.factor, mat.Col(nil, j, cholesky.RawU())[:j+1])
	}
	return shape
}

// Accepts scores a proposal, whose Z is set, and decides on it. logBack is the log of the chance
// to propose the way back over that to propose the way there.
func Accepts(
	ctx context.Context, e *estimate.Evaluator, current, proposal *estimate.Point, stage estimate.Stage,
	logBack float64, r *rand.Rand,
) (bool, error) {
	logRatio, err := e.LogRatio(ctx, current, proposal, stage, r)
	return err == nil && -r.ExpFloat64() < logRatio+logBack, err
}

// Rate is the acceptance rate to aim for. A noisy likelihood lowers it, since it rejects even a
// step of zero.
func Rate(p *estimate.Problem) float64 {
	rate := 0.234 + 0.2/float64(p.Dim())
	if p.Noisy() {
		return 0.6 * rate
	}
	return rate
}
