package tape

import (
	"maps"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/internal/graph"
	"github.com/motes-mc/motes/internal/testkit"
)

var leaves = Leaves{"parameter": {graph.Parameter(0, "a")}, "state": nil}

func TestReplayComputesWhatWasRecorded(t *testing.T) {
	recorded := Tape{
		Words: []string{"constant", "parameter", "subtract", "Normal", "log_density"},
		Code:  []float64{0, 1, 2, 1, 1, 0, 2, 2, 1, 0, 3, 2, 2, 0, 4, 2, 3, 1}, // Normal(a - 2, 2) at a
	}
	program, err := graph.Compile([]expr.Value{recorded.Value(leaves)})
	testkit.OK(t, err)
	got := program.Evaluate(&graph.Inputs{Parameters: []float64{5}})[0]
	testkit.Near(t, "the log-density", got, -0.5-math.Log(2*math.Sqrt(2*math.Pi)), 1e-14)
}

func TestBrokenTapesNameTheCause(t *testing.T) {
	for want, code := range map[string][]float64{
		"the tape is empty":             nil,
		"ends inside an entry":          {0},
		"position 9 of 4":               {9, 0},
		"position NaN":                  {0, math.NaN()},
		"position 0 of 0":               {1, 1, 0},
		`no function "nonsense"`:        {2, 0},
		"a value where a distribution":  {0, 1, 1},
		"a distribution where a value":  {0, 1, 1, 3, 1, 0, 1, 1, 1},
		"exp takes 1 arguments, and go": {0, 1, 1, 1, 2, 0, 0},
	} {
		broken := Tape{[]string{"constant", "exp", "nonsense", "Poisson"}, code}
		testkit.Fails(t, graph.Build(func() { broken.Law(leaves) }), want)
	}
}

// Each random entry is kept only if the tape still replays, so that later ones reach deep.
func TestGarbageGivesErrorsAndNeverPanics(t *testing.T) {
	words := slices.Concat(
		[]string{"constant", "parameter", "state", "draw", "log_density", "joint", "sum", "dot", "exactly", "scalar"},
		[]string{"StudentT", "TruncatedNormal", "EulerMultinomial", "MultivariateNormal", "Categorical", "where", "require"},
		slices.Sorted(maps.Keys(oneParameter)), slices.Sorted(maps.Keys(twoParameters)),
	)
	garbage := []float64{-1, 0.5, 1e300, math.NaN(), math.Inf(1)}
	laws := 0
	testkit.Property(t, func(t *rapid.T) {
		random, code := testkit.Rand(t), []float64{0, 1, 0.5, 1, 1, 0}
		for entries := 2; entries < 12; {
			count := random.IntN(7)
			longer := append(slices.Clone(code), float64(random.IntN(len(words))), float64(count))
			for range count {
				longer = append(longer, float64(random.IntN(entries)))
			}
			if random.IntN(8) == 0 {
				longer[random.IntN(len(longer))] = garbage[random.IntN(len(garbage))]
			}
			recorded := Tape{words, longer}
			if graph.Build(func() { recorded.replay(leaves) }) != nil {
				continue
			}
			code, entries = longer, entries+1
			var draws []expr.Value
			if graph.Build(func() { draws = recorded.Law(leaves).Draw() }) == nil {
				_, err := graph.Compile(draws)
				testkit.OK(t, err)
				laws++
			}
		}
	})
	if laws < 100 {
		t.Errorf("only %d tapes gave a law, so the test has lost its reach", laws)
	}
}
