package memory

import (
	"runtime/debug"
	"sync"
)

var frugal struct {
	sync.Mutex
	runs, usualPercent int
}

// Frugal makes the collector run early for a run that holds the given bytes, until it calls the
// returned function. By default garbage may grow as large as the live heap. A heap of particles has
// few pointers, so collecting it often costs little. It is for a process whose Go runtime is ours.
func Frugal(bytes float64) (done func()) {
	if bytes < unchecked {
		return func() {}
	}
	frugal.Lock()
	defer frugal.Unlock()
	if frugal.runs++; frugal.runs == 1 {
		frugal.usualPercent = debug.SetGCPercent(4)
	}
	return func() {
		frugal.Lock()
		defer frugal.Unlock()
		if frugal.runs--; frugal.runs == 0 {
			debug.SetGCPercent(frugal.usualPercent)
		}
	}
}
