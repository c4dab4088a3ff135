package service

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/posterior"
)

// describePosterior sends a posterior and its summary. Tables travel row after row, and what the
// sampler does not give is left out.
func describePosterior(p *posterior.Posterior) *Message {
	m := newMessage()
	m.Fields["approximate"] = p.Approximate
	m.Fields["chains"], m.Fields["population"], m.Fields["particles"] = len(p.Draws), p.Population, p.Particles
	m.Fields["failed"], m.Fields["dropped"], m.Fields["warnings"] = p.Failed, p.Dropped, p.Warnings
	m.Arrays["draws"], m.Arrays["log_evidence"] = joinChains(p.Draws), []float64{p.LogEvidence}
	if p.LogLikelihoods != nil {
		m.Arrays["log_likelihoods"] = slices.Concat(p.LogLikelihoods...)
	}
	if p.Acceptance != nil {
		m.Arrays["acceptance"] = p.Acceptance
	}
	if p.Schedule != nil {
		m.Fields["workers"], m.Arrays["schedule"] = p.Schedule.Workers, toFloats(p.Schedule.Moves)
	}
	var summary, stages, timeline []float64
	for _, s := range p.Summary() {
		summary = append(summary, s.Mean, s.SD, s.Q5, s.Median, s.Q95, s.MCSE, s.BulkESS, s.TailESS, s.RHat)
	}
	for _, s := range p.Stages {
		stages = append(stages, float64(s.Data), s.Power, s.ESS, s.Moves, s.Acceptance, s.Budget, s.Seconds)
	}
	for _, s := range p.Timeline {
		timeline = append(timeline, float64(s.Worker), float64(s.Activity), s.Start, s.End)
	}
	m.Arrays["summary"], m.Arrays["stages"], m.Arrays["timeline"] = summary, stages, timeline
	return m
}

// joinChains goes by rows, since a chain that stopped early may be a view of a larger matrix.
func joinChains(chains []*mat.Dense) []float64 {
	if len(chains) == 0 {
		return nil
	}
	rows, columns := chains[0].Dims()
	values := make([]float64, 0, len(chains)*rows*columns)
	for _, chain := range chains {
		for i := range rows {
			values = append(values, chain.RawRowView(i)...)
		}
	}
	return values
}

type drawsRequest struct {
	Names          []string
	Chains, Length int
}

// diagnose makes a posterior of the array "draws", which is shaped (chain, draw, name).
func diagnose(job *Job, request drawsRequest) (*Message, error) {
	values, size := job.inputs["draws"], request.Length*len(request.Names)
	if len(values) != request.Chains*size {
		return nil, errors.New("the draws do not match their shape")
	}
	p := &posterior.Posterior{Names: request.Names, LogEvidence: math.NaN()}
	for ; len(values) > 0; values = values[size:] {
		p.Draws = append(p.Draws, mat.NewDense(request.Length, len(request.Names), values[:size]))
	}
	p.Diagnose()
	return describePosterior(p), nil
}
