// Package testkit holds the checks that the tests of several packages share.
package testkit

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/csrc"
)

// T is what the checks need of a *testing.T or a *rapid.T.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Sigmas is the tolerance of a statistical check, in standard errors. A correct result lies
// outside it once in about two million checks.
const Sigmas = 5

// Property checks a property on generated inputs: the same ones each time, unless the test is run
// with -rapid.seed.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		OK(t, flag.Set("rapid.seed", "1"))
	}
	OK(t, flag.Set("rapid.nofailfile", "true"))
	rapid.Check(t, property)
}

// Rand returns a generator for bulk data, whose seed belongs to the generated input.
func Rand(t *rapid.T) *rand.Rand { return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)) }

// LogWeights generates weights of the shapes that strain block sums, with at least one positive.
func LogWeights(t *rapid.T) []float64 {
	edges := []int{1, csrc.Group, csrc.Block - 1, csrc.Block, csrc.Block + 1, 17*csrc.Block + 3}
	n := rapid.OneOf(rapid.IntRange(1, 40), rapid.IntRange(200, 5000), rapid.SampledFrom(edges)).Draw(t, "particles")
	spread := rapid.SampledFrom([]float64{1, 0, 5, 40, 1000}).Draw(t, "spread")
	level := rapid.SampledFrom([]float64{0, -1e4, 800}).Draw(t, "level")
	zeros := rapid.SampledFrom([]float64{0, 0.5, 0.999}).Draw(t, "zeros")
	lead := rapid.SampledFrom([]float64{0, 8, 35, 400}).Draw(t, "lead of one block")
	random := Rand(t)
	survivor := random.IntN(n)
	logWeights := make([]float64, n)
	for i := range logWeights {
		logWeights[i] = level + spread*random.NormFloat64()
		if i/csrc.Block == survivor/csrc.Block {
			logWeights[i] += lead
		}
		if i != survivor && random.Float64() < zeros {
			logWeights[i] = math.Inf(-1)
		}
	}
	return logWeights
}

// Normalise returns weights that sum to one, and the log of their sum before, by plain loops.
func Normalise(logWeights []float64) (weights []float64, logTotal float64) {
	peak, total := math.Inf(-1), 0.0
	for _, logWeight := range logWeights {
		peak = max(peak, logWeight)
	}
	for _, logWeight := range logWeights {
		total += math.Exp(logWeight - peak)
	}
	for _, logWeight := range logWeights {
		weights = append(weights, math.Exp(logWeight-peak)/total)
	}
	return weights, peak + math.Log(total)
}

// EachInstructionSet calls f under each set of kernels that this processor runs. That choice is
// global, so the test must not be parallel. f must compile its own graphs, because a program
// keeps shared values in the vector width that it last ran with.
func EachInstructionSet(t T, f func(name string)) {
	t.Helper()
	before, _ := csrc.InstructionSet()
	defer func() { OK(t, csrc.Use(before)) }()
	for _, name := range csrc.Supported() {
		OK(t, csrc.Use(name))
		f(name)
	}
}

// SameOnEachInstructionSet checks that compute gives the same bits under each, and returns them.
func SameOnEachInstructionSet(t T, compute func() []float64) (first []float64) {
	t.Helper()
	EachInstructionSet(t, func(name string) {
		got := compute()
		if first == nil {
			first = got
		}
		SameBits(t, name+" against generic", got, first)
	})
	return first
}

// OK stops the test at an error.
func OK(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// Fails checks that there is an error, and that it holds each of the phrases.
func Fails(t T, err error, phrases ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("got no error, want one with %q", phrases)
		return
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Fatalf("the error %q lacks %q", err, phrase)
		}
	}
}

// Same reports whether two numbers have the same bits, or are both NaN.
func Same(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

// SameBits checks that two lists are the Same at each position.
func SameBits(t T, what string, got, want []float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: got %d values, want %d", what, len(got), len(want))
	}
	for i := range got {
		if !Same(got[i], want[i]) {
			t.Fatalf("%s: value %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}

// Near checks that got is within an absolute tolerance of want.
func Near(t T, what string, got, want, tolerance float64) {
	if got != want && !(math.Abs(got-want) <= tolerance) {
		t.Helper()
		t.Fatalf("%s is %v, want %v within %.3g", what, got, want, tolerance)
	}
}

// MeanIs checks the expectation of independent samples, to within Sigmas of their standard error.
// That error must be at most precision, so that wild samples cannot pass.
func MeanIs(t T, what string, samples []float64, want, precision float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(samples, nil)
	se := sd / math.Sqrt(float64(len(samples)))
	Near(t, "the mean of "+what, mean, want, Sigmas*se)
	Near(t, fmt.Sprintf("the standard error of %s", what), se, 0, precision)
}
