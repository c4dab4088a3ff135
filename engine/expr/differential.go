package expr

import (
	"cmp"
	"slices"

	"github.com/motes-mc/motes/internal/graph"
)

// Field is a function of a state and of the time since the start of the integration. It is called
// once. It may use any Value that was made before, and may not draw.
type Field func(x []Value, elapsed Value) []Value

// ODEOptions control the adaptive integrator. The zero value is a good start.
type ODEOptions struct {
	// RTol and ATol default to 1e-6 and 1e-9. A step is accepted if the root mean square of its
	// errors, each relative to ATol + RTol |x|, is at most 1.
	RTol, ATol float64
	// MaxSteps defaults to 10,000, and counts rejected steps too.
	MaxSteps int
}

func (o ODEOptions) accuracy() graph.Accuracy {
	return graph.Accuracy{
		RTol: Const(cmp.Or(o.RTol, 1e-6)), ATol: Const(cmp.Or(o.ATol, 1e-9)), MaxSteps: cmp.Or(o.MaxSteps, 10_000),
	}
}

// ODE returns the solution of dx/ds = f(x, s) at s = dt, from x at s = 0, by the Runge-Kutta pair
// RK4(3)5[2R+]C. Each particle has its own step size. One whose solution blows up or needs too many
// steps gets zero weight in a filter, which counts it.
func ODE(f Field, x []Value, dt Value, options ODEOptions) []Value {
	scope := graph.NewScope(len(x))
	return scope.ODE(f.in(scope), x, dt, options.accuracy())
}

// SDEOptions control SDE.
type SDEOptions struct {
	// Step is required. dt is divided into the fewest equal steps that are no longer than it.
	Step float64
	// Noises, if not 0, is the number of Brownian motions, and the diffusion is then a matrix with
	// that many columns, row after row. Otherwise each component has a Brownian motion of its own,
	// and the diffusion has one value for each, or one for all.
	Noises int
	// Adaptive, if set, has the drift of each step integrated by ODE, which suits small noise.
	Adaptive *ODEOptions
}

// SDE returns a draw of the Itô process dx = drift ds + diffusion dW at s = dt, from x at s = 0, by
// the Euler-Maruyama method. A particle that overflows fails as in ODE.
func SDE(drift, diffusion Field, x []Value, dt Value, options SDEOptions) []Value {
	scope := graph.NewScope(len(x))
	e := graph.SDE{Drift: drift.in(scope), Diffusion: diffusion.in(scope), Noises: options.Noises, Step: Const(options.Step)}
	if e.Noises == 0 && len(e.Diffusion) == 1 {
		e.Diffusion = slices.Repeat(e.Diffusion, len(x))
	}
	if options.Adaptive != nil {
		e.Adaptive = new(options.Adaptive.accuracy())
	}
	return scope.SDE(e, x, dt)
}

func (f Field) in(scope *graph.Scope) []Value {
	if f == nil {
		graph.Fail("a function of a differential equation is nil")
	}
	return f(slices.Clone(scope.X), scope.Time)
}
