package posterior

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

type draw struct {
	value    float64
	position int
}

// ordered is a set of finite draws in increasing order.
type ordered []draw

func sortDraws(values []float64) ordered {
	order := make(ordered, len(values))
	for i, value := range values {
		order[i] = draw{value, i}
	}
	slices.SortFunc(order, func(a, b draw) int { // cmp.Compare would spend time on NaN.
		switch {
		case a.value < b.value:
			return -1
		case a.value > b.value:
			return 1
		}
		return 0
	})
	return order
}

// quantile interpolates as NumPy and R do by default.
func (o ordered) quantile(level float64) float64 {
	whole, fraction := math.Modf(level * float64(len(o)-1))
	below, above := o[int(whole)].value, o[min(int(whole)+1, len(o)-1)].value
	return below + float64(fraction*(above-below))
}

// folded orders the draws by their distance from the median. Merging its two sides saves a sort.
func (o ordered) folded() ordered {
	left, right := (len(o)-1)/2, len(o)/2
	median := (o[left].value + o[right].value) / 2
	result := make(ordered, 0, len(o))
	for right = left + 1; len(result) < len(o); {
		if right == len(o) || left >= 0 && median-o[left].value <= o[right].value-median {
			result = append(result, draw{median - o[left].value, o[left].position})
			left--
		} else {
			result = append(result, draw{o[right].value - median, o[right].position})
			right++
		}
	}
	return result
}

// normalScores writes the normal quantile of each draw's rank at its position.
// Ties share their mean rank.
func (o ordered) normalScores(dst []float64) {
	for first, end := 0, 0; first < len(o); first = end {
		for end < len(o) && o[end].value == o[first].value {
			end++
		}
		rank := float64(first+1+end) / 2
		score := distuv.UnitNormal.Quantile((rank - 0.375) / (float64(len(o)) + 0.25))
		for _, tied := range o[first:end] {
			dst[tied.position] = score
		}
	}
}
