package parallel

import (
	"context"
	"sync"
	"sync/atomic"
)

// share is a worker's own stretch of items. Keeping to it keeps each worker's particles in its
// own cache from step to step.
type share struct {
	next atomic.Int64
	end  int64
	_    [112]byte // keeps neighbours off this cache line and its prefetched twin
}

type round struct {
	ctx     context.Context
	task    Task
	shares  []share
	pending atomic.Int64
	done    chan struct{}

	failedAt atomic.Int64
	mutex    sync.Mutex
	err      error
}

func newRound(ctx context.Context, n, workers int, task Task) *round {
	r := &round{ctx: ctx, task: task, shares: make([]share, workers), done: make(chan struct{})}
	for w := range r.shares {
		r.shares[w].next.Store(int64(w * n / workers))
		r.shares[w].end = int64((w + 1) * n / workers)
	}
	r.pending.Store(int64(n))
	r.failedAt.Store(int64(n))
	return r
}

// work does the worker's share and then what is left of the others', so that a round never
// waits for a worker that has not started.
func (r *round) work(worker int) {
	var finished int64
	for k := range r.shares {
		s := &r.shares[(worker+k)%len(r.shares)]
		for i := s.next.Add(1) - 1; i < s.end; i = s.next.Add(1) - 1 {
			finished++
			if i > r.failedAt.Load() {
				continue
			}
			if err := attempt(r.ctx, r.task, worker, int(i)); err != nil {
				r.fail(i, err)
			}
		}
	}
	if finished > 0 && r.pending.Add(-finished) == 0 {
		close(r.done)
	}
}

func (r *round) fail(i int64, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if i < r.failedAt.Load() {
		r.failedAt.Store(i)
		r.err = err
	}
}
