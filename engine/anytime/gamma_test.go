package anytime_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/motes-mc/motes/engine/anytime"
	"github.com/motes-mc/motes/internal/testkit"
)

var validate = flag.Bool("validate", false, "run the Gamma study at the paper's size")

// The study of the paper's section 4.1. The target is Gamma(shape, scale), a move from x takes a
// Gamma time of mean x^degree, and the anytime law is then Gamma(shape + degree, scale).
const shape, scale, rho, duration = 2, 0.5, 0.5, 200

func anytimeLaw(degree int) distuv.Gamma {
	return distuv.Gamma{Alpha: shape + float64(degree), Beta: 1 / scale}
}

var gammaTarget = anytimeLaw(0)

// A chain leaves this state at once, for a draw from the target. So all start there with no lag.
var unborn = []float64{-1, 0}

var copula = anytime.Kernel{Names: []string{"x", "z"}, Move: func(_ context.Context, state []float64, r *rand.Rand) error {
	z := r.NormFloat64()
	if state[0] >= 0 {
		z = rho*state[1] + math.Sqrt(1-rho*rho)*z
	}
	state[0], state[1] = gammaTarget.Quantile(distuv.UnitNormal.CDF(z)), z
	return nil
}}

// gammaStudy returns the final states of groups of `size` chains: all but the busy, and the busy.
func gammaStudy(t *testing.T, degree, groups, size int) (corrected, busy []float64) {
	clock := anytime.VirtualClock(func(state []float64, r *rand.Rand) float64 {
		if state[0] < 0 {
			return 0
		}
		return distuv.Gamma{Alpha: math.Pow(state[0], float64(degree)) / scale, Beta: 1 / scale, Src: r}.Rand()
	})
	const batch = 1024
	for first := 0; first < groups; first += batch {
		chains, err := anytime.NewFromKernel(copula, anytime.Options{
			Chains: batch * (size - 1), Interval: duration, Start: unborn,
			Timing: anytime.Timing{Clock: clock, Workers: batch}, Seed: uint64(first + size),
		})
		testkit.OK(t, err)
		testkit.OK(t, chains.Run(t.Context(), duration))
		kept, dropped := chains.States()
		chains.Close()
		for _, state := range kept {
			corrected = append(corrected, state[0])
		}
		for _, state := range dropped {
			busy = append(busy, state[0])
		}
	}
	return corrected, busy
}

// wasserstein returns the distance of a sample from a law, and a bound on it for independent
// draws: the distance's mean is under the bound's first term, and its sd under that of the mean.
func wasserstein(sample []float64, law distuv.Gamma) (distance, bound float64) {
	const step = 0.002
	sorted, n := slices.Sorted(slices.Values(sample)), float64(len(sample))
	for x := step / 2; x < 20; x += step {
		below, _ := slices.BinarySearch(sorted, x)
		p := law.CDF(x)
		distance += step * math.Abs(float64(below)/n-p)
		bound += step * math.Sqrt(2/math.Pi*p*(1-p)/n)
	}
	return distance, bound + 4*law.StdDev()/math.Sqrt(n)
}

func checkGammaStudy(t *testing.T, degree, groups, size int) {
	corrected, busy := gammaStudy(t, degree, groups, size)
	check := func(what string, sample []float64, law distuv.Gamma, follows bool) {
		distance, bound := wasserstein(sample, law)
		t.Logf("%s: %.4f from Gamma(%v), with the bound %.4f", what, distance, law.Alpha, bound)
		if (distance < bound) != follows {
			t.Errorf("%s: want that it follows that law to be %v", what, follows)
		}
	}
	check("corrected", corrected, gammaTarget, true)
	check("busy", busy, anytimeLaw(degree), true)
	check("corrected", corrected, anytimeLaw(degree), degree == 0)
	check("busy", busy, gammaTarget, degree == 0)
	all := slices.Concat(corrected, busy)
	check("uncorrected", all, gammaTarget, degree == 0)
	testkit.MeanIs(t, "all chains", all, 1+float64(degree)/float64(2*size), 0.03)
}

func TestGammaStudy(t *testing.T) {
	for degree := range 4 {
		t.Run(fmt.Sprint("degree ", degree), func(t *testing.T) { checkGammaStudy(t, degree, 1024, 2) })
	}
}

func TestGammaStudyAtFullSize(t *testing.T) {
	if !*validate {
		t.Skip("`make validate` runs this")
	}
	for degree := range 4 {
		for size := 2; size <= 32; size *= 2 {
			t.Run(fmt.Sprintf("degree %d, %d chains", degree, size), func(t *testing.T) { checkGammaStudy(t, degree, 1<<18/size, size) })
		}
	}
}
