package expr

import (
	"cmp"
	"slices"

	"github.com/motes-mc/motes/internal/graph"
)

// ReactionOptions control Reactions. The zero value simulates exactly.
type ReactionOptions struct {
	// Step, if not 0, selects the chemical Langevin approximation, in steps as in SDE. A count may
	// then fall below zero. The rates see it as zero, and a negative rate counts as zero except at a
	// start of whole numbers.
	Step float64
	// MaxEvents bounds the reactions of one particle in an exact simulation. It defaults to 100,000.
	MaxEvents int
}

// Reactions returns a draw of the counts x after the time dt, by Gillespie's direct method.
// Reaction r happens at rates(x)[r], and adds stoichiometry[j][r] to component j. The rates may
// depend on the elapsed time only under a Step. A particle that explodes fails as in ODE.
func Reactions(rates Field, stoichiometry [][]float64, x []Value, dt Value, options ReactionOptions) []Value {
	scope := graph.NewScope(len(x))
	net := graph.Reactions{Rates: rates.in(scope)}
	if len(stoichiometry) != len(x) || slices.ContainsFunc(stoichiometry, func(row []float64) bool { return len(row) != len(net.Rates) }) {
		graph.Fail("reactions: the stoichiometry needs a row for each of %d components and a column for each of %d rates", len(x), len(net.Rates))
	}
	for _, change := range slices.Concat(stoichiometry...) {
		net.Stoichiometry = append(net.Stoichiometry, Const(change))
	}
	if options.Step != 0 {
		return scope.Langevin(net, x, dt, Const(options.Step))
	}
	return scope.Gillespie(net, x, dt, cmp.Or(options.MaxEvents, 100_000))
}
