package sinkhorn

import (
	"context"

	"github.com/motes-mc/motes/internal/parallel"
)

// round writes a plan with exact marginals. It shrinks the rows and then the columns that hold too
// much (Altschuler, Weed and Rigollet, 2017), and matches what each then lacks: first along the
// edges, and then by position. From here on, a line's mass is what it has yet to place.
func (s *Solver) round(ctx context.Context, team *parallel.Team, o Options) error {
	rows, columns := &s.rows, &s.columns
	n, m := rows.count(), columns.count()
	if err := rows.each(ctx, team, s.fitRows); err != nil {
		return err
	}
	s.fitColumns()
	negligible := 0.0 // as a share of a row; such entries would only slow the plan's reader
	if !o.Dense {
		negligible = o.Tolerance / float64(rows.Starts[1])
	}
	shares, lacking := columns.scalings, columns.mass
	for i := range n {
		line, least, lack := rows.values(i), negligible*rows.mass[i], rows.mass[i]
		for at, mass := range line {
			j := rows.crossing(i, at)
			if mass = float64(mass * shares[j]); mass > least {
				lack -= mass
				lacking[j] -= mass
			} else {
				mass = 0
			}
			line[at] = mass
		}
		rows.mass[i] = lack
		s.plan.Repaired += max(lack, 0)
	}
	for i := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		for at, mass := range rows.values(i) {
			j := rows.crossing(i, at)
			if j >= m {
				break
			}
			if !o.Dense && rows.mass[i] > 0 && lacking[j] > 0 { // The nearest come first.
				mass += s.take(i, j)
			}
			if mass > 0 {
				s.place(i, j, mass)
			}
		}
	}
	if err := s.matchLeftovers(ctx); err != nil {
		return err
	}
	s.plan.Cost = s.unshrunk(s.plan.Cost) * rows.total
	s.plan.Repaired *= rows.total
	return nil
}

func (s *side) values(i int) []float64 { return s.Values[s.Starts[i]:s.Starts[i+1]] }

// fitRows turns the rows' values into masses that sum to no more than each row has.
func (s *Solver) fitRows(_, lo, hi int) {
	rows, scalings := &s.rows, s.columns.scalings
	for i := lo; i < hi; i++ {
		line, sum := rows.values(i), 0.0
		for at := range line {
			line[at] = float64(line[at] * scalings[rows.crossing(i, at)])
			sum += line[at]
		}
		scaling := rows.scalings[i]
		if scaling*sum > rows.mass[i] {
			scaling = rows.mass[i] / sum
		}
		for at := range line {
			line[at] *= scaling
		}
	}
}

// fitColumns sets each column's scaling to the share of its entries that it has room for.
func (s *Solver) fitColumns() {
	sums := s.columns.scalings
	clear(sums)
	for i := range s.rows.count() {
		for at, mass := range s.rows.values(i) {
			sums[s.rows.crossing(i, at)] += mass
		}
	}
	for j, mass := range s.columns.mass {
		sums[j] = mass / max(sums[j], mass)
	}
}

// take removes as much mass as both a row and a column have left.
func (s *Solver) take(i, j int) float64 {
	mass := min(s.rows.mass[i], s.columns.mass[j])
	s.rows.mass[i] -= mass
	s.columns.mass[j] -= mass
	return mass
}

// place moves mass from row i to column j, using up the points of each line in turn.
func (s *Solver) place(i, j int, mass float64) {
	rows, columns := &s.rows, &s.columns
	s.plan.Cost += float64(mass * s.cost(i, j))
	for mass > 0 {
		from, to, part := rows.first[i], columns.first[j], mass
		if rows.next[from] != none {
			part = min(part, rows.weights[from])
		}
		if columns.next[to] != none {
			part = min(part, columns.weights[to])
		}
		s.plan.add(from, to, part*rows.total)
		rows.spend(i, from, part)
		columns.spend(j, to, part)
		mass -= part
	}
}

// spend never leaves a line's last point, which therefore takes up the rounding errors.
func (s *side) spend(line int, point int32, mass float64) {
	if next := s.next[point]; next != none {
		if s.weights[point] -= mass; s.weights[point] <= 0 {
			s.first[line] = next
		}
	}
}

func (p *Plan) add(row, column int32, mass float64) {
	if mass > 0 {
		p.Rows, p.Columns, p.Mass = append(p.Rows, row), append(p.Columns, column), append(p.Mass, mass)
	}
}
