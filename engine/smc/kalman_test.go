package smc_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/internal/testkit"
)

func TestKalmanOnTheNile(t *testing.T) {
	r := must(smc.Kalman(t.Context(), nile.graph(t), model.Scalars(nileFlows...), smc.KalmanOptions{}))(t)
	scalar, _, _ := nile.exact(nileFlows)
	testkit.Near(t, "the log-likelihood", r.LogLikelihood, nileLogLikelihood, 1e-6)
	testkit.Near(t, "the test's own filter", scalar, nileLogLikelihood, 1e-6)
}

func TestKalmanMatchesTheScalarRecursion(t *testing.T) {
	r := must(smc.Kalman(t.Context(), toy.graph(t), toySteps, smc.KalmanOptions{Quantiles: []float64{0.025}}))(t)
	logLikelihood, means, variances := toy.exact(toyData)
	testkit.Near(t, "the log-likelihood", r.LogLikelihood, logLikelihood, 1e-12)
	for step, mean := range means {
		testkit.Near(t, "the mean", r.Mean.At(step, 0), mean, 1e-12)
		testkit.Near(t, "the variance", r.Var.At(step, 0), variances[step], 1e-12)
		testkit.Near(t, "the quantile", r.Quantiles.At(step, 0), mean-1.959963984540054*math.Sqrt(variances[step]), 1e-12)
	}
}

// A level that walks in continuous time and has a fixed slope, seen as level and as level + slope.
// The observations are jointly normal, with a covariance that needs no recursion.
func TestBothFiltersMatchAJointNormal(t *testing.T) {
	m := must(model.Compile(model.Definition{
		Initial: func(model.Inputs) dist.Distribution {
			return dist.Joint(normal(expr.Const(0), 1), normal(expr.Const(0), 0.25))
		},
		Transition: func(x []expr.Value, in model.Inputs) dist.Distribution {
			return dist.Joint(dist.Normal(expr.Add(x[0], expr.Mul(x[1], in.Dt)), expr.Sqrt(in.Dt)), dist.Exactly(x[1]))
		},
		Observation: func(x []expr.Value, _ model.Inputs) dist.Distribution {
			return dist.Joint(normal(x[0], 0.5), normal(expr.Add(x[0], x[1]), 0.5))
		},
	}))(t)
	series := model.Series{
		Y: [][]float64{{0.3, 1}, {nan, 1.5}, {nan, nan}, {2, nan}, {2.5, 3.5}}, Times: []float64{0.5, 1, 2.5, 2.5, 4}, T0: new(0.0),
	}
	var y, times, reaches []float64
	for step, row := range series.Y {
		for j, value := range row {
			if !math.IsNaN(value) {
				y, times, reaches = append(y, value), append(times, series.Times[step]), append(reaches, series.Times[step]+float64(j))
			}
		}
	}
	cov := mat.NewSymDense(len(y), nil)
	for a := range y {
		for b := range a + 1 {
			cov.SetSym(a, b, 1+0.25*reaches[a]*reaches[b]+min(times[a], times[b]))
		}
		cov.SetSym(a, a, cov.At(a, a)+0.5)
	}
	joint, _ := distmv.NewNormal(make([]float64, len(y)), cov, nil)
	r := must(smc.Kalman(t.Context(), m, series, smc.KalmanOptions{}))(t)
	testkit.Near(t, "the log-likelihood", r.LogLikelihood, joint.LogProb(y), 1e-12)
	checkUnbiased(t, m, series, smc.Options{Particles: 300}, 1000, joint.LogProb(y), 0.01)
}

func TestKalmanIgnoresTheCovariateOfAMissingComponent(t *testing.T) {
	definition := toy.definition()
	definition.Covariates = []string{"offset"}
	definition.Observation = func(x []expr.Value, in model.Inputs) dist.Distribution {
		return dist.Joint(normal(x[0], toy.noise), normal(expr.Add(x[0], in.Covariates[0]), 1))
	}
	m := must(model.Compile(definition))(t)
	series := model.Series{Y: [][]float64{{1, nan}, {1, 1}}, Covariates: [][]float64{{nan}, {nan}}}
	r, err := smc.Kalman(t.Context(), m, series, smc.KalmanOptions{})
	testkit.Fails(t, err, "step 1", "the covariate offset is NaN")
	want, _, _ := toy.exact([]float64{1})
	testkit.Near(t, "the first step", r.LogLikelihood, want, 1e-12)
}

func TestKalmanRefusesWhatItCannotSolve(t *testing.T) {
	for want, m := range map[string]*model.Graph{
		"initial law is not linear and Gaussian": counts(t),
		"covariance is singular":                 linear{rho: 1}.graph(t),
		"Normal: sd is NaN":                      linear{spread: 1, drift: -1, noise: 1}.graph(t),
	} {
		_, err := smc.Kalman(t.Context(), m, toySteps, smc.KalmanOptions{})
		testkit.Fails(t, err, want)
	}
}

// ownObservation is a user's linear model, whose observation law may be wrong.
type ownObservation struct {
	*model.Graph
	law model.Gaussian
	err error
}

func (m ownObservation) ObservationLaw(model.Time) (model.Gaussian, error) { return m.law, m.err }

func TestKalmanChecksAUsersLaw(t *testing.T) {
	g, zero, one := toy.graph(t), []float64{0}, mat.NewDense(1, 1, []float64{1})
	for want, m := range map[string]ownObservation{
		"the sensor is off":                       {g, model.Gaussian{Offset: zero, Slope: one, Cov: one}, errors.New("the sensor is off")},
		"the offset has 0 components":             {g, model.Gaussian{Slope: one, Cov: one}, nil},
		"the covariance is nil":                   {g, model.Gaussian{Offset: zero, Slope: one}, nil},
		"the slope is 1 by 2, and must be 1 by 1": {g, model.Gaussian{Offset: zero, Slope: mat.NewDense(1, 2, nil), Cov: one}, nil},
	} {
		_, err := smc.Kalman(t.Context(), m, toySteps, smc.KalmanOptions{})
		testkit.Fails(t, err, "step 0: in observation", want)
	}
}
