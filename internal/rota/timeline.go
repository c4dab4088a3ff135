package rota

import (
	"context"

	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/internal/parallel"
)

// Timeline records when each thread of a team works and waits.
type Timeline struct {
	Spans []posterior.Span

	clock    Clock
	origin   float64
	finished []float64
}

// mostSpans bounds the memory of a timeline, whose later phases are then left out.
const mostSpans = 200_000

// NewTimeline starts a timeline.
func NewTimeline(clock Clock, team *parallel.Team) *Timeline {
	return &Timeline{clock: clock, origin: clock.Now(), finished: make([]float64, 16*team.Size())}
}

// For is team.For as one phase, which lasts at least the given time on a clock that does not run
// by itself. It returns the phase's length.
func (t *Timeline) For(
	ctx context.Context, team *parallel.Team, activity posterior.Activity, least float64, n int, task parallel.Task,
) (float64, error) {
	start := t.clock.Now()
	for w := range team.Size() {
		t.finished[16*w] = start // Spaced, so that no two threads write one cache line.
	}
	err := team.For(ctx, n, func(w, i int) error {
		defer func() { t.finished[16*w] = t.clock.Now() }()
		return task(w, i)
	})
	end, skipped := t.clock.Now(), 0.0
	if _, isReal := t.clock.(Real); !isReal {
		skipped = max(least-(end-start), 0)
	}
	waiting := posterior.WaitingAfterMoving
	if activity == posterior.Weighing {
		waiting = posterior.WaitingAfterWeighing
	}
	for w := 0; w < team.Size() && len(t.Spans) < mostSpans; w++ {
		finished := t.finished[16*w] + skipped - t.origin
		t.Spans = append(t.Spans,
			posterior.Span{Worker: w, Activity: activity, Start: start - t.origin, End: finished},
			posterior.Span{Worker: w, Activity: waiting, Start: finished, End: end + skipped - t.origin})
	}
	t.origin -= skipped
	return end + skipped - start, err
}
