package smc_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/internal/testkit"
)

// counts has two components, and samplers that reject, so that lanes finish at different times.
func counts(t *testing.T) *model.Graph {
	return must(model.Compile(model.Definition{
		Initial: func(model.Inputs) dist.Distribution {
			return dist.Joint(dist.Gamma(expr.Const(0.7), expr.Const(1)), dist.Poisson(expr.Const(40)))
		},
		Transition: func(x []expr.Value, in model.Inputs) dist.Distribution {
			rate := expr.Add(expr.Const(28), expr.Mul(x[0], in.Dt))
			return dist.Joint(dist.Gamma(expr.Sqrt(rate), expr.Const(4)), dist.Binomial(dist.Poisson(rate).Draw()[0], expr.Const(0.9)))
		},
		Observation: func(x []expr.Value, _ model.Inputs) dist.Distribution {
			return dist.Poisson(expr.Add(x[0], x[1]))
		},
	}))(t)
}

var countSeries = model.Series{Y: model.Scalars(30, 45, nan, 22, 28, 35).Y, Times: []float64{1, 1.5, 4, 4, 5, 9}, T0: new(0.0)}

func filterNumbers(f *smc.Filter) []float64 {
	states, weights := f.Particles()
	return slices.Concat(numbers(f.Result()), values(states), weights, values(f.Genealogy().Path(5)))
}

func runNumbers(t *testing.T, m model.StateSpace, parts []model.Series, options smc.Options) []float64 {
	options.Particles, options.Quantiles, options.Paths = 9001, []float64{0.9, 0.1}, true
	f := must(smc.NewFilter(m, options))(t)
	for _, part := range parts {
		testkit.OK(t, f.Update(t.Context(), part))
		f.Genealogy() // Looking prunes, which must change nothing.
	}
	return filterNumbers(f)
}

func TestSameSeedSameBits(t *testing.T) {
	whole, online := []model.Series{countSeries}, []model.Series{{T0: countSeries.T0}}
	for i := range countSeries.Y {
		online = append(online, model.Series{Y: countSeries.Y[i : i+1], Times: countSeries.Times[i : i+1]})
	}
	eachResampling(t, func(t *testing.T, options smc.Options) {
		want := testkit.SameOnEachInstructionSet(t, func() []float64 { return runNumbers(t, counts(t), whole, options) })
		testkit.SameBits(t, "online", runNumbers(t, counts(t), online, options), want)
		plain := runNumbers(t, toy, []model.Series{toySteps}, options)
		for _, options.Threads = range []int{2, 7} {
			what := fmt.Sprint(options.Threads, " threads")
			testkit.SameBits(t, what, runNumbers(t, counts(t), whole, options), want)
			testkit.SameBits(t, what+" on a Go type", runNumbers(t, toy, []model.Series{toySteps}, options), plain)
		}
		options.Seed++
		if runNumbers(t, counts(t), whole, options)[0] == want[0] {
			t.Error("another seed gives the same likelihood")
		}
	})
}

func TestInterruptedFilterKeepsItsStepsAndResumes(t *testing.T) {
	const stop = 4
	errModel := errors.New("the model broke")
	for _, cause := range []error{context.Canceled, errModel} {
		ctx, cancel := context.WithCancel(t.Context())
		var struck atomic.Bool
		m := scripted{toy, func(_ []float64, step int) error {
			if step != stop || struck.Swap(true) { // It strikes once, with the step part done.
				return nil
			}
			if errors.Is(cause, errModel) {
				return cause
			}
			cancel()
			return nil
		}}
		options := smc.Options{Particles: 9001, Quantiles: []float64{0.9, 0.1}, Paths: true, Threads: 2}
		f := must(smc.NewFilter(m, options))(t)
		if err := f.Update(ctx, toySteps); !errors.Is(err, cause) {
			t.Fatalf("got %v, want %v", err, cause)
		}
		cancel()
		early, before := f.Result(), numbers(f.Result())
		testkit.SameBits(t, "the kept steps", filterNumbers(f), runNumbers(t, toy, []model.Series{{Y: toySteps.Y[:stop]}}, options))
		testkit.OK(t, f.Update(t.Context(), model.Series{Y: toySteps.Y[stop:]}))
		testkit.SameBits(t, "the resumed run", filterNumbers(f), runNumbers(t, toy, []model.Series{toySteps}, options))
		testkit.SameBits(t, "the earlier result", numbers(early), before)
	}
}
