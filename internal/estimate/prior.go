package estimate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/target"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/graph"
	"github.com/motes-mc/motes/internal/rng"
)

// prior maps between the parameters theta and their free coordinates z.
type prior struct {
	names []string
	flat  bool
	// constrain takes z to theta and the log-density of z. free takes theta to z.
	constrain, free, draw *graph.Program
}

func newPrior(spec target.Prior) (*prior, error) {
	law, dim := spec.Law, len(spec.Names)
	p := &prior{names: slices.Clone(spec.Names), flat: law.Dim() == 0}
	if p.flat {
		law = dist.Custom(dim, nil, func([]expr.Value) expr.Value { return expr.Const(0) })
	}
	switch {
	case dim == 0:
		return nil, errors.New("the prior names no parameter")
	case dim > MaxParameters:
		return nil, fmt.Errorf("there are %d parameters, and the limit is %d", dim, MaxParameters)
	case law.Dim() != dim:
		return nil, fmt.Errorf("the prior has %d names and %d components", dim, law.Dim())
	}
	var constrained, freed, drawn []expr.Value
	err := graph.Build(func() {
		var jacobians []expr.Value
		for j, input := range graph.Columns(dim, "the parameters") {
			scale := newScale(law.Support()[j])
			theta, logJacobian := scale.constrain(input)
			constrained, jacobians = append(constrained, theta), append(jacobians, logJacobian)
			freed = append(freed, scale.free(input))
		}
		// The Jacobian is -Inf on a bound, where the density may be +Inf.
		logJacobian := expr.Sum(jacobians...)
		logDensity := expr.Add(logJacobian, law.LogDensity(constrained...))
		constrained = append(constrained, expr.Where(expr.Less(minusInfinity, logJacobian), logDensity, minusInfinity))
		if law.HasSampler() {
			for j, theta := range law.Draw() {
				drawn = append(drawn, newScale(law.Support()[j]).freeDraw(theta))
			}
		}
	})
	if err == nil {
		var errs [3]error
		p.constrain, errs[0] = graph.Compile(constrained)
		p.free, errs[1] = graph.Compile(freed)
		if drawn != nil {
			p.draw, errs[2] = graph.Compile(drawn)
		}
		err = errors.Join(errs[:]...)
	}
	if err != nil {
		return nil, fmt.Errorf("in the prior: %w", err)
	}
	return p, nil
}

// sample returns the free coordinates of n draws.
func (p *prior) sample(n int, key uint64) (csrc.Columns, error) {
	z := csrc.NewColumns(n, len(p.names))
	if p.draw == nil {
		return z, errors.New("the prior is flat or has no sampler, and this needs draws from it")
	}
	in := graph.Inputs{Stream: csrc.Stream{Key: key, Purpose: rng.Start}}
	p.draw.Run(z, &in)
	for j, name := range p.names {
		if i := slices.IndexFunc(z.Column(j), math.IsNaN); i >= 0 {
			return z, fmt.Errorf("the prior of %s is invalid: %s", name, p.draw.Explain(in, i))
		}
	}
	return z, nil
}

var (
	zero, half              = expr.Const(0), expr.Const(0.5)
	infinity, minusInfinity = expr.Const(math.Inf(1)), expr.Const(math.Inf(-1))
)

// scale is the map for one component: a logit between two bounds, a logarithm from one, and
// rounding for whole numbers, whose density is then constant on each cell.
type scale struct {
	low, high, hasLow, hasHigh expr.Value
	whole                      bool
}

func newScale(support dist.Support) scale {
	s := scale{minusInfinity, infinity, zero, zero, support.Whole}
	if support.Low != nil {
		s.low, s.hasLow = support.Low, expr.Less(minusInfinity, support.Low)
	}
	if support.High != nil {
		s.high, s.hasHigh = support.High, expr.Less(support.High, infinity)
	}
	return s
}

func (s scale) pick(both, above, below, neither expr.Value) expr.Value {
	return expr.Where(s.hasLow, expr.Where(s.hasHigh, both, above), expr.Where(s.hasHigh, below, neither))
}

func (s scale) constrain(z expr.Value) (theta, logJacobian expr.Value) {
	if s.whole {
		return expr.Call("floor", expr.Add(z, half)), zero
	}
	width := expr.Sub(s.high, s.low)
	theta = s.pick(expr.Add(s.low, expr.Mul(width, expr.Call("expit", z))),
		expr.Add(s.low, expr.Exp(z)), expr.Sub(s.high, expr.Exp(z)), z)
	logJacobian = s.pick(expr.Sum(expr.Log(width), z, expr.Mul(expr.Const(2), expr.Call("log_expit", expr.Neg(z)))), z, z, zero)
	inside := expr.Mul(expr.Less(s.low, theta), expr.Less(theta, s.high))
	return theta, expr.Where(inside, logJacobian, minusInfinity)
}

// free is NaN or infinite outside the support.
func (s scale) free(theta expr.Value) expr.Value {
	if s.whole {
		return expr.Where(expr.Equal(expr.Call("floor", theta), theta), theta, infinity)
	}
	above, below := expr.Log(expr.Sub(theta, s.low)), expr.Log(expr.Sub(s.high, theta))
	return s.pick(expr.Sub(above, below), above, below, theta)
}

// freeDraw brings a draw that rounded onto a bound back inside.
func (s scale) freeDraw(theta expr.Value) expr.Value {
	if s.whole {
		return expr.Add(theta, expr.Mul(expr.Const(1-0x1p-20), expr.Sub(expr.Call("draw_uniform"), half)))
	}
	margin := func(bound expr.Value) expr.Value {
		return expr.Add(expr.Mul(expr.Call("absolute", bound), expr.Const(0x1p-48)), expr.Const(1e-290))
	}
	low := expr.Where(s.hasLow, expr.Add(s.low, margin(s.low)), expr.Const(-1e290))
	high := expr.Where(s.hasHigh, expr.Sub(s.high, margin(s.high)), expr.Const(1e290))
	return s.free(expr.Call("minimum", high, expr.Call("maximum", low, theta)))
}
