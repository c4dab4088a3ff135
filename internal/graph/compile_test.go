package graph

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

func mustCompile(t testkit.T, outputs ...*Node) *Program {
	program, err := Compile(outputs)
	testkit.OK(t, err)
	return program
}

// randomInputs has two of each kind of input, and the given columns.
func randomInputs(random *rand.Rand, n, dim int) Inputs {
	in := Inputs{
		Parameters: []float64{random.NormFloat64(), 2}, Clock: [3]float64{random.NormFloat64()},
		Covariates: []float64{random.NormFloat64()}, Observed: []float64{random.NormFloat64()},
		Columns: csrc.NewColumns(n, dim), Stream: csrc.Stream{Key: random.Uint64()},
	}
	for i := range in.Columns.Data {
		in.Columns.Data[i] = random.NormFloat64()
	}
	return in
}

// Sums and products come often, so that some are fused.
var someOps = []string{
	"add", "add", "add", "multiply", "multiply", "multiply", "subtract", "divide", "negative", "sin", "maximum",
	"less", "where", "draw_normal", "draw_uniform", "draw_poisson", "draw_gamma",
}

func randomGraph(random *rand.Rand, size, dim int) (outputs []*Node) {
	nodes := append(Columns(dim, "x"), Const(0.5), Const(0.5), Const(-3), Parameter(0, "a"), Parameter(1, "b"),
		StepInput(0, "t"), StepInput(3, "u"), StepInput(4, "y"))
	pick := func() *Node { return nodes[len(nodes)-1-random.IntN(1+random.IntN(len(nodes)))] }
	for range size {
		op := someOps[random.IntN(len(someOps))]
		args := []*Node{pick(), pick(), pick()}[:csrc.Ops[op].Arity]
		nodes = append(nodes, primitive(op, args...))
		switch random.IntN(8) {
		case 0: // The twin is to be merged, unless it is a draw.
			nodes = append(nodes, primitive(op, args...))
		case 1:
			nodes = append(nodes, Named(pick(), "named"))
		}
	}
	for range dim {
		outputs = append(outputs, pick())
	}
	return outputs
}

// plainly gives every node an array of its own, and merges, hoists and reuses nothing.
func plainly(outputs []*Node, in *Inputs) (results []float64) {
	var draws []int64
	walk(outputs, arguments, func(n *Node) {
		if n.isDraw() {
			draws = append(draws, n.index)
		}
	})
	slices.Sort(draws)
	size, values := in.Columns.Stride, map[*Node][]float64{}
	steps := slices.Concat(in.Clock[:], in.Covariates, in.Observed)
	walk(outputs, arguments, func(n *Node) {
		switch n.op {
		case opConstant:
			values[n] = slices.Repeat([]float64{n.value}, size)
		case opParameter:
			values[n] = slices.Repeat(in.Parameters[n.index:][:1], size)
		case opStepInput:
			values[n] = slices.Repeat(steps[n.index:][:1], size)
		case opColumn:
			values[n] = in.Columns.Data[int(n.index)*size:][:size]
		default:
			var args [][]float64
			for _, arg := range n.args {
				args = append(args, values[arg])
			}
			values[n] = make([]float64, size)
			csrc.Ops[n.op].Apply(values[n], in.Stream, uint32(slices.Index(draws, n.index)), args...)
		}
	})
	for _, output := range outputs {
		results = append(results, values[output][:in.Columns.Len]...)
	}
	return results
}

func flat(columns csrc.Columns) (values []float64) {
	for j := range columns.Dim {
		values = append(values, columns.Column(j)...)
	}
	return values
}

func TestProgramsMatchAPlainEvaluator(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		random := testkit.Rand(t)
		testkit.EachInstructionSet(t, func(name string) {
			n, dim := 1+random.IntN(600), 1+random.IntN(30)
			outputs := randomGraph(random, random.IntN(200), dim)
			program, in := mustCompile(t, outputs...), randomInputs(random, n, dim)
			// One input changes between runs, to catch a shared value that is kept too long.
			for _, input := range []*float64{new(0.0), &in.Clock[0], &in.Parameters[0], &in.Observed[0], &in.Covariates[0]} {
				*input++
				dst := csrc.NewColumns(n, dim)
				program.Run(dst, &in)
				testkit.SameBits(t, name, flat(dst), plainly(outputs, &in))
			}
			want := plainly(outputs, &in)
			program.Run(in.Columns, &in)
			testkit.SameBits(t, name+" in place", flat(in.Columns), want)
		})
	})
}

func TestColumnsSwapInPlace(t *testing.T) {
	x, in := Columns(3, "x"), Inputs{Columns: csrc.NewColumns(1, 3)}
	in.Columns.FromRows([]float64{1, 2, 3})
	mustCompile(t, x[1], x[0], x[0]).Run(in.Columns, &in)
	testkit.SameBits(t, "the columns", flat(in.Columns), []float64{2, 1, 1})
}

func TestLongChainNeedsFewRegisters(t *testing.T) {
	x := Call("floor", Call("draw_uniform"))
	for range 50_000 {
		x = Add(x, one)
	}
	program := mustCompile(t, x)
	testkit.SameBits(t, "the sum", program.Evaluate(&Inputs{}), []float64{50_000})
	if registers := program.code.Size(csrc.Register); registers > 2 {
		t.Errorf("the chain uses %d registers", registers)
	}
}

func TestSimplifyingKeepsTheValue(t *testing.T) {
	x := Columns(2, "x")
	operands := []*Node{x[0], primitive("exp", x[1]), primitive("negative", x[1])}
	for _, value := range []float64{0, 1, 0.5, 2, 3, 4, -0.5, -1, -2} {
		operands = append(operands, Const(value))
	}
	in := randomInputs(rand.New(rand.NewPCG(1, 0)), csrc.Group, 2)
	for _, op := range []string{"negative", "log", "sqrt", "add", "subtract", "multiply", "divide", "power", "where"} {
		for k := range len(operands) * len(operands) {
			args := []*Node{operands[k%len(operands)], operands[k/len(operands)], x[1]}[:csrc.Ops[op].Arity]
			got := plainly([]*Node{Call(op, args...)}, &in)
			for i, want := range plainly([]*Node{primitive(op, args...)}, &in) {
				if !testkit.Same(got[i], want) {
					testkit.Near(t, fmt.Sprintf("%s on operands %d", op, k), got[i], want, 1e-13*math.Abs(want)+1e-15)
				}
			}
		}
	}
}

func TestMisuseIsAnError(t *testing.T) {
	for want, build := range map[string]func(){
		`no function "scalar"`:             func() { Call("scalar") },
		"exp takes 1 arguments, and got 2": func() { Call("exp", one, one) },
		"an argument of add is nil":        func() { Add(one, nil) },
		"has 1 and 0 terms":                func() { Dot([]*Node{one}, nil) },
	} {
		testkit.Fails(t, Build(build), want)
	}
	_, err := Compile([]*Node{nil})
	testkit.Fails(t, err, "is nil")
}
