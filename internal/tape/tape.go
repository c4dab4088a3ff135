// Package tape replays what Python recorded of a model's method into a graph.
//
// A tape is a list of entries, each written as its word, its number of arguments, and then the
// arguments. An entry adds one item, except "draw" and those of differential equations, which add
// one for each component. Arguments refer to earlier items, except those of "constant", of the
// inputs and of "variables", and the first two of "ode", "sde" and "reactions".
package tape

import (
	"math"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/internal/graph"
)

// Tape is a recorded computation. Its result is its last item.
type Tape struct {
	Words []string
	Code  []float64
}

// Leaves holds the inputs of a tape by word, such as "state" or "parameter".
type Leaves map[string][]expr.Value

// item is a value, or else a law.
type item struct {
	value expr.Value
	law   *dist.Distribution
	scope *graph.Scope // of a time variable
}

// Value replays a tape whose result is a value. Like Law, it fails through graph.Fail.
func (t Tape) Value(leaves Leaves) expr.Value { return values(t.replay(leaves))[0] }

// Law replays a tape whose result is a distribution.
func (t Tape) Law(leaves Leaves) dist.Distribution { return laws(t.replay(leaves))[0] }

func (t Tape) replay(leaves Leaves) (last []item) {
	var items []item
	for code := t.Code; len(code) > 0; {
		if len(code) < 2 {
			graph.Fail("the tape ends inside an entry")
		}
		word, count := t.Words[index(code[0], len(t.Words))], index(code[1], len(code)-1)
		items = append(items, entry(word, code[2:2+count], items, leaves)...)
		code = code[2+count:]
	}
	if len(items) == 0 {
		graph.Fail("the tape is empty")
	}
	return items[len(items)-1:]
}

func index(number float64, length int) int {
	if number != math.Floor(number) || number < 0 || number >= float64(length) {
		graph.Fail("the tape refers to position %v of %d", number, length)
	}
	return int(number)
}

func entry(word string, numbers []float64, items []item, leaves Leaves) []item {
	inputs, isInput := leaves[word]
	switch {
	case word == "constant" && len(numbers) == 1:
		return wrap(expr.Const(numbers[0]))
	case isInput && len(numbers) == 1:
		return wrap(inputs[index(numbers[0], len(inputs))])
	case word == "variables" && len(numbers) == 1:
		return variables(numbers[0])
	case word == "ode" || word == "sde":
		return differential(word, numbers, items)
	case word == "reactions":
		return reactions(numbers, items)
	}
	args := lookUp(numbers, items)
	switch {
	case word == "draw" && len(args) == 1:
		return wrap(laws(args)[0].Draw()...)
	case word == "log_density" && len(args) > 1:
		return wrap(laws(args[:1])[0].LogDensity(values(args[1:])...))
	case word == "joint":
		return []item{{law: new(dist.Joint(laws(args)...))}}
	case word == "sum":
		return wrap(expr.Sum(values(args)...))
	case word == "dot":
		return wrap(expr.Dot(values(args[:len(args)/2]), values(args[len(args)/2:])))
	}
	if law, ok := family(word, values(args)); ok {
		return []item{{law: &law}}
	}
	return wrap(expr.Call(word, values(args)...))
}

func lookUp(numbers []float64, items []item) []item {
	found := make([]item, len(numbers))
	for k, number := range numbers {
		found[k] = items[index(number, len(items))]
	}
	return found
}

func wrap(values ...expr.Value) []item {
	items := make([]item, len(values))
	for k, value := range values {
		items[k].value = value
	}
	return items
}

func values(items []item) []expr.Value {
	result := make([]expr.Value, len(items))
	for k, it := range items {
		if result[k] = it.value; it.value == nil {
			graph.Fail("the tape has a distribution where a value belongs")
		}
	}
	return result
}

func laws(items []item) []dist.Distribution {
	result := make([]dist.Distribution, len(items))
	for k, it := range items {
		if it.law == nil {
			graph.Fail("the tape has a value where a distribution belongs")
		}
		result[k] = *it.law
	}
	return result
}
