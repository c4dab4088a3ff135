package tape

import (
	"math"

	"github.com/motes-mc/motes/internal/graph"
)

// reactions adds the state of a reaction network. Its first two numbers are the most events, or 0
// for the Langevin approximation, and the number of reactions. The items are the time variable,
// dt, the start, the step (unused by an exact simulation), the rates and the stoichiometry.
func reactions(numbers []float64, items []item) []item {
	if len(numbers) < 3 {
		graph.Fail("the tape has reactions without variables")
	}
	args := lookUp(numbers[2:], items)
	scope, v, count := args[0].scope, values(args[1:]), index(numbers[1], len(numbers))
	if scope == nil || len(v) < 2+len(scope.X)+count {
		graph.Fail("the tape has incomplete reactions")
	}
	dim := len(scope.X)
	dt, start, step, rest := v[0], v[1:][:dim], v[1+dim], v[2+dim:]
	net := graph.Reactions{Rates: rest[:count], Stoichiometry: rest[count:]}
	if maxEvents := index(numbers[0], math.MaxInt32); maxEvents > 0 {
		return wrap(scope.Gillespie(net, start, dt, maxEvents)...)
	}
	return wrap(scope.Langevin(net, start, dt, step)...)
}
