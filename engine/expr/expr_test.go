package expr

import (
	"math"
	"testing"

	"github.com/motes-mc/motes/internal/graph"
	"github.com/motes-mc/motes/internal/testkit"
)

func TestBuilders(t *testing.T) {
	a, b, nan := graph.Parameter(0, "a"), graph.Parameter(1, "b"), Const(math.NaN())
	for name, c := range map[string]struct {
		value Value
		want  float64
	}{
		"Add": {Add(a, b), 6}, "Sub": {Sub(a, b), 2}, "Mul": {Mul(a, b), 8}, "Div": {Div(b, a), 0.5},
		"Neg": {Neg(a), -4}, "Pow": {Pow(a, Const(3)), 64}, "Sqrt": {Sqrt(a), 2},
		"Exp": {Exp(Sub(a, a)), 1}, "Log": {Log(Div(a, a)), 0}, "Call": {Call("maximum", a, b), 4},
		"Less": {Less(b, a), 1}, "Equal": {Equal(a, b), 0}, "Less passes NaN on": {Less(a, nan), math.NaN()},
		"Where hides the other NaN": {Where(a, b, nan), 2}, "Where passes NaN on": {Where(nan, a, b), math.NaN()},
		"Sum": {Sum(a, b, a), 10}, "empty Sum": {Sum(), 0}, "Dot": {Dot([]Value{a, b}, []Value{b, b}), 12},
	} {
		program, err := graph.Compile([]Value{c.value})
		testkit.OK(t, err)
		testkit.SameBits(t, name, program.Evaluate(&graph.Inputs{Parameters: []float64{4, 2}}), []float64{c.want})
	}
}
