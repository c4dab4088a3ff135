package graph

import (
	"cmp"
	"math"
	"slices"

	"github.com/motes-mc/motes/internal/csrc"
)

// Refinement changes the steps of every loop that follows Brownian motion. It is an input, so that
// all levels run one program and number their other draws alike. The zero value changes nothing.
type Refinement struct {
	// Doublings is how often the number of steps is doubled.
	Doublings int
	// Paired makes each increment the sum of the two that one more doubling would draw.
	Paired bool
}

// stepFactor is the parameter that holds 2^Doublings.
const stepFactor = -1

func (r Refinement) factor() float64 { return math.Ldexp(1, r.Doublings) }

// IsRefinable reports whether a Refinement changes the program.
func (p *Program) IsRefinable() bool {
	return slices.ContainsFunc(p.calls, func(c call) bool { return c.paired != nil })
}

// CostAt is Cost under a refinement.
func (p *Program) CostAt(r Refinement) float64 {
	cost := p.cost
	for _, c := range p.calls {
		if c.paired == nil {
			continue
		}
		used := c.loop
		if r.Paired {
			used = c.paired
		}
		cost += c.rounds * (r.factor()*used.roundCost - c.roundCost)
	}
	return cost
}

// pairNormals returns the outputs with each draw of the scope, which must be normal, replaced by
// the standardised sum of two. With m normals in a step, step i takes the loop's draws from i m
// onward, so a body that draws 2 m sees those of two steps of half the length.
func (s *Scope) pairNormals(outputs []*Node) []*Node {
	inside, _ := s.split(outputs)
	normals := slices.DeleteFunc(inside, func(n *Node) bool { return !n.isDraw() })
	slices.SortFunc(normals, func(a, b *Node) int { return cmp.Compare(a.index, b.index) })
	replaced := map[*Node]*Node{}
	for _, first := range normals {
		replaced[first] = Mul(Add(first, Call("draw_normal")), Const(math.Sqrt2/2))
	}
	return s.substitute(outputs, replaced)
}

// pairWith gives a loop the twin that runs in its place when increments are paired. The twin must
// read the same columns.
func (l *loop) pairWith(twin *loop) {
	l.paired, twin.width = twin, l.width
	newPlain := l.newRunner
	l.newRunner = func() runner { return &twinRunner{makers: [2]func() runner{newPlain, twin.newRunner}} }
}

// twinRunner allocates for a loop or its twin only when a run needs it.
type twinRunner struct {
	makers  [2]func() runner
	runners [2]runner
}

func (r *twinRunner) solve(t tile) csrc.Columns {
	k := 0
	if t.in.Refinement.Paired {
		k = 1
	}
	if r.runners[k] == nil {
		r.runners[k] = r.makers[k]()
	}
	return r.runners[k].solve(t)
}
