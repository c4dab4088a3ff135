package parallel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/motes-mc/motes/internal/testkit"
)

func eachTeam(t *testing.T, test func(*testing.T, *Team)) {
	for _, size := range []int{1, 2, 7, 64} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			team := NewTeam(size)
			defer team.Close()
			test(t, team)
			checkRound(t, team, 20) // Whatever happened, the team still works.
		})
	}
}

// checkRound writes without locks, so that the race detector sees any overlap.
func checkRound(t *testing.T, team *Team, n int) {
	visits, busy := make([]int, n), make([]bool, team.Size())
	testkit.OK(t, team.For(t.Context(), n, func(worker, i int) error {
		if busy[worker] {
			return fmt.Errorf("worker %d has two tasks", worker)
		}
		busy[worker] = true
		runtime.Gosched()
		visits[i]++
		busy[worker] = false
		return nil
	}))
	if !slices.Equal(visits, slices.Repeat([]int{1}, n)) {
		t.Fatalf("the items ran %v times", visits)
	}
}

func TestEveryItemRunsOnce(t *testing.T) {
	eachTeam(t, func(t *testing.T, team *Team) {
		for n := range 70 {
			checkRound(t, team, n)
		}
	})
}

// Each task waits for all the others, so the round ends only if every helper takes one.
func TestSleepingHelpersWake(t *testing.T) {
	eachTeam(t, func(t *testing.T, team *Team) {
		for range 3 {
			time.Sleep(10 * patience)
			var arrived atomic.Int64
			everyone := make(chan struct{})
			testkit.OK(t, team.For(t.Context(), team.Size(), func(int, int) error {
				if arrived.Add(1) == int64(team.Size()) {
					close(everyone)
				}
				<-everyone
				return nil
			}))
		}
	})
}

func TestLowestErrorWins(t *testing.T) {
	eachTeam(t, func(t *testing.T, team *Team) {
		for lowest := range 50 {
			var passed atomic.Int64
			err := team.For(t.Context(), 100, func(_, i int) error {
				runtime.Gosched()
				if i >= lowest {
					return fmt.Errorf("item %d failed", i)
				}
				passed.Add(1)
				return nil
			})
			testkit.Fails(t, err, fmt.Sprintf("item %d failed", lowest))
			testkit.Near(t, "the number of earlier items run", float64(passed.Load()), float64(lowest), 0)
		}
	})
}

func TestPanicBecomesAnError(t *testing.T) {
	eachTeam(t, func(t *testing.T, team *Team) {
		err := team.For(t.Context(), 100, func(_, i int) error {
			if i >= 60 {
				panic(i)
			}
			return nil
		})
		if p, ok := errors.AsType[*PanicError](err); !ok || p.Value != 60 {
			t.Fatalf("got %v, want the panic of item 60", err)
		}
	})
}

func TestCancellationStopsBetweenItems(t *testing.T) {
	eachTeam(t, func(t *testing.T, team *Team) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var started atomic.Int64
		err := team.For(ctx, 1000, func(int, int) error {
			started.Add(1)
			cancel()
			return nil
		})
		if !errors.Is(err, context.Canceled) || started.Load() > int64(team.Size()) {
			t.Fatalf("got %v after %d items", err, started.Load())
		}
	})
}

func TestThreads(t *testing.T) {
	if got, err := Threads(0); got != runtime.GOMAXPROCS(0) || err != nil {
		t.Errorf("the default is %d, %v", got, err)
	}
	for _, threads := range []int{-1, MaxThreads + 1} {
		_, err := Threads(threads)
		testkit.Fails(t, err, fmt.Sprint("threads is ", threads))
	}
}
