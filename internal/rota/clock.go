package rota

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/motes-mc/motes/engine/posterior"
)

// Clock tells the time to a run with deadlines. A worker's time is Now plus its holds so far.
// Both methods are called concurrently.
type Clock interface {
	// Now is the time in seconds from any origin. It never goes back.
	Now() float64
	// Hold is the time to add for a move from the state x.
	Hold(x []float64, r *rand.Rand) (float64, error)
}

// Real is the system's monotonic clock.
type Real struct{}

var epoch = time.Now()

// Now implements Clock.
func (Real) Now() float64 { return time.Since(epoch).Seconds() }

// Hold implements Clock.
func (Real) Hold([]float64, *rand.Rand) (float64, error) { return 0, nil }

// Timing says how a run with deadlines keeps time.
type Timing struct {
	// Clock defaults to the real one.
	Clock Clock
	// Workers is the number of groups of chains, each of which gives up one chain at a deadline.
	// On the real clock each needs a thread, and the default is the threads. On another, the
	// default is 1.
	Workers int
	// Schedule replays an earlier run with the same seed and options, without any clock.
	Schedule *posterior.Schedule
}

// Complete checks a timing and fills in its defaults, for a run that can use at most `most`
// workers on the given threads.
func Complete(t Timing, threads, ranks, most int) (Timing, error) {
	switch {
	case t.Schedule != nil:
		t.Workers = t.Schedule.Workers
		if t.Workers < 1 || len(t.Schedule.Moves)%t.Workers != 0 {
			return t, errors.New("the schedule needs one count for each worker at each deadline")
		}
	case t.Clock != nil && t.Workers == 0:
		t.Workers = 1
	case t.Workers == 0:
		t.Workers = min(min(threads, runtime.GOMAXPROCS(0))*ranks, most)
	case t.Clock == nil && t.Workers > threads*ranks:
		return t, fmt.Errorf("workers is %d, and on the real clock each needs one of the %d threads", t.Workers, threads*ranks)
	}
	if t.Workers < 1 || t.Workers > most {
		return t, fmt.Errorf("there are %d workers, and this run can use 1 to %d", t.Workers, most)
	}
	if t.Clock == nil || t.Schedule != nil {
		t.Clock = Real{}
	}
	return t, nil
}

// CheckSeconds refuses a length of time that is not positive and finite.
func CheckSeconds(name string, seconds float64) error {
	if !(seconds > 0 && seconds < math.Inf(1)) {
		return fmt.Errorf("%s is %v; it must be a positive number of seconds", name, seconds)
	}
	return nil
}

// Deadline ends a stretch of a worker's moves.
type Deadline struct {
	// Time counts from Origin, which is a reading of the clock.
	Origin, Time float64
	// Moves, in a replay, takes their place: it counts the moves completed since the worker began.
	Moves  int
	Replay bool
}

// DeadlineAt returns a worker's deadline number k.
func DeadlineAt(t Timing, k, worker int, origin, time float64) (Deadline, error) {
	if t.Schedule == nil {
		return Deadline{Origin: origin, Time: time}, nil
	}
	i := k*t.Workers + worker
	if i >= len(t.Schedule.Moves) {
		return Deadline{}, fmt.Errorf("the schedule ends after %d deadlines; it is from another run, or one that stopped early", k)
	}
	return Deadline{Moves: t.Schedule.Moves[i], Replay: true}, nil
}

// CheckReplayed refuses a schedule that had more deadlines than the run which replayed it.
func CheckReplayed(t Timing, deadlines int) error {
	if t.Schedule != nil && len(t.Schedule.Moves) != deadlines*t.Workers {
		return fmt.Errorf("the schedule has %d deadlines and this run has %d, so it is from another run",
			len(t.Schedule.Moves)/t.Workers, deadlines)
	}
	return nil
}
