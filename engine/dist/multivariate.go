package dist

import (
	"fmt"
	"math"

	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/internal/graph"
)

const multivariate = family("MultivariateNormal")

// maxCorrelated bounds the dimension, since the graph holds a whole Cholesky factorisation.
const maxCorrelated = 150

// MultivariateNormal has the given mean and covariance matrix, of up to 150 components.
// A singular covariance can be drawn from, but has no density.
func MultivariateNormal(mean []expr.Value, cov [][]expr.Value) Distribution {
	dim := len(mean)
	if dim > maxCorrelated {
		graph.Fail("MultivariateNormal has %d components, and the limit is %d; "+
			"multiply independent normals by a factor of cov instead", dim, maxCorrelated)
	}
	cov = symmetric(cov, dim)
	return Distribution{
		dim: dim,
		draw: func() []expr.Value {
			factor := cholesky(cov, true)
			noise, x := make([]expr.Value, dim), make([]expr.Value, dim)
			for i := range x {
				noise[i] = normal()
				x[i] = add(multivariate.finite(mean[i], fmt.Sprintf("mean[%d]", i)), expr.Dot(factor[i], noise[:i+1]))
			}
			return x
		},
		logDensity: func(x []expr.Value, marginal bool) expr.Value {
			missing := make([]expr.Value, dim)
			for i := range missing {
				if missing[i] = zero; marginal {
					missing[i] = isNaN(x[i])
				}
			}
			factor := cholesky(withoutMissing(cov, missing), false)
			z := make([]expr.Value, dim)
			var terms []expr.Value
			for i := range z {
				gap := where(missing[i], zero, sub(x[i], multivariate.named(mean[i], fmt.Sprintf("mean[%d]", i))))
				z[i] = mul(sub(gap, expr.Dot(factor[i][:i], z[:i])), div(one, factor[i][i]))
				terms = append(terms, where(missing[i], zero, sub(minusLogSqrt2Pi, log(factor[i][i]))))
			}
			return multivariate.named(add(sum(terms...), mul(neg(half), expr.Dot(z, z))), "the log-density")
		},
	}
}

// symmetric returns the lower triangle, with NaN where the upper one disagrees.
func symmetric(cov [][]expr.Value, dim int) [][]expr.Value {
	for _, row := range cov {
		if len(row) != dim {
			graph.Fail("MultivariateNormal: mean has %d components, and a row of cov has %d", dim, len(row))
		}
	}
	if len(cov) != dim {
		graph.Fail("MultivariateNormal: mean has %d components, and cov has %d rows", dim, len(cov))
	}
	lower := make([][]expr.Value, dim)
	for i := range lower {
		for j, entry := range cov[i][:i] {
			if entry != cov[j][i] && (!graph.Is(entry, 0) || !graph.Is(cov[j][i], 0)) {
				gap := sub(entry, cov[j][i])
				excess := sub(abs(gap), mul(constant(1e-6), sqrt(abs(mul(cov[i][i], cov[j][j])))))
				name := fmt.Sprintf("cov[%d, %d] - cov[%d, %d]", i, j, j, i)
				entry = given(multivariate.check(excess, math.Inf(-1), 0, gap, name, "be 0, for a symmetric matrix"), entry)
			}
			lower[i] = append(lower[i], entry)
		}
		lower[i] = append(lower[i], multivariate.nonNegative(cov[i][i], fmt.Sprintf("cov[%d, %d]", i, i)))
	}
	return lower
}

// given is x, unless the requirement failed.
func given(requirement, x expr.Value) expr.Value { return where(requirement, x, x) }

// withoutMissing makes each missing component independent with variance 1, which leaves the
// marginal law of the others.
func withoutMissing(lower [][]expr.Value, missing []expr.Value) [][]expr.Value {
	result := make([][]expr.Value, len(lower))
	for i, row := range lower {
		for j, entry := range row[:i] {
			if !graph.Is(entry, 0) {
				entry = where(add(missing[i], missing[j]), zero, entry)
			}
			result[i] = append(result[i], entry)
		}
		result[i] = append(result[i], where(missing[i], one, row[i]))
	}
	return result
}

// cholesky factors a lower triangle, and keeps its constant zeros where it can.
//
// Rounding can put a singular matrix on either side of definite, and the elimination amplifies
// that. So the diagonal moves by more than rounding does: up if singular is allowed, else down.
func cholesky(lower [][]expr.Value, allowSingular bool) [][]expr.Value {
	rounding := 1e-15 * float64(len(lower))
	nudge, slack, least := 1-rounding, -10*rounding, math.SmallestNonzeroFloat64
	must := "be positive, so that cov is positive definite"
	if allowSingular {
		nudge, slack, least = 1+rounding, 1e-8, 0
		must = "not be negative, so that cov is positive semidefinite"
	}
	factor, divisors := make([][]expr.Value, len(lower)), make([]expr.Value, len(lower))
	for i, row := range lower {
		for j, entry := range row[:i] {
			rest := sub(entry, expr.Dot(factor[i], factor[j][:j]))
			if !graph.Is(rest, 0) {
				rest = div(rest, divisors[j])
			}
			factor[i] = append(factor[i], rest)
		}
		variance := row[i]
		pivot := sub(mul(constant(nudge), variance), expr.Dot(factor[i], factor[i]))
		name := fmt.Sprintf("the variance of component %d given the earlier ones", i)
		valid := multivariate.check(add(pivot, mul(constant(slack), variance)), least, math.MaxFloat64, pivot, name, must)
		negligible := mul(constant(10*rounding), variance)
		factor[i] = append(factor[i], given(valid, sqrt(where(less(pivot, negligible), zero, pivot))))
		// A zero pivot leaves a zero column in a valid matrix. The floor makes a huge entry of
		// anything else, which the next pivot then refuses.
		divisors[i] = call("maximum", factor[i][i], add(sqrt(negligible), constant(1e-150)))
	}
	return factor
}
