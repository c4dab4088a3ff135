package kdtree

import "math"

// selectSmallest moves the k smallest keys to the front, and order along with them.
func selectSmallest(keys []float64, order []int32, k int) {
	// Scattered pivots keep sorted and periodic input from taking quadratic time.
	state := uint64(len(keys))
	pick := func() float64 {
		state = state*6364136223846793005 + 1442695040888963407
		return keys[(state>>32)*uint64(len(keys))>>32]
	}
	for 0 < k && k < len(keys) {
		a, b, c := pick(), pick(), pick()
		pivot := max(min(a, b), min(max(a, b), c))
		cut := partition(keys, order, pivot)
		if cut == 0 { // The pivot is the least key, so take all of its ties at once.
			if cut = partition(keys, order, math.Nextafter(pivot, math.Inf(1))); cut >= k {
				return
			}
		}
		if k < cut {
			keys, order = keys[:cut], order[:cut]
		} else {
			keys, order, k = keys[cut:], order[cut:], k-cut
		}
	}
}

// partition moves the keys under the pivot to the front, and counts them. It always swaps,
// because a branch here would be mispredicted half of the time.
func partition(keys []float64, order []int32, pivot float64) (count int) {
	order = order[:len(keys)]
	for i, key := range keys {
		keys[i], keys[count] = keys[count], key
		order[i], order[count] = order[count], order[i]
		under := 0
		if key < pivot {
			under = 1
		}
		count += under
	}
	return count
}
