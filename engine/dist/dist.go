// Package dist describes distributions over the values of a model graph.
//
// Each has an exact sampler and a log-density that stays accurate in the tails and at extreme
// parameters. An invalid parameter gives NaN, which the methods report with the distribution's
// and the parameter's name.
package dist

import (
	"slices"

	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/internal/graph"
)

// Distribution is the law of a vector of Dim values.
type Distribution struct {
	dim  int
	draw func() []expr.Value
	// With marginal set, logDensity integrates out the components that are NaN.
	logDensity func(x []expr.Value, marginal bool) expr.Value
	support    []Support // nil for the whole real line
}

// Support says where one component lies, so that a sampler can move it without leaving.
type Support struct {
	Low, High expr.Value // either may be nil or infinite
	Whole     bool       // only whole numbers, for which the bounds are not given
}

// Support returns that of each component.
func (d Distribution) Support() []Support {
	if d.support == nil {
		return make([]Support, d.dim)
	}
	return slices.Clone(d.support)
}

func (d Distribution) between(low, high expr.Value) Distribution {
	d.support = []Support{{Low: low, High: high}}
	return d
}

func (d Distribution) whole() Distribution {
	d.support = slices.Repeat([]Support{{Whole: true}}, d.dim)
	return d
}

// Dim counts the components.
func (d Distribution) Dim() int { return d.dim }

// HasSampler reports whether Draw may be called.
func (d Distribution) HasSampler() bool { return d.draw != nil }

// HasDensity reports whether LogDensity and ObservedLogDensity may be called.
func (d Distribution) HasDensity() bool { return d.logDensity != nil }

// Draw returns a new random value, independent of every other draw given the parameters.
func (d Distribution) Draw() []expr.Value {
	if !d.HasSampler() {
		graph.Fail("the distribution has no sampler")
	}
	return d.draw()
}

// LogDensity returns the log of the density, or of the mass, at x.
func (d Distribution) LogDensity(x ...expr.Value) expr.Value { return d.at(x, false) }

// ObservedLogDensity is the log-density of those components of y that are not NaN.
func (d Distribution) ObservedLogDensity(y ...expr.Value) expr.Value { return d.at(y, true) }

func (d Distribution) at(x []expr.Value, marginal bool) expr.Value {
	if !d.HasDensity() {
		graph.Fail("the distribution has no density")
	}
	if len(x) != d.dim {
		graph.Fail("the distribution has %d components, and the value has %d", d.dim, len(x))
	}
	return d.logDensity(x, marginal)
}

// Exactly is the law of values that were computed, usually from draws. It has no density.
func Exactly(values ...expr.Value) Distribution {
	values = slices.Clone(values)
	return Distribution{dim: len(values), draw: func() []expr.Value { return values }}
}

// Custom is a law with the user's own sampler and log-density, either of which may be nil.
// The components that were not observed reach logDensity as NaN.
func Custom(dim int, draw func() []expr.Value, logDensity func(x []expr.Value) expr.Value) Distribution {
	d := Distribution{dim: dim, draw: draw}
	if logDensity != nil {
		d.logDensity = func(x []expr.Value, _ bool) expr.Value { return logDensity(x) }
	}
	return d
}

// Joint is the law of independent parts, one after the other.
func Joint(parts ...Distribution) Distribution {
	parts = slices.Clone(parts)
	joint := Distribution{
		draw: func() (values []expr.Value) {
			for _, part := range parts {
				values = append(values, part.Draw()...)
			}
			return values
		},
		logDensity: func(x []expr.Value, marginal bool) expr.Value {
			terms := make([]expr.Value, len(parts))
			for i, part := range parts {
				terms[i], x = part.at(x[:part.dim], marginal), x[part.dim:]
			}
			return sum(terms...)
		},
	}
	for _, part := range parts {
		joint.dim += part.dim
		joint.support = append(joint.support, part.Support()...)
		if !part.HasSampler() {
			joint.draw = nil
		}
		if !part.HasDensity() {
			joint.logDensity = nil
		}
	}
	return joint
}
