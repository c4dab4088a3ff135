package graph

import (
	"fmt"
	"math"
	"slices"

	"github.com/motes-mc/motes/internal/csrc"
)

// iterate returns the state of each particle after it has replaced the variables by next, from the
// given start, until the last variable is zero. Draws inside the scope are new in each round.
// A particle fails if it overflows or is still running after limit rounds.
func (s *Scope) iterate(name string, variables, start, next []*Node, limit int) []*Node {
	l, captured := s.iteration(name, variables, next, limit)
	return l.results(slices.Concat(start, captured))
}

// iteration returns the loop of iterate, and its arguments after the start.
func (s *Scope) iteration(name string, variables, next []*Node, limit int) (l *loop, captured []*Node) {
	l = &loop{name: name, dim: len(variables), rounds: 10}
	captured = l.bind(s, variables, next)
	l.limit = min(limit, maxRounds(l.body.draws))
	l.budget = fmt.Sprintf("%d steps", l.limit)
	l.roundCost, l.width = l.body.cost+0.2*float64(l.dim), widthFor(l.body.registers+2*l.dim+l.columns)
	l.newRunner = func() runner {
		return &iterator{l, l.body.newMachine(l.width), csrc.NewIteration(l.width, l.dim, l.columns)}
	}
	return l, captured
}

// maxRounds keeps the numbers of a loop's draws within 32 bits.
func maxRounds(draws int) int { return math.MaxUint32 / max(draws, 1) }

type iterator struct {
	*loop
	machine *machine
	table   *csrc.Iteration
}

func (r *iterator) solve(t tile) csrc.Columns {
	r.table.Resize(t.len)
	state := r.table.Inputs()
	t.load(state, 0, t.call.args[:r.dim+r.columns])
	in := t.bodyInputs(state)
	r.body.share(r.machine, &in)
	body := csrc.Body{Code: &r.body.code, Workspace: &r.machine.Workspace, From: r.body.sharedEnd, Stream: in.Stream}
	status, before := csrc.Unfinished, len(t.report.failed)
	for done := 0; status != csrc.Finished && !t.cancelled(); {
		if done == r.limit {
			r.stopAtLimit(t)
			break
		}
		in.firstDraw = uint32(done * r.body.draws)
		r.machine.FirstDraw = in.firstDraw
		part, rounds := body, r.burst(done)
		switch {
		case status == csrc.Trouble:
			r.stopTroubled(t, &in, t.report.failed[before:])
			part.From, rounds = r.body.code.Len(), 1 // The others' results are waiting.
		case len(r.body.calls) > 0: // The kernel cannot run a loop within a loop.
			before = len(t.report.failed)
			r.body.runLoops(&frame{r.machine, r.table.Results(), in, t.report, t.position(0)})
			part.From, rounds = r.body.code.Len(), 1
		}
		rounds, status = r.table.Advance(part, rounds, r.body.draws)
		done += rounds
	}
	return state
}

// stopTroubled stops the particles whose result is not finite. Those in failedWithin were failed
// in this round by a loop in the body.
func (r *iterator) stopTroubled(t tile, in *Inputs, failedWithin []int) {
	state := r.table.Inputs()
	running := state.Column(r.dim - 1)
	for i := range running {
		if running[i] == 0 || isFinite(r.table.Results(), i) || t.cancelled() {
			continue
		}
		overflowed := !t.wasGivenNaN(i) && !slices.Contains(failedWithin, t.position(i)) &&
			(!hasNaN(r.table.Results(), i) || r.body.overflows(*in, i))
		if overflowed {
			t.fail(i)
		}
		t.abandon(state, i, func() string {
			if overflowed {
				return "the " + r.name + " overflowed"
			}
			return "in the " + r.name + ", " + r.body.Explain(*in, i)
		})
		running[i] = 0
	}
}

func (r *iterator) stopAtLimit(t tile) {
	state := r.table.Inputs()
	for i, running := range state.Column(r.dim - 1) {
		if running != 0 {
			t.fail(i)
			t.abandon(state, i, func() string { return "the " + r.name + " needs more than " + r.budget })
		}
	}
}
