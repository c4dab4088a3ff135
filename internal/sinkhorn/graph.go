package sinkhorn

import (
	"context"
	"slices"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/parallel"
)

func wholeOctets(n int) int { return (n + csrc.Octet - 1) &^ (csrc.Octet - 1) }

// connect lays out the matrix twice, by rows and by columns, so that both products are gathers
// that threads can share.
func (s *Solver) connect(ctx context.Context, team *parallel.Team, o Options) error {
	rows, columns := &s.rows, &s.columns
	n, m := rows.count(), columns.count()
	k, width := neighbours(m, o), wholeOctets(m)
	switch {
	case o.Dense:
	case o.Paired:
		width = wholeOctets(k + 1)
	default:
		width = wholeOctets(k)
	}
	rows.space(width)
	rows.Values = resized(rows.Values, n*width)

	// The columns are not needed once the plan is written, so the two share their memory.
	// Padding adds less than an octet to each column, and the repair two entries for each point.
	room := n*width + csrc.Octet*m + 2*len(rows.weights) + 2*len(columns.weights)
	s.plan.Rows, s.plan.Columns = resized(s.plan.Rows, room)[:0], resized(s.plan.Columns, room)[:0]
	s.plan.Mass = resized(s.plan.Mass, room)[:0]
	columns.Values = s.plan.Mass[:room]
	if o.Dense {
		rows.Across, columns.Across = nil, nil
		columns.space(wholeOctets(n))
		return nil
	}
	rows.Across, columns.Across = filled(rows.Across, n*width, int32(m)), s.plan.Columns[:room]
	if err := columns.tree.Neighbours(ctx, team, rows.Across, k, width, &rows.tree); err != nil {
		return err
	}
	if o.Paired {
		s.addPairs(k, width)
	}
	s.transpose(width)
	return nil
}

// space gives every line the same width.
func (s *side) space(width int) {
	s.Starts = resized(s.Starts, s.count()+1)
	for i := range s.Starts {
		s.Starts[i] = int64(i * width)
	}
}

func (s *Solver) addPairs(k, width int) {
	for i, point := range s.rows.first {
		if int(point) >= len(s.columns.line) {
			continue
		}
		edges := s.rows.Across[i*width:][:width]
		if partner := s.columns.line[point]; partner != none && !slices.Contains(edges[:k], partner) {
			edges[k] = partner
		}
	}
}

func (s *Solver) transpose(width int) {
	rows, columns := &s.rows, &s.columns
	n, m := rows.count(), columns.count()
	// ends[j] is first the size of column j, and then where its next edge goes.
	starts := filled(columns.Starts, m+2, 0)
	ends := starts[1:]
	for _, j := range rows.Across {
		ends[j]++
	}
	var start int64
	for j, size := range ends[:m] {
		ends[j] = start
		start += int64(wholeOctets(int(size)))
	}
	across := columns.Across
	for i := range n {
		for _, j := range rows.Across[i*width:][:width] {
			if int(j) < m {
				across[ends[j]] = int32(i)
				ends[j]++
			}
		}
	}
	for j := range m {
		for ; ends[j]%csrc.Octet != 0; ends[j]++ {
			across[ends[j]] = int32(n)
		}
	}
	columns.Starts = starts[:m+1]
}

// chunk is the number of lines in one task: fewer when they are long, so that threads have enough
// to share and an interrupt is seen soon.
func (s *side) chunk() int {
	width := int(s.Starts[s.count()])/s.count() + 1
	return min(csrc.Padded(1+(1<<15)/width), csrc.Block)
}

// each runs f on every chunk of lines [lo, hi).
func (s *side) each(ctx context.Context, team *parallel.Team, f func(chunk, lo, hi int)) error {
	n, size := s.count(), s.chunk()
	return team.For(ctx, (n+size-1)/size, func(_, i int) error {
		f(i, i*size, min(n, (i+1)*size))
		return nil
	})
}
