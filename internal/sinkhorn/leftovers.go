package sinkhorn

import (
	"context"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/kdtree"
)

// leftovers are the lines that still have mass. Rows keep their numbers, and columns follow them.
type leftovers struct {
	lines         []int32
	positions     []float64
	tree          kdtree.Tree
	rows, columns []int32 // stacks of those that wait for a partner
}

// matchLeftovers places all remaining mass, within the smallest cells of a KD-tree over both
// sides first. Without positions, it goes in the order of the lines.
func (s *Solver) matchLeftovers(ctx context.Context) error {
	l, n := &s.leftovers, s.rows.count()
	l.lines, l.rows, l.columns = l.lines[:0], l.rows[:0], l.columns[:0]
	for k, masses := range [][]float64{s.rows.mass, s.columns.mass} {
		for i, mass := range masses {
			if mass > 0 {
				l.lines = append(l.lines, int32(k*n+i))
			}
		}
	}
	if s.problem.Matrix != nil || len(l.lines) == 0 {
		s.wait(l.lines)
		s.matchWaiting(0, 0)
		return nil
	}
	x, y := s.rows.tree.Points, s.columns.tree.Points
	l.positions = resized(l.positions, x.Dim*(n+y.Len))[:0]
	for j := range x.Dim {
		l.positions = append(append(l.positions, x.Column(j)...), y.Column(j)...)
	}
	both := csrc.Columns{Data: l.positions, Len: n + y.Len, Dim: x.Dim, Stride: n + y.Len}
	if err := l.tree.Build(ctx, both, l.lines); err != nil {
		return err
	}
	s.matchCell(l.tree.Root())
	return nil
}

func (s *Solver) matchCell(c kdtree.Cell) {
	l := &s.leftovers
	rows, columns := len(l.rows), len(l.columns)
	if c.IsLeaf() {
		s.wait(l.tree.Order[c.Lo:c.Hi])
	} else {
		left, right := c.Halves()
		s.matchCell(left)
		s.matchCell(right)
	}
	s.matchWaiting(rows, columns)
}

func (s *Solver) wait(lines []int32) {
	l, n := &s.leftovers, int32(s.rows.count())
	for _, line := range lines {
		if line < n {
			l.rows = append(l.rows, line)
		} else {
			l.columns = append(l.columns, line-n)
		}
	}
}

// matchWaiting pairs the lines above the given heights of the stacks, until one side has none.
func (s *Solver) matchWaiting(rows, columns int) {
	l := &s.leftovers
	for len(l.rows) > rows && len(l.columns) > columns {
		i := int(l.rows[len(l.rows)-1])
		j := s.raiseNearest(i, l.columns[max(columns, len(l.columns)-csrc.Octet):])
		s.place(i, j, s.take(i, j))
		if s.rows.mass[i] == 0 {
			l.rows = l.rows[:len(l.rows)-1]
		}
		if s.columns.mass[j] == 0 {
			l.columns = l.columns[:len(l.columns)-1]
		}
	}
}

// raiseNearest moves the column that is cheapest for row i to the end, and returns it.
func (s *Solver) raiseNearest(i int, columns []int32) int {
	last := len(columns) - 1
	least := s.cost(i, int(columns[last]))
	for at, j := range columns[:last] {
		if cost := s.cost(i, int(j)); cost < least {
			least, columns[at], columns[last] = cost, columns[last], j
		}
	}
	return int(columns[last])
}
