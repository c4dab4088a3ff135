package coupling

import (
	"context"
	"math"
	"math/bits"

	"github.com/motes-mc/motes/internal/cloud"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/resample"
)

// Frame is a centre and an inverse spread for each component, so that units do not matter.
type Frame struct{ centre, inverse []float64 }

// Fit sets the frame to the moments of some clouds, taken together.
func (f *Frame) Fit(clouds ...*cloud.Cloud) {
	f.centre, f.inverse = f.centre[:0], f.inverse[:0]
	for j := range clouds[0].States.Dim {
		centre, variance, share := 0.0, 0.0, 1/float64(len(clouds))
		for _, c := range clouds {
			mean, _ := c.Moments(j)
			centre += float64(share * mean)
		}
		for _, c := range clouds {
			mean, own := c.Moments(j)
			variance += float64(share * (own + float64((mean-centre)*(mean-centre))))
		}
		inverse := 1 / math.Sqrt(variance)
		if !(variance > float64(centre*centre)*1e-28) { // A constant differs only by rounding.
			inverse = 0
		}
		f.centre, f.inverse = append(f.centre, centre), append(f.inverse, inverse)
	}
}

func (f *Frame) standardise(x float64, j int) float64 { return (x - f.centre[j]) * f.inverse[j] }

// Sorter resamples systematically along a Hilbert curve, which in one dimension is the line. Two
// similar clouds then give each child similar parents, under one key.
type Sorter struct {
	resampler    *resample.Resampler
	inOrder      *cloud.Cloud
	items, spare []uint64 // a particle's place on the curve, and below that its index
	varying      []int
}

// SorterBytes is a sorter's memory for each particle.
const SorterBytes = 29

// NewSorter returns a sorter for n particles.
func NewSorter(n int) *Sorter {
	return &Sorter{
		resampler: resample.New(resample.Systematic, n, n), inOrder: cloud.New(n, 0, false),
		items: make([]uint64, n), spare: make([]uint64, n),
	}
}

// Draw fills the ancestors of a cloud that has moments and some weight.
func (s *Sorter) Draw(
	ctx context.Context, team *parallel.Team, ancestors []int32, c *cloud.Cloud, frame *Frame, key uint64, step int,
) error {
	s.sort(s.place(c.States, frame))
	for k, item := range s.items {
		s.inOrder.LogWeights[k] = c.LogWeights[uint32(item)]
	}
	s.inOrder.Tabulate()
	ranks, err := s.resampler.Draw(ctx, team, s.inOrder, key, step)
	if err != nil {
		return err
	}
	for k, rank := range ranks[:len(s.items)] {
		ancestors[k] = int32(uint32(s.items[rank]))
	}
	return nil
}

// place puts each particle on the curve, and returns the bits of a place. The cells are far finer
// than the gaps between particles. Their size affects only how well the clouds are matched.
func (s *Sorter) place(states csrc.Columns, frame *Frame) int {
	const mostAxes = 16
	s.varying = s.varying[:0]
	for j, inverse := range frame.inverse {
		if inverse > 0 && len(s.varying) < mostAxes {
			s.varying = append(s.varying, j)
		}
	}
	dim := max(len(s.varying), 1)
	depth := min((bits.Len(uint(states.Len))+5+dim-1)/dim, 32/dim)
	half := float64(uint64(1)<<depth) / 2
	var cell [mostAxes]uint32
	for i := range s.items {
		for axis, j := range s.varying {
			z := frame.standardise(states.Data[j*states.Stride+i], j)
			cell[axis] = 0
			if at := half + float64(half*z)/(1+math.Abs(z)); at >= 0 && at < 2*half { // Not NaN.
				cell[axis] = uint32(at)
			}
		}
		place := cell[0]
		if dim > 1 {
			place = hilbert(cell[:dim], depth)
		}
		s.items[i] = uint64(place)<<32 | uint64(i)
	}
	return depth * dim
}

// hilbert returns a cell's place on the curve (Skilling, 2004), and overwrites the cell.
func hilbert(cell []uint32, depth int) (place uint32) {
	for level := depth - 1; level > 0; level-- {
		below := uint32(1)<<level - 1
		for axis := range cell {
			upper := -(cell[axis] >> level & 1)
			exchanged := (cell[0] ^ cell[axis]) & below &^ upper
			cell[0] ^= exchanged | below&upper
			cell[axis] ^= exchanged
		}
	}
	for level := depth - 1; level >= 0; level-- {
		for _, coordinate := range cell {
			place = place<<1 | (place^coordinate>>level)&1 // This undoes the Gray code as it goes.
		}
	}
	return place
}

// sort is a stable radix sort on the places.
func (s *Sorter) sort(placeBits int) {
	const widest = 11
	passes := (placeBits + widest - 1) / widest
	width := (placeBits + passes - 1) / passes
	var counts [1 << widest]uint32
	for pass := range passes {
		shift, mask := 32+pass*width, uint64(1)<<width-1
		starts := counts[:mask+1]
		clear(starts)
		for _, item := range s.items {
			starts[item>>shift&mask]++
		}
		var total uint32
		for digit, count := range starts {
			starts[digit], total = total, total+count
		}
		for _, item := range s.items {
			digit := item >> shift & mask
			s.spare[starts[digit]] = item
			starts[digit]++
		}
		s.items, s.spare = s.spare, s.items
	}
}
