package posterior

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// autoregression makes stationary chains of one standard normal column, with the given
// correlation between neighbours.
func autoregression(seed uint64, chains, length int, rho float64) *Posterior {
	random := rand.New(rand.NewPCG(seed, 0))
	p := &Posterior{Names: []string{"x"}}
	for range chains {
		x := make([]float64, length)
		x[0] = random.NormFloat64()
		for i := 1; i < length; i++ {
			x[i] = rho*x[i-1] + math.Sqrt(1-rho*rho)*random.NormFloat64()
		}
		p.Draws = append(p.Draws, mat.NewDense(length, 1, x))
	}
	return p
}

func transform(chain *mat.Dense, f func(draw int, x float64) float64) {
	chain.Apply(func(i, _ int, x float64) float64 { return f(i, x) }, chain)
}

func checkNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

func TestSummaryOfAnAutoregression(t *testing.T) {
	const chains, length = 4, 50_001
	for _, rho := range []float64{-0.3, 0, 0.7, 0.98} {
		s := autoregression(1, chains, length, rho).Summary()[0]
		ess := chains * length * (1 - rho) / (1 + rho)
		// Summing M autocorrelations has a relative variance of (4M + 2) / N (Sokal, 1997).
		lags := 5 * (1 + math.Abs(rho)) / (1 - math.Abs(rho))
		relative := 4 * math.Sqrt((4*lags+2)/(chains*length))
		checkNear(t, "the bulk ESS", s.BulkESS, ess, relative*ess)
		checkNear(t, "the MCSE", s.MCSE*math.Sqrt(ess), 1, relative)
		checkNear(t, "the mean", s.Mean, 0, 4*s.MCSE)
		checkNear(t, "the sd", s.SD, 1, 4*math.Sqrt((1+rho*rho)/(1-rho*rho)/(2*chains*length)))
		checkNear(t, "R-hat", s.RHat, 1, 20/ess)
		// A 5% quantile of n independent normal draws has a standard error of 2.11 / sqrt(n).
		checkNear(t, "the 5% quantile", s.Q5, -1.6449, 4*2.11/math.Sqrt(s.TailESS))
		checkNear(t, "the 95% quantile", s.Q95, 1.6449, 4*2.11/math.Sqrt(s.TailESS))
		if rho == 0 {
			checkNear(t, "the tail ESS", s.TailESS, ess, relative*ess)
		}
	}
}

func TestFFTAgreesWithPlainSums(t *testing.T) {
	for _, length := range []int{512, 515} {
		values := autoregression(2, 1, length, 0.9).Draws[0].RawMatrix().Data
		products := laggedProducts{halves: split(values, length)}
		for lag := range length / 2 {
			want := 0.0
			for _, half := range products.halves {
				for i := lag; i < len(half); i++ {
					want += half[i] * half[i-lag]
				}
			}
			checkNear(t, "a sum of products", products.at(lag), want, 1e-9)
		}
	}
}

func TestSummaryDoesNotDependOnUnits(t *testing.T) {
	want := autoregression(3, 1, 500, 0.5).Summary()[0]
	for _, unit := range []float64{0x1p-900, 0x1p1000} {
		p := autoregression(3, 1, 500, 0.5)
		p.Draws[0].Scale(unit, p.Draws[0])
		s := p.Summary()[0]
		for _, figure := range []*float64{&s.Mean, &s.SD, &s.Q5, &s.Median, &s.Q95, &s.MCSE} {
			*figure /= unit
		}
		if s != want {
			t.Errorf("in units of %v the summary is %v, want %v", unit, s, want)
		}
	}
}

func BenchmarkSummaryOfAMillionDraws(b *testing.B) {
	p := autoregression(1, 4, 250_000, 0.9)
	for b.Loop() {
		p.Summary()
	}
}
