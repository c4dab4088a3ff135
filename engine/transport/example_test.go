package transport_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/transport"
)

func ExampleSinkhorn() {
	x := mat.NewDense(2, 1, []float64{0, 1})
	y := mat.NewDense(2, 1, []float64{0, 1})
	a, b := []float64{0.5, 0.5}, []float64{0.25, 0.75}
	plan, err := transport.Sinkhorn(context.Background(), x, a, y, b, transport.Options{})
	if err != nil {
		log.Fatal(err)
	}
	matrix, err := plan.Dense()
	if err != nil {
		log.Fatal(err)
	}
	rows, columns := plan.Marginals()
	fmt.Printf("plan %.2f\ncost %.2f\nmarginals %.2f %.2f\n", matrix.RawMatrix().Data, plan.Cost, rows, columns)
	// Output:
	// plan [0.25 0.25 0.00 0.50]
	// cost 0.25
	// marginals [0.50 0.50] [0.25 0.75]
}
