package target_test

import (
	"context"
	"testing"

	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/engine/target"
	"github.com/motes-mc/motes/internal/testkit"
)

func product(theta, record []expr.Value) expr.Value { return expr.Mul(theta[0], record[0]) }

func TestAnyRangeOfRecordsIsSummed(t *testing.T) {
	var records [][]float64
	for i := range 5000 {
		records = append(records, []float64{float64(i)})
	}
	likelihood, err := target.Compile(1, records, product)
	testkit.OK(t, err)
	edges := []int{0, 1, 15, 16, 17, 2047, 2048, 2049, 4999, 5000}
	for i, from := range edges {
		for _, to := range edges[i:] {
			got, err := likelihood.LogLikelihood(t.Context(), []float64{2}, from, to)
			testkit.OK(t, err)
			testkit.Near(t, "the sum", got, float64((to-from)*(from+to-1)), 0)
		}
	}
}

func TestFaultsNameTheirCause(t *testing.T) {
	_, err := target.Compile(1, [][]float64{{1}, {1, 2}}, product)
	testkit.Fails(t, err, "record 1 has 2 values")

	likelihood, err := target.Compile(1, [][]float64{{1}, {-1}}, func(theta, record []expr.Value) expr.Value {
		return expr.Log(product(theta, record))
	})
	testkit.OK(t, err)
	_, err = likelihood.LogLikelihood(t.Context(), []float64{1}, 0, 2)
	testkit.Fails(t, err, "record 1 is NaN", "log")
	_, err = likelihood.LogLikelihood(t.Context(), nil, 0, 2)
	testkit.Fails(t, err, "has 1 parameters, and got 0")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = likelihood.LogLikelihood(ctx, []float64{1}, 0, 1)
	testkit.Fails(t, err, "canceled")
}
