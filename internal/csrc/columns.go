package csrc

// #include "kernels.h"
import "C"

import (
	"fmt"
	"unsafe"
)

// Columns holds Len particles as one array for each of Dim components, Stride apart.
type Columns struct {
	Data             []float64
	Len, Dim, Stride int
}

// Padded rounds n up to whole groups.
func Padded(n int) int { return (n + Group - 1) &^ (Group - 1) }

// Blocks counts the blocks that n particles fill.
func Blocks(n int) int { return (n + Block - 1) / Block }

// Aligned returns n zeros that start on a cache line, so that no vector straddles two.
func Aligned(n int) []float64 {
	const line = 8
	room := make([]float64, n+line)
	skip := int(-uintptr(unsafe.Pointer(&room[0])) / 8 % line)
	return room[skip : skip+n : skip+n]
}

// NewColumns returns zeroed, padded columns.
func NewColumns(n, dim int) Columns {
	return Columns{Data: Aligned(Padded(n) * dim), Len: n, Dim: dim, Stride: Padded(n)}
}

// Column returns component j of every particle, without the padding.
func (c Columns) Column(j int) []float64 { return c.Data[j*c.Stride:][:c.Len:c.Len] }

// Slice returns a view of particles [lo, hi). lo is a multiple of Group.
func (c Columns) Slice(lo, hi int) Columns {
	if c.Dim > 0 {
		c.Data = c.Data[lo:]
	}
	c.Len = hi - lo
	return c
}

// CopyFrom copies every component of src, with its padding.
func (c Columns) CopyFrom(src Columns) {
	n := Padded(c.Len)
	for j := range c.Dim {
		copy(c.Data[j*c.Stride:][:n], src.Data[j*src.Stride:][:n])
	}
}

// Clear zeroes every component, with its padding.
func (c Columns) Clear() {
	for j := range c.Dim {
		clear(c.Data[j*c.Stride:][:Padded(c.Len)])
	}
}

// ToRows writes the particles one after another.
func (c Columns) ToRows(rows []float64) {
	for j := range c.Dim {
		for i, x := range c.Column(j) {
			rows[i*c.Dim+j] = x
		}
	}
}

// FromRows is the inverse of ToRows.
func (c Columns) FromRows(rows []float64) {
	for j := range c.Dim {
		column := c.Column(j)
		for i := range column {
			column[i] = rows[i*c.Dim+j]
		}
	}
}

// Gather sets particle i to particle ancestors[i] of src. The ancestors are padded, and in range.
func (c Columns) Gather(src Columns, ancestors []int32) {
	C.motes_gather(c.pointer(c.Dim, c.Len), src.pointer(c.Dim, src.Len), int32s(ancestors, Padded(c.Len)),
		C.int64_t(c.Len), C.int64_t(c.Dim), C.int64_t(c.Stride), C.int64_t(src.Stride))
}

// nothing stands in for an empty array, because C may not offset a null pointer.
var nothing [1]float64

func (c Columns) pointer(dim, n int) *C.double {
	if dim == 0 {
		return doubles(nothing[:], 0)
	}
	return doubles(c.Data, (dim-1)*c.Stride+Padded(n))
}

func doubles(values []float64, need int) *C.double {
	mustHold(len(values), need)
	return (*C.double)(unsafe.SliceData(values))
}

func optionalDoubles(values []float64, need int) *C.double {
	if values == nil {
		return nil
	}
	return doubles(values, need)
}

func int32s(values []int32, need int) *C.int32_t {
	mustHold(len(values), need)
	return (*C.int32_t)(unsafe.SliceData(values))
}

func mustHold(have, need int) {
	if have < need {
		panic(fmt.Sprintf("csrc: a buffer holds %d values, and the kernel needs %d", have, need))
	}
}
