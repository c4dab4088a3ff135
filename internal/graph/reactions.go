package graph

import (
	"fmt"
	"math"
	"slices"
)

// Reactions is a network of reactions among the variables of a Scope.
type Reactions struct {
	Rates []*Node
	// Stoichiometry has a row for each component and a column for each reaction, row after row.
	Stoichiometry []*Node
}

// Gillespie returns an exact draw of the state after the duration, by the direct method. A particle
// fails if a rate overflows or it needs more than maxEvents reactions.
func (s *Scope) Gillespie(net Reactions, start []*Node, duration *Node, maxEvents int) []*Node {
	s.checkNetwork(net)
	if most := maxRounds(2) - 1; maxEvents < 1 || maxEvents > most {
		Fail("reactions: max_events is %d; it must be from 1 to %d", maxEvents, most)
	}
	if inside, _ := s.split(net.Rates); slices.Contains(inside, s.Time) {
		Fail("reactions: the rates change with time, and exact simulation needs them fixed between events; give a step")
	}
	start, duration = s.checkStart("reactions", start), checkDuration("reactions", duration)
	total, edges := zero, make([]*Node, len(net.Rates))
	for r, rate := range net.Rates {
		total = Add(total, checkRate(r, rate, rate))
		edges[r] = total
	}
	// Comparing hazards, and not times, needs no division by a total that may be zero.
	hazard := Neg(log(Call("draw_uniform")))
	fires := less(hazard, Mul(total, Sub(duration, s.Time)))
	next := net.apply(s.X, pick(Where(fires, Mul(Call("draw_uniform"), total), total), edges))
	for j, x := range next {
		if slices.ContainsFunc(net.row(j), mayBeNegative) {
			next[j] = Require(x, 0, math.Inf(1), x, fmt.Sprintf("component %d of x", j),
				"not be negative, so a reaction needs a rate of zero when it lacks what it uses up")
		}
	}
	next = append(next, Where(fires, Add(s.Time, Div(hazard, total)), duration), fires)
	// The last round finds that no further event falls within the duration.
	l, captured := s.iteration(networkName, slices.Concat(s.X, []*Node{s.Time, variable()}), next, maxEvents+1)
	l.budget = fmt.Sprintf("max_events = %d events", maxEvents)
	return l.results(slices.Concat(start, []*Node{zero, less(zero, duration)}, captured))[:len(s.X)]
}

// pick returns 1 for the first of the rising edges that is above the target, and 0 for the others.
func pick(target *Node, edges []*Node) []*Node {
	chosen, before := make([]*Node, len(edges)), zero
	for r, edge := range edges {
		reached := less(target, edge)
		chosen[r], before = Sub(reached, before), reached
	}
	return chosen
}

// Langevin returns the chemical Langevin approximation to Gillespie, in steps as in SDE. Each
// reaction has a Brownian motion of its own, so the covariance needs no factorisation.
//
// A count may fall below zero, since clipping it would break conservation laws. The rates then see
// it as zero. A negative rate, such as x (x - 1) between 0 and 1, counts as zero too, except at a
// start of whole numbers, where the approximation cannot be to blame.
func (s *Scope) Langevin(net Reactions, start []*Node, duration, step *Node) []*Node {
	s.checkNetwork(net)
	clipped, exact := map[*Node]*Node{}, one
	for j, x := range s.checkStart("reactions", start) {
		if slices.ContainsFunc(net.row(j), func(change *Node) bool { return !Is(change, 0) }) {
			clipped[s.X[j]] = Call("maximum", s.X[j], zero)
			// The bound keeps out a state that has blown up, since every large float is whole.
			exact = Mul(exact, Call("equal", x, Call("floor", Call("minimum", Call("absolute", x), Const(1e12)))))
		}
	}
	lowest := Neg(Mul(exact, Call("equal", s.Time, zero)))
	return s.diffuse(scheme{"reactions", networkName, step, len(net.Rates), func(h, _ *Node) []*Node {
		events := s.substitute(net.Rates, clipped)
		for r, rate := range events {
			mean := Mul(checkRate(r, Call("maximum", rate, lowest), rate), h)
			events[r] = Add(mean, Mul(sqrt(mean), Call("draw_normal")))
		}
		return net.apply(s.X, events)
	}}, start, duration)
}

const networkName = "reaction network"

func (s *Scope) checkNetwork(net Reactions) {
	if len(net.Rates) == 0 {
		Fail("reactions: there are no rates")
	}
	s.checkField("reactions: the function of the rates", net.Rates, len(net.Rates))
	if len(net.Stoichiometry) != len(s.X)*len(net.Rates) {
		Fail("reactions: the stoichiometry has %d entries, and needs a row for each of %d components and a column for each of %d rates",
			len(net.Stoichiometry), len(s.X), len(net.Rates))
	}
	s.checkField("reactions: the stoichiometry", net.Stoichiometry, len(net.Stoichiometry))
}

func checkRate(r int, used, shown *Node) *Node {
	return Require(used, 0, math.MaxFloat64, shown, fmt.Sprintf("the rate of reaction %d", r), "be finite and not negative")
}

func mayBeNegative(n *Node) bool { return n.op != opConstant || n.value < 0 }

func (net Reactions) row(j int) []*Node { return net.Stoichiometry[j*len(net.Rates):][:len(net.Rates)] }

// apply returns the state after each reaction has happened the given number of times.
func (net Reactions) apply(x, events []*Node) []*Node {
	next := make([]*Node, len(x))
	for j := range x {
		next[j] = Add(x[j], Dot(net.row(j), events))
	}
	return next
}
