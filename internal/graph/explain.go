package graph

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/motes-mc/motes/internal/csrc"
)

// Explain says why an output of particle i is NaN, or returns "" if none is. It runs the program
// again with every intermediate value kept, and follows the NaN back to where it began.
func (p *Program) Explain(in Inputs, i int) string {
	first := i &^ (csrc.Group - 1)
	group := in
	group.Columns = in.Columns.Slice(first, i+1)
	group.Stream.First += uint64(first)
	c := compile(p.outputs, false)
	m := c.program.newMachine(csrc.Group)
	c.program.run(m, csrc.NewColumns(csrc.Group, len(p.outputs)), &group)
	read := func(n *Node) float64 {
		v, ok := c.values[n]
		switch {
		case !ok: // A simplification passed it by.
			return evaluate(n, &group, i-first)
		case v.place.Space == csrc.Shared:
			return m.Shared[int(v.place.Index)*csrc.Slot]
		case v.place.Space == csrc.Input:
			return in.Columns.Column(int(v.place.Index))[i]
		}
		return m.Registers[int(v.place.Index)*csrc.Group+i-first]
	}
	for _, output := range p.outputs {
		if math.IsNaN(read(output)) {
			return trace(output, read)
		}
	}
	return ""
}

func evaluate(n *Node, in *Inputs, i int) float64 {
	result := csrc.NewColumns(csrc.Group, 1)
	compile([]*Node{n}, true).program.Run(result, in)
	return result.Data[i]
}

func trace(n *Node, read func(*Node) float64) string {
	isNaN := func(n *Node) bool { return math.IsNaN(read(n)) }
	context := ""
	for {
		suspects := n.args
		switch {
		case n.rule != nil && !isNaN(n.rule.shown):
			return fmt.Sprintf("%s is %v; it must %s", n.name, read(n.rule.shown), n.rule.must)
		case n.rule != nil:
			context, suspects = n.name+" is NaN, because ", []*Node{n.rule.shown}
		case n.op == "where" && read(n.args[0]) == 0:
			suspects = n.args[2:]
		case n.op == opConstant:
			return context + "the model holds a constant NaN"
		case len(n.args) == 0:
			return context + n.name + " is NaN"
		}
		k := slices.IndexFunc(suspects, isNaN)
		if k < 0 {
			var values []string
			for _, arg := range n.args {
				values = append(values, fmt.Sprint(read(arg)))
			}
			return fmt.Sprintf("%s%s(%s) is NaN", context, n.op, strings.Join(values, ", "))
		}
		n = suspects[k]
	}
}
