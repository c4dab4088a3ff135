package csrc

// #include "kernels.h"
import "C"

import "unsafe"

// Octet is the number of points in a KD-tree's leaf, and the multiple to which Lines are padded.
const Octet = C.MOTES_OCTET

// Metric is the cost of moving between two points.
type Metric int

// The metrics.
const (
	SquaredEuclidean Metric = C.MOTES_SQUARED_EUCLIDEAN
	Euclidean        Metric = C.MOTES_EUCLIDEAN
	CityBlock        Metric = C.MOTES_CITY_BLOCK
)

// FindNeighbours writes the positions of each query's k nearest points, in rows width apart.
// The points and boxes are those of a kdtree.Tree, and scratch holds k octets.
func FindNeighbours(found []int32, k, width int, scratch []float64, queries, points Columns, boxes []float64) {
	mustHold(points.Len, k)
	mustHold(k, 1)
	dim, nodes := points.Dim, 2*((points.Len+Octet-1)/Octet)-1
	C.motes_find_neighbours(int32s(found, (queries.Len-1)*width+k), doubles(scratch, k*Octet),
		queries.pointer(dim, queries.Len), points.pointer(dim, points.Len), doubles(boxes, 2*dim*nodes),
		C.motes_search{
			queries: C.int64_t(queries.Len), query_stride: C.int64_t(queries.Stride),
			points: C.int64_t(points.Len), stride: C.int64_t(points.Stride),
			dim: C.int64_t(dim), k: C.int64_t(k), width: C.int64_t(width),
		})
}

// Lines are the rows, or the columns, of a matrix; transport.h gives the layout. Each method
// works on lines [lo, hi), where lo is a multiple of Group. Across must be in range.
type Lines struct {
	Starts []int64
	Across []int32 // nil for a dense matrix
	Values []float64
}

func (l *Lines) c(lo, hi int) (values *C.double, starts *C.int64_t, across *C.int32_t) {
	end := int(l.Starts[hi])
	if l.Across != nil {
		across = int32s(l.Across, end)
	}
	return doubles(l.Values, end), (*C.int64_t)(unsafe.Pointer(&l.Starts[lo])), across
}

// Measure sets the values to the costs between the lines' points and the crossing lines'.
func (l *Lines) Measure(lo, hi int, own, other Columns, metric Metric) {
	values, starts, across := l.c(lo, hi)
	C.motes_measure_lines(values, starts, across, own.Slice(lo, hi).pointer(own.Dim, hi-lo), other.pointer(own.Dim, other.Len+1),
		C.motes_measure{
			lines: C.int64_t(hi - lo), dim: C.int64_t(own.Dim), metric: C.int64_t(metric),
			stride: C.int64_t(own.Stride), other_stride: C.int64_t(other.Stride),
		})
}

// Exponentiate turns costs into exp(sharpness (own + other - cost)). With level, it first sets
// own so that each line's largest value is 1.
func (l *Lines) Exponentiate(lo, hi int, own, other []float64, sharpness float64, level bool) {
	values, starts, across := l.c(lo, hi)
	C.motes_exponentiate_lines(values, starts, across, doubles(own[lo:], hi-lo), doubles(other, 1),
		C.int64_t(hi-lo), C.double(sharpness), C.bool(level))
}

// Sweep is what Scale saw.
type Sweep struct{ c C.motes_sweep }

// Miss is the summed distance of the lines from their targets, before they were scaled.
func (s *Sweep) Miss() float64 { return float64(s.c.error) }

// Extreme reports whether a scaling is near the end of its range.
func (s *Sweep) Extreme() bool { return bool(s.c.extreme) }

// Scale sets the scalings own of at most a Block of lines so that they sum to their targets,
// and then goes further by the fraction overshoot of that step.
func (l *Lines) Scale(sweep *Sweep, lo, hi int, own, other, targets []float64, overshoot float64) {
	mustHold(Block, hi-lo)
	values, starts, across := l.c(lo, hi)
	C.motes_scale_lines(&sweep.c, doubles(own[lo:], Padded(hi-lo)), doubles(targets[lo:], Padded(hi-lo)),
		values, starts, across, doubles(other, 1), C.int64_t(hi-lo), C.double(overshoot))
}
