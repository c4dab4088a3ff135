package cloud

import (
	"runtime"
	"testing"
)

// The refusal of a large request is only as good as this estimate.
func TestBytesMatchesWhatNewAllocates(t *testing.T) {
	for _, size := range [][2]int{{1_000_000, 1}, {1000, 1000}, {1, 50_000}} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c := New(size[0], size[1], true)
		runtime.ReadMemStats(&after)
		runtime.KeepAlive(c)
		if ratio := Bytes(size[0], size[1]) / float64(after.TotalAlloc-before.TotalAlloc); ratio < 0.99 || ratio > 1.2 {
			t.Errorf("for %d particles of dimension %d, the estimate is %.2f of the memory", size[0], size[1], ratio)
		}
	}
}
