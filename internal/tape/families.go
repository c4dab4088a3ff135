package tape

import (
	"math"
	"slices"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
)

var oneParameter = map[string]func(expr.Value) dist.Distribution{
	"Bernoulli": dist.Bernoulli, "Exponential": dist.Exponential, "Poisson": dist.Poisson,
}

var twoParameters = map[string]func(a, b expr.Value) dist.Distribution{
	"Beta": dist.Beta, "Binomial": dist.Binomial, "Cauchy": dist.Cauchy, "Gamma": dist.Gamma,
	"InverseGamma": dist.InverseGamma, "Laplace": dist.Laplace, "LogNormal": dist.LogNormal,
	"NegativeBinomial": dist.NegativeBinomial, "NegativeBinomialMean": dist.NegativeBinomialMean,
	"Normal": dist.Normal, "Uniform": dist.Uniform,
}

// family builds a distribution from its parameters, flattened in their order.
func family(name string, p []expr.Value) (dist.Distribution, bool) {
	n := len(p)
	switch {
	case n == 1 && oneParameter[name] != nil:
		return oneParameter[name](p[0]), true
	case n == 2 && twoParameters[name] != nil:
		return twoParameters[name](p[0], p[1]), true
	case n == 3 && name == "StudentT":
		return dist.StudentT(p[0], p[1], p[2]), true
	case n == 4 && name == "TruncatedNormal":
		return dist.TruncatedNormal(p[0], p[1], p[2], p[3]), true
	case n >= 2 && name == "EulerMultinomial":
		return dist.EulerMultinomial(p[0], p[1:n-1], p[n-1]), true
	case n >= 2 && name == "MultivariateNormal":
		dim := int(math.Sqrt(float64(n))) // n is dim + dim^2.
		return dist.MultivariateNormal(p[:dim], slices.Collect(slices.Chunk(p[dim:], dim))), true
	case name == "Categorical":
		return dist.Categorical(p...), true
	case name == "exactly":
		return dist.Exactly(p...), true
	}
	return dist.Distribution{}, false
}
