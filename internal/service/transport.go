package service

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/transport"
	"github.com/motes-mc/motes/internal/memory"
)

// solveTransport reads the arrays "a" and "b", with either "x" and "y" or "costs".
func solveTransport(job *Job, o transport.Options) (*Message, error) {
	o.Progress = job.report
	plan, err := job.transportPlan(o)
	if err != nil {
		return nil, err
	}
	entries := float64(len(plan.Mass))
	job.state.bytes = 48 * entries
	if err := memory.Check(16*entries, "a copy of the plan"); err != nil {
		return nil, err
	}
	return &Message{
		Fields: map[string]any{"iterations": plan.Iterations, "converged": plan.Converged, "warnings": plan.Warnings},
		Arrays: Arrays{
			"rows": converted[float64](plan.Rows), "columns": converted[float64](plan.Columns), "mass": plan.Mass,
			"summary": {plan.Cost, plan.Repaired, plan.Regularisation},
		},
	}, nil
}

func (j *Job) transportPlan(o transport.Options) (*transport.Plan, error) {
	a, b := j.inputs["a"], j.inputs["b"]
	if costs, given := j.inputs["costs"]; given {
		matrix, err := matrixOf(costs, len(a))
		if err != nil {
			return nil, err
		}
		return transport.SinkhornMatrix(j.ctx, matrix, a, b, o)
	}
	x, errX := matrixOf(j.inputs["x"], len(a))
	y, errY := matrixOf(j.inputs["y"], len(b))
	if err := errors.Join(errX, errY); err != nil {
		return nil, err
	}
	return transport.Sinkhorn(j.ctx, x, a, y, b, o)
}

func matrixOf(values []float64, rows int) (*mat.Dense, error) {
	if rows == 0 || len(values) == 0 || len(values)%rows != 0 {
		return nil, errors.New("the values do not make one row for each weight")
	}
	return mat.NewDense(rows, len(values)/rows, values), nil
}

// samplePlan draws pairs from the entries "rows", "columns" and "mass".
func samplePlan(job *Job, o struct {
	Pairs int
	Seed  uint64
},
) (*Message, error) {
	in := job.inputs
	if err := memory.Check(8*float64(len(in["mass"])), "a copy of the plan"); err != nil {
		return nil, err
	}
	plan := transport.Plan{Rows: converted[int32](in["rows"]), Columns: converted[int32](in["columns"]), Mass: in["mass"]}
	rows, columns, err := plan.Sample(job.ctx, o.Pairs, o.Seed)
	if err != nil {
		return nil, err
	}
	return &Message{Arrays: Arrays{"rows": toFloats(rows), "columns": toFloats(columns)}}, nil
}

func converted[To, From int32 | float64](values []From) []To {
	result := make([]To, len(values))
	for i, value := range values {
		result[i] = To(value)
	}
	return result
}
