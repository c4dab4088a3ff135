package service

import (
	"fmt"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/batch"
	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/memory"
)

// hosted is a model that the host runs, on all particles at once.
type hosted struct {
	state *State
	dims  model.Dims
	theta []float64 // the values of the parameters that a sampler varies
}

func (h *hosted) WholePopulation() {}

func (h *hosted) Dims() model.Dims { return h.dims }

func (h *hosted) Initial(x model.Batch, t model.Time) error {
	return h.call("initial", columnsOf(x), x, nil, t)
}

func (h *hosted) Transition(x model.Batch, t model.Time) error {
	return h.call("transition", columnsOf(x), x, nil, t)
}

func (h *hosted) LogDensity(dst []float64, x model.Batch, y []float64, t model.Time) error {
	return h.call("observation_log_density", csrc.Columns{Data: dst, Len: len(dst), Dim: 1}, x, y, t)
}

func (h *hosted) Observe(y, x model.Batch, t model.Time) error {
	return h.call("observation", columnsOf(y), x, nil, t)
}

func columnsOf(b model.Batch) csrc.Columns {
	columns, _ := batch.Parts(b)
	return columns
}

func (h *hosted) call(part string, dst csrc.Columns, x model.Batch, y []float64, t model.Time) error {
	states, stream := batch.Parts(x)
	if err := memory.Check(8*float64(states.Len*states.Dim), "a copy of %d particles", states.Len); err != nil {
		return err
	}
	rows := make([]float64, states.Len*states.Dim)
	states.ToRows(rows)
	reply, err := h.state.current.Load().ask(&Message{
		Fields: map[string]any{"part": part, "key": stream.Key, "purpose": stream.Purpose, "index": t.Index},
		Arrays: Arrays{"x": rows, "y": y, "theta": h.theta, "clock": {t.Time, t.Dt}, "covariates": t.Covariates},
	})
	if err != nil {
		return err
	}
	if got, want := len(reply["values"]), dst.Len*dst.Dim; got != want {
		return fmt.Errorf("it returned %d values, and %d were expected", got, want)
	}
	dst.FromRows(reply["values"])
	return nil
}
