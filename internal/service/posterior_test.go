package service

import (
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/posterior"
)

func TestDescribePosteriorSendsTablesByRows(t *testing.T) {
	room := mat.NewDense(3, 3, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9})
	m := describePosterior(&posterior.Posterior{
		Names:          []string{"a", "b"},
		Draws:          []*mat.Dense{room.Slice(0, 2, 0, 2).(*mat.Dense), room.Slice(1, 3, 1, 3).(*mat.Dense)},
		LogLikelihoods: [][]float64{{-1, -2}, {-3, -4}},
		LogEvidence:    -5,
		Stages:         []posterior.Stage{{Data: 1, Power: 2, ESS: 3, Moves: 4, Acceptance: 5, Budget: 6, Seconds: 7}},
		Schedule:       &posterior.Schedule{Workers: 2, Moves: []int{8, 9}},
		Timeline:       []posterior.Span{{Worker: 1, Activity: posterior.WaitingAfterMoving, Start: 0.5, End: 2}},
	})
	delete(m.Arrays, "summary") // The host's tests compare it with ArviZ.
	want := Arrays{
		"draws": {1, 2, 4, 5, 5, 6, 8, 9}, "log_likelihoods": {-1, -2, -3, -4}, "log_evidence": {-5},
		"stages": {1, 2, 3, 4, 5, 6, 7}, "schedule": {8, 9}, "timeline": {1, 3, 0.5, 2},
	}
	if !reflect.DeepEqual(m.Arrays, want) || m.Fields["chains"] != 2 || m.Fields["workers"] != 2 {
		t.Errorf("got %v and %v, want the arrays %v", m.Fields, m.Arrays, want)
	}
}
