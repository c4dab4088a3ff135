package timeline

import (
	"math"
	"testing"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/testkit"
)

var (
	scalar   = model.Dims{State: 1, Observation: 1}
	two      = model.Scalars(0, 0).Y
	nan, inf = math.NaN(), math.Inf(1)
)

func TestStepsGetTheirTimes(t *testing.T) {
	for name, c := range map[string]struct {
		series model.Series
		want   []float64 // any origin, then time and gap, for each step
	}{
		"default":      {model.Series{Y: two}, []float64{0, 1, 1, 1}},
		"t0":           {model.Series{Y: two, T0: new(5.0)}, []float64{5, 6, 1, 7, 1}},
		"times":        {model.Series{Y: two, Times: []float64{-2, 0.5}}, []float64{-2, nan, 0.5, 2.5}},
		"times and t0": {model.Series{Y: two, Times: []float64{3, 3}, T0: new(1.0)}, []float64{1, 3, 2, 3, 0}},
	} {
		var cursor Cursor
		testkit.OK(t, cursor.Check(c.series, scalar))
		var got []float64
		for i := range c.series.Y {
			step := cursor.Step(&c.series, i)
			if step.Origin != nil {
				got = append(got, step.Origin.Time)
			}
			got = append(got, step.Time.Time, step.Dt)
			cursor.Pass(&step)
		}
		testkit.SameBits(t, name, got, c.want)
	}
}

func TestCheckNamesTheCause(t *testing.T) {
	later := Cursor{Done: 3, last: 10}
	for want, c := range map[string]struct {
		cursor Cursor
		series model.Series
	}{
		"y has 2 components at step 4":      {later, model.Series{Y: [][]float64{{0}, {0, 0}}}},
		"y is +Inf at step 1":               {Cursor{}, model.Scalars(0, inf)},
		"times has 1 values, for 2":         {Cursor{}, model.Series{Y: two, Times: []float64{0}}},
		"times[1] is NaN":                   {Cursor{}, model.Series{Y: two, Times: []float64{0, nan}}},
		"times[1] is 0, after 1":            {Cursor{}, model.Series{Y: two, Times: []float64{1, 0}}},
		"times[3] is 9, after 10":           {later, model.Series{Y: two, Times: []float64{9, 11}}},
		"t0 is 2, which is later":           {Cursor{}, model.Series{Y: two, Times: []float64{1, 3}, T0: new(2.0)}},
		"t0 is +Inf":                        {Cursor{}, model.Series{Y: two, T0: &inf}},
		"t0 is given after":                 {later, model.Series{Y: two, T0: new(0.0)}},
		"covariates has 1 rows":             {Cursor{}, model.Series{Y: two, Covariates: two[:1]}},
		"covariates has 1 values at step 0": {Cursor{}, model.Series{Y: two, Covariates: two}},
		"the limit is 1":                    {Cursor{Done: MaxSteps - 1}, model.Series{Y: two}},
	} {
		testkit.Fails(t, c.cursor.Check(c.series, scalar), want)
	}
}

func TestMissingMeansEveryComponent(t *testing.T) {
	if all, some := (Step{Y: []float64{nan, nan}}), (Step{Y: []float64{nan, 0}}); !all.Missing() || some.Missing() {
		t.Errorf("Missing is %v for two NaNs and %v for one", all.Missing(), some.Missing())
	}
}
