// Package kdtree orders points so that neighbours lie together, and finds nearest neighbours.
package kdtree

import (
	"context"
	"slices"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/parallel"
)

// Tree is a balanced KD-tree. The zero value is ready, and Build reuses its buffers.
type Tree struct {
	// Points are in the tree's order, followed by at least one copy of the last as padding.
	Points csrc.Columns
	// Order gives the index that each point had in the input.
	Order []int32

	boxes []float64 // the low and high end of each component, for each node in preorder
	keys  []float64
}

// Cell is a node of a tree, which holds its points [Lo, Hi).
type Cell struct{ Lo, Hi, node int }

// Root is the cell of all points.
func (t *Tree) Root() Cell { return Cell{Hi: len(t.Order)} }

// IsLeaf reports whether the cell has no halves.
func (c Cell) IsLeaf() bool { return c.Hi-c.Lo <= csrc.Octet }

// Halves splits a cell between whole leaves, as the search kernel expects.
func (c Cell) Halves() (left, right Cell) {
	leaves := (c.Hi - c.Lo + csrc.Octet - 1) / csrc.Octet / 2
	middle := c.Lo + leaves*csrc.Octet
	return Cell{c.Lo, middle, c.node + 1}, Cell{middle, c.Hi, c.node + 2*leaves}
}

// Build makes the tree of the chosen points, which are finite and at least one.
func (t *Tree) Build(ctx context.Context, points csrc.Columns, chosen []int32) error {
	n, dim, stride := len(chosen), points.Dim, csrc.Padded(len(chosen)+1)
	t.Order = append(t.Order[:0], chosen...)
	t.keys = resized(t.keys, n)
	t.boxes = resized(t.boxes, 4*dim*(n/csrc.Octet+1))
	if err := t.split(ctx, points, t.Root()); err != nil {
		return err
	}
	t.Points = csrc.Columns{Data: resized(t.Points.Data, dim*stride), Len: n, Dim: dim, Stride: stride}
	for j := range dim {
		from, to := points.Column(j), t.Points.Data[j*stride:][:stride]
		for i := range to {
			to[i] = from[t.Order[min(i, n-1)]]
		}
	}
	return nil
}

// Scale multiplies every coordinate by a positive factor.
func (t *Tree) Scale(factor float64) {
	for _, values := range [][]float64{t.Points.Data, t.boxes} {
		for i := range values {
			values[i] *= factor
		}
	}
}

func resized(values []float64, n int) []float64 { return slices.Grow(values[:0], n)[:n] }

func (t *Tree) split(ctx context.Context, points csrc.Columns, c Cell) error {
	order, keys := t.Order[c.Lo:c.Hi], t.keys[c.Lo:c.Hi]
	if len(order) > 4096 && ctx.Err() != nil {
		return ctx.Err()
	}
	box, widest := t.boxes[2*points.Dim*c.node:], 0
	for j := range points.Dim {
		box[2*j], box[2*j+1] = extent(points.Column(j), order)
		if box[2*j+1]-box[2*j] > box[2*widest+1]-box[2*widest] {
			widest = j
		}
	}
	if c.IsLeaf() {
		return nil
	}
	column := points.Column(widest)
	for i, index := range order {
		keys[i] = column[index]
	}
	left, right := c.Halves()
	selectSmallest(keys, order, left.Hi-left.Lo)
	if err := t.split(ctx, points, left); err != nil {
		return err
	}
	return t.split(ctx, points, right)
}

func extent(column []float64, order []int32) (low, high float64) {
	low, high = column[order[0]], column[order[0]]
	for _, index := range order[1:] {
		x := column[index]
		if x < low {
			low = x
		}
		if x > high {
			high = x
		}
	}
	return low, high
}

// Neighbours writes the positions in t of the k nearest points to each point of queries, the
// nearest first, in rows width apart. Squared distances must be finite, and those within a
// relative 2^-51 times the number of points count as ties.
func (t *Tree) Neighbours(ctx context.Context, team *parallel.Team, found []int32, k, width int, queries *Tree) error {
	const chunk = 4 * csrc.Group
	n, room := queries.Points.Len, k*csrc.Octet
	scratch := make([][]float64, team.Size())
	return team.For(ctx, (n+chunk-1)/chunk, func(worker, i int) error {
		if scratch[worker] == nil {
			scratch[worker] = csrc.Aligned(room)
		}
		part := queries.Points.Slice(i*chunk, min(n, (i+1)*chunk))
		csrc.FindNeighbours(found[i*chunk*width:], k, width, scratch[worker], part, t.Points, t.boxes)
		return nil
	})
}
