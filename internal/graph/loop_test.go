package graph

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

var usualAccuracy = Accuracy{Const(1e-6), Const(1e-9), 1000}

// ramp returns inputs whose one column counts the particles from 0.
func ramp(n int) Inputs {
	in := Inputs{Parameters: []float64{0.5}, Columns: csrc.NewColumns(n, 1), Stream: csrc.Stream{Key: 7}}
	for i := range n {
		in.Columns.Data[i] = float64(i)
	}
	return in
}

func TestInvariantsAreComputedBeforeTheLoop(t *testing.T) {
	s := NewScope(1)
	rate := Mul(exp(Column(0, "x")), log(Parameter(0, "a")))
	body := s.ODE([]*Node{Mul(rate, s.X[0])}, []*Node{one}, one, usualAccuracy)[0].args[0].loop.body
	if got := body.code.Len(); got != 1 {
		t.Fatalf("the body has %d instructions, want only the last product", got)
	}
}

func TestLorenzIsRecognisedOnlyWhereItRoundsAlike(t *testing.T) {
	s, forcing := NewScope(5), Parameter(0, "F")
	for name, c := range map[string]struct {
		form func(back, gap, x *Node, d int) *Node
		want bool
	}{
		"usual":          {func(b, g, x *Node, _ int) *Node { return Add(Sub(Mul(b, g), x), forcing) }, true},
		"commuted":       {func(b, g, x *Node, _ int) *Node { return Add(Const(8), Sub(Mul(g, b), x)) }, true},
		"regrouped":      {func(b, g, x *Node, _ int) *Node { return Add(Mul(b, g), Sub(forcing, x)) }, false},
		"uneven forcing": {func(b, g, x *Node, d int) *Node { return Add(Sub(Mul(b, g), x), Const(float64(d+1))) }, false},
		"moving forcing": {func(b, g, x *Node, _ int) *Node { return Add(Sub(Mul(b, g), x), s.Time) }, false},
		"other factor":   {func(_, g, x *Node, _ int) *Node { return Add(Sub(Mul(x, g), x), forcing) }, false},
	} {
		var derivative []*Node
		for d, x := range s.X {
			derivative = append(derivative, c.form(s.X[(d+4)%5], Sub(s.X[(d+1)%5], s.X[(d+3)%5]), x, d))
		}
		if got := s.isLorenz(derivative); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// sumOfDraws adds up normals for as many rounds as given, with some draws in each.
func sumOfDraws(rounds *Node, draws, limit int) *Node {
	s, left := NewScope(1), variable()
	total := s.X[0]
	for range draws {
		total = Add(total, Call("draw_normal"))
	}
	return s.iterate("sum", []*Node{s.X[0], left}, []*Node{zero, rounds}, []*Node{total, Sub(left, one)}, limit)[0]
}

func TestACoarseLoopSeesTheDrawsOfAFineOne(t *testing.T) {
	in := ramp(300)
	fine, coarse := csrc.NewColumns(300, 1), csrc.NewColumns(300, 1)
	mustCompile(t, sumOfDraws(Mul(two, Column(0, "n")), 1, 1000)).Run(fine, &in)
	mustCompile(t, sumOfDraws(Column(0, "n"), 2, 1000)).Run(coarse, &in)
	if fine.Data[299] == 0 || !slices.Equal(fine.Column(0), coarse.Column(0)) {
		t.Fatalf("the sums differ: the last are %v and %v", fine.Data[299], coarse.Data[299])
	}
}

func TestParticlesBeyondTheLimitFail(t *testing.T) {
	var failed []int
	in := ramp(300)
	in.Failed = &failed
	mustCompile(t, sumOfDraws(Column(0, "n"), 1, 297)).Run(in.Columns, &in)
	if !slices.Equal(failed, []int{298, 299}) || slices.IndexFunc(in.Columns.Column(0), math.IsNaN) != 298 {
		t.Fatalf("particles %v failed, and the last results are %v", failed, in.Columns.Column(0)[296:])
	}
}

// countdown is a context that ends after it has been asked some times.
type countdown struct {
	context.Context
	left *int
}

func (c countdown) Err() error {
	if *c.left--; *c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestEndlessLoopsCanBeCancelled(t *testing.T) {
	s := NewScope(1)
	stiff, patient := []*Node{Mul(Const(-1e9), s.X[0])}, Accuracy{Const(1e-6), Const(1e-9), math.MaxInt32}
	for name, output := range map[string]*Node{
		"ODE":    s.ODE(stiff, []*Node{one}, Const(1e3), patient)[0],
		"SDE":    s.SDE(SDE{Drift: []*Node{zero}, Diffusion: []*Node{one}, Step: Const(1e-7)}, []*Node{one}, one)[0],
		"nested": s.SDE(SDE{Drift: stiff, Diffusion: []*Node{one}, Step: one, Adaptive: &patient}, []*Node{one}, Const(1e3))[0],
	} {
		in, left, failed := ramp(1000), 20, []int(nil)
		in.Context, in.Failed = countdown{t.Context(), &left}, &failed
		mustCompile(t, output).Run(in.Columns, &in)
		if left >= 0 || len(failed) > 0 {
			t.Errorf("%s: it ended with %d checks left and %d failures", name, left, len(failed))
		}
	}
}

func TestLoopsDoNotAllocate(t *testing.T) {
	s := NewScope(1)
	e := SDE{Drift: []*Node{Neg(s.X[0])}, Diffusion: []*Node{one}, Step: half, Adaptive: &usualAccuracy}
	program, in := mustCompile(t, s.SDE(e, Columns(1, "x"), one)...), ramp(300)
	m := program.newMachine(csrc.Block)
	if got := testing.AllocsPerRun(5, func() { program.run(m, in.Columns, &in) }); got != 0 {
		t.Fatalf("a run allocates %v times", got)
	}
}

func TestALoopInPlaceReadsItsColumnsFirst(t *testing.T) {
	s, x := NewScope(1), Columns(2, "x")
	doubled := Mul(two, x[0]) // It is written to column 0 before the loop, which reads it there.
	end := s.ODE([]*Node{doubled}, x[1:], one, usualAccuracy)[0]
	in := Inputs{Columns: csrc.NewColumns(600, 2)}
	for i := range 600 {
		in.Columns.Column(0)[i], in.Columns.Column(1)[i] = float64(i), 1
	}
	program, err := Compile([]*Node{doubled, end})
	testkit.OK(t, err)
	program.Run(in.Columns, &in)
	for i, got := range in.Columns.Column(1) {
		if want := float64(2*i + 1); !(math.Abs(got-want) < 1e-12*want) {
			t.Fatalf("particle %d ends at %v, want %v", i, got, want)
		}
	}
}
