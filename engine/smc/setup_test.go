package smc_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/smc"
	"github.com/motes-mc/motes/internal/testkit"
)

var nan, inf = math.NaN(), math.Inf(1)

// Annual flow at Aswan, 1871-1970, from Cobb (1978), Biometrika 65:243-251. Public domain.
var nileFlows = []float64{
	1120, 1160, 963, 1210, 1160, 1160, 813, 1230, 1370, 1140, 995, 935, 1110, 994, 1020, 960, 1180, 799, 958, 1140,
	1100, 1210, 1150, 1250, 1260, 1220, 1030, 1100, 774, 840, 874, 694, 940, 833, 701, 916, 692, 1020, 1050, 969,
	831, 726, 456, 824, 702, 1120, 1100, 832, 764, 821, 768, 845, 864, 862, 698, 845, 744, 796, 1040, 759,
	781, 865, 845, 944, 984, 897, 822, 1010, 771, 676, 649, 846, 812, 742, 801, 1040, 860, 874, 848, 890,
	744, 749, 838, 1050, 918, 986, 797, 923, 975, 815, 1020, 906, 901, 1170, 912, 746, 919, 718, 714, 740,
}

const nileLogLikelihood = -639.300724

// linear is x_0 ~ N(start, spread), x' ~ N(rho x, drift), y ~ N(x, noise), with variances.
// It is a model in plain Go, and also gives its graph and its exact filter.
type linear struct{ start, spread, rho, drift, noise float64 }

var (
	nile     = linear{start: 1000, spread: 1e5, rho: 1, drift: 1469.1, noise: 15099}
	toy      = linear{start: 0.5, spread: 1, rho: 0.8, drift: 0.5, noise: 0.7}
	toyData  = []float64{1.2, -0.3, nan, 0.9, 2.1, 1.4, nan, -0.8}
	toySteps = model.Scalars(toyData...)
)

func (linear) Dims() model.Dims { return model.Dims{State: 1, Observation: 1} }

func (m linear) Initial(x model.Batch, _ model.Time) error {
	for i, random := range x.All() {
		x.Column(0)[i] = m.start + math.Sqrt(m.spread)*random.NormFloat64()
	}
	return nil
}

func (m linear) Transition(x model.Batch, _ model.Time) error {
	for i, random := range x.All() {
		x.Column(0)[i] = m.rho*x.Column(0)[i] + math.Sqrt(m.drift)*random.NormFloat64()
	}
	return nil
}

func (m linear) LogDensity(dst []float64, x model.Batch, y []float64, _ model.Time) error {
	for i, state := range x.Column(0) {
		dst[i] = logNormal(y[0]-state, m.noise)
	}
	return nil
}

// Observe draws from y and not from x, which is an easy slip and must do no harm.
func (m linear) Observe(y, x model.Batch, _ model.Time) error {
	for i, random := range y.All() {
		y.Column(0)[i] = x.Column(0)[i] + math.Sqrt(m.noise)*random.NormFloat64()
	}
	return nil
}

func logNormal(gap, variance float64) float64 {
	return -0.5 * (gap*gap/variance + math.Log(2*math.Pi*variance))
}

func normal(mean expr.Value, variance float64) dist.Distribution {
	return dist.Normal(mean, expr.Const(math.Sqrt(variance)))
}

func (m linear) definition() model.Definition {
	return model.Definition{
		Initial: func(model.Inputs) dist.Distribution { return normal(expr.Const(m.start), m.spread) },
		Transition: func(x []expr.Value, _ model.Inputs) dist.Distribution {
			return normal(expr.Mul(expr.Const(m.rho), x[0]), m.drift)
		},
		Observation: func(x []expr.Value, _ model.Inputs) dist.Distribution { return normal(x[0], m.noise) },
	}
}

func (m linear) graph(t *testing.T) *model.Graph { return must(model.Compile(m.definition()))(t) }

// exact is the scalar Kalman filter.
func (m linear) exact(data []float64) (logLikelihood float64, means, variances []float64) {
	mean, variance := m.start, m.spread
	for _, y := range data {
		if !math.IsNaN(y) {
			logLikelihood += logNormal(y-mean, variance+m.noise)
			gain := variance / (variance + m.noise)
			mean, variance = mean+gain*(y-mean), (1-gain)*variance
		}
		means, variances = append(means, mean), append(variances, variance)
		mean, variance = m.rho*mean, m.rho*m.rho*variance+m.drift
	}
	return logLikelihood, means, variances
}

// scripted is the toy model, with a hook that may change the log-densities of a step.
type scripted struct {
	linear
	hook func(dst []float64, step int) error
}

func (m scripted) LogDensity(dst []float64, x model.Batch, y []float64, t model.Time) error {
	if err := m.linear.LogDensity(dst, x, y, t); err != nil {
		return err
	}
	return m.hook(dst, t.Index)
}

// withDensities gives the particles the listed log-densities, and 0 at other steps.
func withDensities(steps map[int][]float64) scripted {
	return scripted{toy, func(dst []float64, step int) error {
		clear(dst)
		copy(dst, steps[step])
		return nil
	}}
}

func zeros(steps int) model.Series { return model.Scalars(make([]float64, steps)...) }

// must(f())(t) is the result of f, which must not fail.
func must[V any](value V, err error) func(*testing.T) V {
	return func(t *testing.T) V {
		t.Helper()
		testkit.OK(t, err)
		return value
	}
}

func eachResampling(t *testing.T, test func(*testing.T, smc.Options)) {
	for _, scheme := range []smc.Resampling{smc.Systematic, smc.Stratified, smc.Residual, smc.Multinomial} {
		for _, threshold := range []float64{0.5, 1} {
			t.Run(fmt.Sprint(scheme, " at ", threshold), func(t *testing.T) {
				test(t, smc.Options{Resampling: scheme, ESSThreshold: &threshold, Seed: 1, Threads: 1})
			})
		}
	}
}

func values(m *mat.Dense) []float64 {
	if m == nil {
		return nil
	}
	return m.RawMatrix().Data
}

// numbers lists everything in a result, for comparing bits.
func numbers(r *smc.Result) []float64 {
	all := []float64{r.LogLikelihood, float64(r.Extinct), float64(r.Dropped)}
	for step, resampled := range r.Resampled {
		if resampled {
			all = append(all, float64(step))
		}
	}
	return slices.Concat(all, r.Increments, r.ESS, values(r.Mean), values(r.Var), values(r.Quantiles))
}

func checkWarning(t *testing.T, r *smc.Result, phrases ...string) {
	t.Helper()
	testkit.Fails(t, fmt.Errorf("warnings %q", r.Warnings), phrases...)
}
