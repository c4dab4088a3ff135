package graph

import (
	"fmt"
	"slices"
)

// maxSubsteps bounds the steps of one call of an SDE.
const maxSubsteps = 10_000_000

// SDE is dX = Drift dTime + Diffusion dW, in the variables of a Scope.
type SDE struct {
	Drift []*Node
	// Diffusion is a matrix of Noises columns, row after row. If Noises is 0, it has one value for
	// each component, and each has a Brownian motion of its own.
	Diffusion []*Node
	Noises    int
	Step      *Node
	// Adaptive, if set, has the drift of each step integrated as an ODE, in place of Euler's rule.
	Adaptive *Accuracy
}

// SDE returns the Euler-Maruyama solution after the duration, which it divides into the fewest
// equal steps that are no longer than e.Step. It fails for a particle as ODE does.
func (s *Scope) SDE(e SDE, start []*Node, duration *Node) []*Node {
	dim := len(s.X)
	if e.Noises < 0 {
		Fail("sde: the number of noises is %d; it must not be negative", e.Noises)
	}
	s.checkField("sde: the drift", e.Drift, dim)
	s.checkField("sde: the diffusion", e.Diffusion, dim*max(e.Noises, 1))
	return s.diffuse(scheme{"sde", "SDE", e.Step, max(dim, e.Noises), func(h, running *Node) []*Node {
		next := make([]*Node, dim)
		if e.Adaptive != nil { // A particle that has stopped integrates over no time.
			next = s.integrate("sde", e.Drift, s.X, s.Time, Mul(h, running), *e.Adaptive)
		} else {
			for j, x := range s.X {
				next[j] = Add(x, Mul(e.Drift[j], h))
			}
		}
		for j, noise := range e.noise(sqrt(h)) {
			next[j] = Add(next[j], noise)
		}
		return next
	}}, start, duration)
}

// scheme is a rule for following Brownian motion in equal steps.
type scheme struct {
	function, name string // for messages about arguments, and about the loop
	step           *Node
	normals        int // the most that a step draws
	// advance returns the state after a step of length h. It draws only normals.
	advance func(h, running *Node) []*Node
}

// diffuse returns the state after the duration, in steps that a Refinement can change.
func (s *Scope) diffuse(rule scheme, start []*Node, duration *Node) []*Node {
	start, duration = s.checkStart(rule.function, start), checkDuration(rule.function, duration)
	limit := min(maxSubsteps, maxRounds(2*rule.normals))
	count := rule.countSteps(duration, limit)
	h := Div(duration, Call("maximum", count, one))

	taken, running := variable(), variable()
	after := Add(taken, one)
	variables := slices.Concat(s.X, []*Node{s.Time, taken, running})
	next := append(rule.advance(h, running), Mul(after, h), after, less(after, count))
	l, captured := s.iteration(rule.name, variables, next, limit)
	twin, _ := s.iteration(rule.name, variables, s.pairNormals(next), limit)
	l.pairWith(twin)
	return l.results(slices.Concat(start, []*Node{zero, zero, less(zero, count)}, captured))[:len(s.X)]
}

// countSteps rounds before it refines, so that the steps of one level halve those of the last.
func (rule scheme) countSteps(duration *Node, limit int) *Node {
	const slack = 1e-6 // A gap between two times is rarely a whole number of steps to the last bit.
	ratio := Div(duration, positive(rule.step, rule.function+": step"))
	factor := Parameter(stepFactor, "the refinement")
	return Require(Mul(Call("ceil", Mul(ratio, Const(1-slack))), factor), 0, float64(limit), Mul(ratio, factor),
		rule.function+": dt / step", fmt.Sprintf("be at most %d", limit))
}

// noise returns Diffusion dW for each component, where each increment has the given sd.
func (e SDE) noise(sd *Node) []*Node {
	normals := make([]*Node, e.Noises)
	for k := range normals {
		normals[k] = Call("draw_normal")
	}
	noise := make([]*Node, len(e.Drift))
	for j := range noise {
		switch {
		case e.Noises > 0:
			noise[j] = Mul(Dot(e.Diffusion[j*e.Noises:][:e.Noises], normals), sd)
		case Is(e.Diffusion[j], 0):
			noise[j] = zero
		default:
			noise[j] = Mul(Mul(e.Diffusion[j], sd), Call("draw_normal"))
		}
	}
	return noise
}
