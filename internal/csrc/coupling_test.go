package csrc_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/motes-mc/motes/internal/csrc"
)

// No coupling brings two draws closer, on average, than their means are, and the quantile coupling
// attains that. Each bound is on the ratio of the two. Where both sides invert it is 1, and 1.15
// allows five standard errors of the rarest difference. Elsewhere a proposal that only one side
// accepts adds about one sd, which happens to a few in a hundred near a mean of 30, and to a
// quarter across the change of method there. Independent draws would give 20 at that mean.
func TestDrawsAtCloseParametersStayClose(t *testing.T) {
	const n = 1 << 17
	for _, c := range []struct {
		op         string
		parameters []float64 // whose product is the mean; the last one grows by 1%
		bound      float64
	}{
		{"draw_poisson", []float64{1}, 1.15},
		{"draw_poisson", []float64{29}, 1.15},
		{"draw_poisson", []float64{29.85}, 9},
		{"draw_poisson", []float64{31}, 3},
		{"draw_poisson", []float64{1e3}, 1.15},
		{"draw_poisson", []float64{1e6}, 1.15},
		{"draw_binomial", []float64{10, 0.1}, 1.15},
		{"draw_binomial", []float64{10, 0.4975}, 1.15},
		{"draw_binomial", []float64{100, 0.2985}, 9},
		{"draw_binomial", []float64{100, 0.6965}, 4},
		{"draw_binomial", []float64{100, 0.4975}, 3},
		{"draw_binomial", []float64{1e3, 0.4975}, 1.15},
		{"draw_binomial", []float64{2e6, 0.4975}, 1.15},
		{"draw_gamma", []float64{0.5}, 1.15},
		{"draw_gamma", []float64{30}, 1.15},
	} {
		var args [][]float64
		for _, value := range c.parameters {
			args = append(args, slices.Repeat([]float64{value}, n))
		}
		before := apply(csrc.Ops[c.op], args)
		floats.Scale(1.01, args[len(args)-1])
		distance := floats.Distance(before, apply(csrc.Ops[c.op], args), 1) / n
		if ratio := distance / (0.01 * floats.Prod(c.parameters)); !(ratio < c.bound) {
			t.Errorf("%s%v moves %.2f times as far as its mean, want under %v", c.op, c.parameters, ratio, c.bound)
		}
	}
}
