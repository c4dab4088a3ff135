package service

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/graph"
	"github.com/motes-mc/motes/internal/memory"
	"github.com/motes-mc/motes/internal/rng"
	"github.com/motes-mc/motes/internal/tape"
)

func listFunctions(*Job, struct{}) (*Message, error) {
	return &Message{Fields: map[string]any{"names": graph.Functions()}}, nil
}

type evaluation struct {
	Words, Inputs []string
	Rows          int
	Seed          uint64
	AllowNaN      bool `json:"allow_nan"`
}

// evaluate draws from the law on the tape "code" once for each row of the array "inputs".
func evaluate(job *Job, options evaluation) (*Message, error) {
	width := len(options.Inputs)
	columns := make([]expr.Value, width)
	for j, name := range options.Inputs {
		columns[j] = graph.Column(j, name)
	}
	var outputs []expr.Value
	err := graph.Build(func() {
		outputs = tape.Tape{Words: options.Words, Code: job.inputs["code"]}.Law(tape.Leaves{"state": columns}).Draw()
	})
	if err = cmp.Or(err, memory.Check(16*float64(options.Rows)*float64(len(outputs)), "%d values", options.Rows)); err != nil {
		return nil, err
	}
	if len(job.inputs["inputs"]) != options.Rows*width {
		return nil, errors.New("the inputs do not match the rows")
	}
	program, err := graph.Compile(outputs)
	if err != nil {
		return nil, err
	}
	const chunk = 4 * csrc.Block
	values := make([]float64, options.Rows*len(outputs))
	job.state.bytes = 8 * float64(len(values))
	source, results := csrc.NewColumns(chunk, width), csrc.NewColumns(chunk, len(outputs))
	for lo := 0; lo < options.Rows && job.ctx.Err() == nil; lo += chunk {
		n := min(chunk, options.Rows-lo)
		in := graph.Inputs{
			Columns: source.Slice(0, n), Stream: csrc.Stream{Key: options.Seed, First: uint64(lo), Purpose: rng.Evaluation},
		}
		in.Columns.FromRows(job.inputs["inputs"][lo*width:])
		program.Run(results.Slice(0, n), &in)
		rows := values[lo*len(outputs):][:n*len(outputs)]
		results.Slice(0, n).ToRows(rows)
		k := slices.IndexFunc(rows, math.IsNaN)
		if k < 0 { // An infinite parameter gives an infinite draw.
			k = slices.IndexFunc(rows, func(x float64) bool { return math.IsInf(x, 0) })
		}
		if k >= 0 && !options.AllowNaN {
			if cause := program.Explain(in, k/len(outputs)); cause != "" {
				return nil, fmt.Errorf("%s (at position %d)", cause, lo+k/len(outputs))
			}
		}
	}
	if err := job.ctx.Err(); err != nil {
		return nil, err
	}
	return &Message{Arrays: Arrays{"values": values}}, nil
}
