package graph

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/motes-mc/motes/internal/csrc"
)

// MaxOperations bounds a program, so that one block of particles takes well under a second.
const MaxOperations = 2_000_000

// value is a node after equal ones have been merged.
type value struct {
	node  *Node
	op    string
	args  []*value
	uses  int
	place csrc.Operand
}

// identity is equal for nodes that always have the same result.
type identity struct {
	op    string
	args  [3]*value
	bits  uint64
	index int64
}

type compiler struct {
	program *Program
	// Without reuse, every node keeps its result, for an explanation to read.
	reuse  bool
	values map[*Node]*value
	known  map[identity]*value
	order  []*value
	free   []int32
}

// Compile returns the program that computes the outputs. Each draw in it gets its own stream,
// numbered in the order in which the draws were made.
func Compile(outputs []*Node) (program *Program, err error) {
	err = Build(func() { program = compile(outputs, nil, true).program })
	return program, err
}

// compile takes, for the body of a loop, the column that stands for each of some nodes.
func compile(outputs []*Node, bound map[*Node]*Node, reuse bool) *compiler {
	p := &Program{outputs: outputs, bound: bound}
	p.verbose = sync.OnceValue(func() *compiler { return compile(outputs, bound, false) })
	c := &compiler{program: p, reuse: reuse, values: map[*Node]*value{}, known: map[identity]*value{}}
	walk(outputs, func(n *Node) []*Node { return cmp.Or(bound[n], n).args }, c.merge)
	if len(c.order) > MaxOperations {
		Fail("the model has %d operations, and the limit is %d", len(c.order), MaxOperations)
	}
	results := make([]*value, len(outputs))
	for j, output := range outputs {
		results[j] = c.values[output]
		results[j].uses++
	}
	if reuse {
		c.fuse()
	}
	c.emitShared(perRun)
	c.program.stepStart = c.program.code.Len()
	c.emitShared(perStep)
	c.program.sharedEnd = c.program.code.Len()
	c.emitPerParticle(results)
	c.emitOutputs(results)
	return c
}

func (c *compiler) merge(n *Node) {
	if column := c.program.bound[n]; column != nil {
		c.merge(column)
		c.values[n] = c.values[column]
		return
	}
	if n.op == opVariable {
		Fail("a value from inside the function of an ode or sde is used outside it")
	}
	if n.op == "require" && c.needsNoCheck(n) {
		c.values[n] = c.values[n.args[0]]
		return
	}
	id := identity{op: n.op, bits: math.Float64bits(n.value), index: n.index}
	args := make([]*value, len(n.args))
	for k, arg := range n.args {
		args[k] = c.values[arg]
	}
	copy(id.args[:], args) // A loop has more, and its index tells it apart.
	if c.known[id] == nil {
		v := &value{node: n, op: n.op, args: args}
		for _, arg := range v.args {
			arg.uses++
		}
		c.known[id] = v
		c.order = append(c.order, v)
	}
	c.values[n] = c.known[id]
}

func (c *compiler) needsNoCheck(requirement *Node) bool {
	if rule := requirement.rule; rule != nil && rule.advisory && requirement.level == perParticle && c.reuse {
		return true
	}
	return Is(requirement.args[1], math.Inf(-1)) && Is(requirement.args[2], math.Inf(1))
}

// fusions are the primitives that apply one operation and then a commutative one.
var fusions = map[[2]string]string{
	{"multiply", "add"}: "multiply_add", {"subtract", "add"}: "subtract_add", {"subtract", "multiply"}: "subtract_multiply",
}

// fuse joins an operation to the only one that uses it, which saves a pass. Both roundings stay.
func (c *compiler) fuse() {
	for _, v := range c.order {
		for k := 0; len(v.args) == 2 && k < 2; k++ {
			inner, other := v.args[1-k], v.args[k]
			if fused := fusions[[2]string{inner.op, v.op}]; fused != "" && inner.uses == 1 && inner.node.level == v.node.level {
				v.op, v.args = fused, []*value{inner.args[0], inner.args[1], other}
				inner.uses = 0
			}
		}
	}
}

func placesOf(values []*value) []csrc.Operand {
	places := make([]csrc.Operand, len(values))
	for k, v := range values {
		places[k] = v.place
	}
	return places
}

func (c *compiler) emit(v *value, number int) {
	c.program.code.Append(csrc.Ops[v.op], number, v.place, placesOf(v.args)...)
}

// emitLoop places all of a loop's results at once. They are not its arguments' registers, which
// the loop may read to the end.
func (c *compiler) emitLoop(v *value, number int) {
	p, l := c.program, v.node.loop
	results := make([]csrc.Operand, l.dim)
	for j := range results {
		results[j] = c.allocate()
	}
	for j, place := range results {
		if result := c.known[identity{op: opResult, args: [3]*value{v}, index: int64(j)}]; result != nil {
			result.place = place
		} else if c.reuse {
			c.free = append(c.free, place.Index)
		}
	}
	c.release(v.args)
	p.calls = append(p.calls, call{l, p.code.Len(), number, placesOf(v.args), results})
	p.cost += l.rounds * l.roundCost
}

func (c *compiler) emitShared(when level) {
	p := c.program
	for _, v := range c.order {
		if v.node.level != when || v.uses == 0 {
			continue
		}
		v.place = csrc.Operand{Space: csrc.Shared, Index: int32(p.code.Size(csrc.Shared))}
		if len(v.args) > 0 {
			c.emit(v, 0)
			continue
		}
		slot := len(p.scalars)
		p.scalars = append(p.scalars, v.node.value)
		p.code.Append(csrc.Ops["scalar"], slot, v.place)
		switch v.op {
		case opParameter:
			p.parameters = append(p.parameters, binding{slot, int(v.node.index)})
		case opStepInput:
			p.stepInputs = append(p.stepInputs, binding{slot, int(v.node.index)})
		}
	}
}

func (c *compiler) emitPerParticle(results []*value) {
	draws := slices.DeleteFunc(slices.Clone(c.order), func(v *value) bool { return !v.node.isDraw() })
	slices.SortFunc(draws, func(a, b *value) int { return cmp.Compare(a.node.index, b.node.index) })
	numbers := map[*value]int{}
	for number, draw := range draws {
		numbers[draw] = number
	}
	c.program.draws = len(draws)
	outputOf := map[*value]int32{}
	for j, v := range results {
		outputOf[v] = int32(j)
	}
	for _, v := range c.order {
		switch {
		case v.node.level != perParticle || v.uses == 0 || v.op == opResult:
		case v.op == opLoop:
			c.emitLoop(v, numbers[v])
		case v.op == opColumn:
			v.place = csrc.Operand{Space: csrc.Input, Index: int32(v.node.index)}
		case v.node.isDraw(): // A sampler reads its arguments again after it has begun to write.
			v.place = c.allocate()
			c.release(v.args)
			c.emit(v, numbers[v])
		default:
			c.release(v.args)
			if j, ok := outputOf[v]; ok && c.reuse && !c.stillReads(j) {
				v.place = csrc.Operand{Space: csrc.Output, Index: j}
			} else {
				v.place = c.allocate()
			}
			c.emit(v, 0)
		}
		if v.node.level == perParticle {
			c.program.cost += cost(v.op)
		}
	}
}

// stillReads reports whether input column j is needed later. Output j may be the same memory,
// except in the body of a loop.
func (c *compiler) stillReads(j int32) bool {
	column := c.known[identity{op: opColumn, index: int64(j)}]
	return c.program.bound == nil && column != nil && column.uses > 0
}

// emitOutputs writes the outputs that are not yet in place, after reading the last inputs.
func (c *compiler) emitOutputs(results []*value) {
	code, copyOp := &c.program.code, csrc.Ops["copy"]
	for _, v := range results {
		if v.place.Space == csrc.Input && c.program.bound == nil {
			column := v.place
			v.place = c.allocate()
			code.Append(copyOp, 0, v.place, column)
		}
	}
	for j, v := range results {
		if output := (csrc.Operand{Space: csrc.Output, Index: int32(j)}); v.place != output {
			code.Append(copyOp, 0, output, v.place)
		}
	}
}

func (c *compiler) allocate() csrc.Operand {
	index := int32(c.program.registers)
	if last := len(c.free) - 1; last >= 0 {
		index, c.free = c.free[last], c.free[:last]
	} else {
		c.program.registers++
	}
	return csrc.Operand{Space: csrc.Register, Index: index}
}

func (c *compiler) release(args []*value) {
	for _, arg := range args {
		if arg.node.level < perParticle {
			continue
		}
		if arg.uses--; arg.uses == 0 && c.reuse && arg.place.Space == csrc.Register {
			c.free = append(c.free, arg.place.Index)
		}
	}
}

// cost is a rough time in nanoseconds for one particle. It only sizes the threads' tasks.
func cost(op string) float64 {
	switch op {
	case "draw_gamma", "draw_log_gamma", "draw_poisson", "draw_binomial", "ndtri_exp":
		return 8
	case "draw_normal", "power", "gammaln", "factorial_rest", "deviance", "erf", "erfc", "log_ndtr":
		return 2
	case "draw_uniform", "poisson_log_mass", "exp", "expm1", "log", "log1p", "sin", "cos", "arctan2", "divide", "sqrt", "fmod":
		return 0.8
	}
	return 0.1
}
