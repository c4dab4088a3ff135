package graph

import (
	"math"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/rng"
)

// call is a loop's place in a program: it runs before instruction at.
type call struct {
	*loop
	at, number    int // the number is its place among the draws
	args, results []csrc.Operand
}

// report collects what the loops of one run met, however deeply they are nested.
type report struct {
	failed []int
	// When causes is not nil, each loop says there why it gave the suspect no result.
	suspect int
	causes  map[*loop]string
}

// frame is one block of particles on its way through a program that has loops.
type frame struct {
	machine *machine
	dst     csrc.Columns
	in      Inputs
	report  *report
	first   int // the block's position in the outermost run
}

// runLoops runs a program whose shared values are ready. Registers hold one block, so each block
// goes through all of the program before the next.
func (p *Program) runLoops(whole *frame) {
	m := whole.machine
	for lo := 0; lo < whole.dst.Len; lo += m.Width {
		f, hi := &m.frame, min(lo+m.Width, whole.dst.Len)
		*f = *whole
		f.dst, f.in.Columns, f.first = f.dst.Slice(lo, hi), f.in.Columns.Slice(lo, hi), f.first+lo
		f.in.Stream.First += uint64(lo)
		from := p.sharedEnd
		for k := range p.calls {
			c := &p.calls[k]
			p.code.RunPart(&m.Workspace, from, c.at, f.dst, f.in.Columns, f.in.Stream)
			if from = c.at; !f.call(c, m.runners[k]) {
				return
			}
		}
		p.code.RunPart(&m.Workspace, from, p.code.Len(), f.dst, f.in.Columns, f.in.Stream)
	}
}

// call runs a loop on the block, and returns false if the run was cancelled.
func (f *frame) call(c *call, r runner) bool {
	for lo := 0; lo < f.dst.Len; lo += c.width {
		t := tile{f, c, lo, min(c.width, f.dst.Len-lo)}
		state := r.solve(t)
		if f.cancelled() {
			return false
		}
		for j, place := range c.results {
			copy(t.values(place), state.Data[j*state.Stride:][:csrc.Padded(t.len)])
		}
	}
	return true
}

func (f *frame) cancelled() bool { return f.in.Context != nil && f.in.Context.Err() != nil }

// tile is the particles of a block that a loop takes at once.
type tile struct {
	*frame
	call    *call
	lo, len int
}

// values returns an operand from the tile's first particle onward.
func (t tile) values(place csrc.Operand) []float64 {
	j := int(place.Index)
	switch place.Space {
	case csrc.Shared:
		return t.machine.Shared[j*csrc.Slot:][:csrc.Slot]
	case csrc.Input:
		return t.in.Columns.Data[j*t.in.Columns.Stride+t.lo:]
	case csrc.Output:
		return t.dst.Data[j*t.dst.Stride+t.lo:]
	}
	return t.machine.Registers[j*t.machine.Width+t.lo:]
}

// load copies some arguments to the columns of dst from the given one onward. The padding becomes
// zero, with which no loop takes a round.
func (t tile) load(dst csrc.Columns, column int, args []csrc.Operand) {
	for j, place := range args {
		padded := dst.Data[(column+j)*dst.Stride:][:csrc.Padded(t.len)]
		filled := copy(padded, t.values(place))
		for filled < len(padded) { // A shared value fills only one group.
			filled += copy(padded[filled:], padded[:filled])
		}
		clear(padded[t.len:])
	}
}

// bodyInputs returns what the body runs on. A loop that draws has a key of its own, under which
// its draws are numbered on through the rounds.
func (t tile) bodyInputs(columns csrc.Columns) Inputs {
	in := t.in
	in.Columns, in.firstDraw, in.Failed = columns, 0, nil
	in.Stream.First += uint64(t.lo)
	if t.call.body.draws > 0 {
		in.Stream.Key = rng.Derive(in.Stream.Key, rng.Loop, int(t.in.firstDraw)+t.call.number)
	}
	return in
}

// wasGivenNaN reports whether the trouble of particle i began before the loop.
func (t tile) wasGivenNaN(i int) bool {
	for _, place := range t.call.args {
		at := i
		if place.Space == csrc.Shared {
			at = 0
		}
		if math.IsNaN(t.values(place)[at]) {
			return true
		}
	}
	return false
}

// position returns where particle i is in the outermost run.
func (t tile) position(i int) int { return t.first + t.lo + i }

// fail records that the loop could not finish for particle i, although its input was valid.
func (t tile) fail(i int) { t.report.failed = append(t.report.failed, t.position(i)) }

// abandon gives particle i a state of NaN, and keeps the cause if an explanation wants it.
func (t tile) abandon(state csrc.Columns, i int, cause func() string) {
	if t.report.causes != nil && t.report.suspect == t.position(i) && !t.wasGivenNaN(i) {
		t.report.causes[t.call.loop] = cause()
	}
	for j := range t.call.dim {
		state.Column(j)[i] = math.NaN()
	}
}

// isFinite reports whether every component of particle i is.
func isFinite(columns csrc.Columns, i int) bool {
	for j := range columns.Dim {
		if x := columns.Column(j)[i]; math.IsNaN(x - x) {
			return false
		}
	}
	return true
}

func hasNaN(columns csrc.Columns, i int) bool {
	for j := range columns.Dim {
		if math.IsNaN(columns.Column(j)[i]) {
			return true
		}
	}
	return false
}
