// Package parallel spreads short rounds of tasks over goroutines that stay awake between rounds.
package parallel

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// MaxThreads is the largest team.
const MaxThreads = 4096

// patience is how long a worker spins before it sleeps. A filter step is often shorter than the
// time that the system takes to wake a thread.
const patience = 200 * time.Microsecond

// Threads checks a requested number of threads, and turns 0 into all that are available.
func Threads(requested int) (int, error) {
	if requested < 0 || requested > MaxThreads {
		return 0, fmt.Errorf("threads is %d; it must be between 1 and %d", requested, MaxThreads)
	}
	if requested == 0 {
		return runtime.GOMAXPROCS(0), nil
	}
	return requested, nil
}

// Task does item i on the given worker. No two tasks run on one worker at once.
type Task func(worker, i int) error

// Team is the calling goroutine and its helpers. A nil Team is the caller alone.
type Team struct {
	size    int
	current atomic.Pointer[round]
	wake    chan struct{}
	helpers sync.WaitGroup
}

// NewTeam starts size-1 helpers, which run until Close.
func NewTeam(size int) *Team {
	if size <= 1 {
		return nil
	}
	t := &Team{size: size, wake: make(chan struct{}, size-1)}
	for worker := 1; worker < size; worker++ {
		t.helpers.Go(func() { t.help(worker) })
	}
	return t
}

// Size counts the workers.
func (t *Team) Size() int {
	if t == nil {
		return 1
	}
	return t.size
}

// Close stops the helpers.
func (t *Team) Close() {
	if t != nil {
		t.current.Store(nil)
		close(t.wake)
		t.helpers.Wait()
	}
}

// For runs items 0 to n-1, and returns the error of the lowest that failed, as one worker would.
// A panic becomes an error, and a cancelled context stops the round between items.
func (t *Team) For(ctx context.Context, n int, task Task) error {
	if t == nil || n == 1 {
		for i := range n {
			if err := attempt(ctx, task, 0, i); err != nil {
				return err
			}
		}
		return nil
	}
	r := newRound(ctx, n, t.size, task)
	t.current.Store(r)
	for range cap(t.wake) - len(t.wake) { // Counted first: a large team takes them as fast as they come.
		t.wake <- struct{}{}
	}
	r.work(0)
	if !spinUntil(func() bool { return r.pending.Load() == 0 }) {
		<-r.done
	}
	return r.err
}

func (t *Team) help(worker int) {
	var last *round
	for range t.wake {
		for spinUntil(func() bool { return t.current.Load() != last }) {
			if last = t.current.Load(); last == nil {
				return
			}
			last.work(worker)
		}
	}
}

func spinUntil(ready func() bool) bool {
	for start := time.Now(); time.Since(start) < patience; runtime.Gosched() {
		for range 2000 {
			if ready() {
				return true
			}
		}
	}
	return false
}

// PanicError is a panic that was stopped before it could end the process.
type PanicError struct {
	Value any
	Stack []byte
}

func (e *PanicError) Error() string { return fmt.Sprintf("panic: %v\n%s", e.Value, e.Stack) }

// Recover turns a panic into *err. It must be deferred.
func Recover(err *error) {
	if value := recover(); value != nil {
		*err = &PanicError{value, debug.Stack()}
	}
}

func attempt(ctx context.Context, task Task, worker, i int) (err error) {
	defer Recover(&err)
	if err := ctx.Err(); err != nil {
		return err
	}
	return task(worker, i)
}
