package tape

import (
	"math"

	"github.com/motes-mc/motes/internal/graph"
)

// variables adds the items in which a differential equation is written: the time, then the state.
func variables(dim float64) []item {
	scope := graph.NewScope(index(dim, graph.MaxOperations))
	return append([]item{{value: scope.Time, scope: scope}}, wrap(scope.X...)...)
}

// differential adds the solution of an "ode" or an "sde". Its first two numbers are the most steps
// of the adaptive integrator, or 0 for Euler's rule, and the columns of a diffusion matrix, or 0.
// The items are the time variable, dt, rtol, atol, the start and the derivative, and for an SDE
// also the step and the diffusion.
func differential(word string, numbers []float64, items []item) []item {
	if len(numbers) < 3 {
		graph.Fail("the tape has an %s without variables", word)
	}
	args := lookUp(numbers[2:], items)
	scope, v := args[0].scope, values(args[1:])
	if scope == nil || len(v) < 3+2*len(scope.X) {
		graph.Fail("the tape has an incomplete %s", word)
	}
	dim := len(scope.X)
	accuracy := graph.Accuracy{RTol: v[1], ATol: v[2], MaxSteps: index(numbers[0], math.MaxInt32)}
	dt, start, derivative, rest := v[0], v[3:][:dim], v[3+dim:][:dim], v[3+2*dim:]
	if word == "ode" {
		return wrap(scope.ODE(derivative, start, dt, accuracy)...)
	}
	if len(rest) == 0 {
		graph.Fail("the tape has an sde without a step")
	}
	e := graph.SDE{Drift: derivative, Step: rest[0], Diffusion: rest[1:], Noises: index(numbers[1], len(rest))}
	if accuracy.MaxSteps > 0 {
		e.Adaptive = &accuracy
	}
	return wrap(scope.SDE(e, start, dt)...)
}
