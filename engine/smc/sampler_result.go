package smc

import (
	"fmt"

	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/internal/walk"
)

// result returns the samples with equal weights. Only a complete run has an evidence.
func (s *sampler) result(complete bool) *posterior.Posterior {
	result := s.problem.NewPosterior()
	result.Population, result.Stages, result.Timeline = true, s.stages, s.timeline.Spans
	if s.Budget > 0 {
		result.Schedule = &posterior.Schedule{Workers: s.Timing.Workers, Moves: s.schedule}
	}
	points := s.samples.Points[:s.Samples]
	traces := make([]walk.Trace, 1)
	if complete {
		for _, point := range points {
			traces[0].Add(point.Theta, point.Settled+point.Recent)
		}
		result.LogEvidence, result.Acceptance = s.logEvidence, []float64{s.stages[len(s.stages)-1].Acceptance}
		result.Warnings = append(result.Warnings, s.warnings()...)
	} else {
		for _, slot := range s.samples.Select(s.Samples, s.key) {
			traces[0].Add(points[slot].Theta, 0)
		}
		result.Warnings = append(result.Warnings, fmt.Sprintf("partial data: these draws are the posterior "+
			"given %.3g%% of the data", 100*s.position()/float64(s.problem.Size)))
	}
	walk.Fill(result, traces)
	if !complete {
		result.LogLikelihoods = nil
	}
	result.Diagnose()
	return result
}

func (s *sampler) warnings() (warnings []string) {
	last, starved, stuck, lowest := s.stages[len(s.stages)-1], 0, 0, s.stages[0]
	for _, stage := range s.stages {
		if stage.Moves < 1 && s.Budget > 0 {
			starved++
		} else if stage.Moves*stage.Acceptance < 0.1 {
			stuck++
		}
		if stage.ESS < lowest.ESS {
			lowest = stage
		}
	}
	if s.Budget > 0 && (last.Moves < 1 || 4*starved > len(s.stages)) {
		warnings = append(warnings, fmt.Sprintf("small budget: there was no time to move every sample once at %d of %d "+
			"stages, and the last made %.2g moves for each; give a larger budget or fewer samples", starved, len(s.stages), last.Moves))
	}
	if 4*stuck > len(s.stages) {
		warnings = append(warnings, fmt.Sprintf("stuck samples: under a tenth of them moved at %d of %d stages, "+
			"so most are copies; make more moves, or use more particles", stuck, len(s.stages)))
	}
	if lowest.ESS < min(10, float64(s.Samples)/20) {
		warnings = append(warnings, fmt.Sprintf("collapsed weights: the effective sample size fell to %.1f of %d samples "+
			"after %d of the data, so the evidence is unreliable; use more samples", lowest.ESS, s.Samples, lowest.Data))
	}
	if s.noise > 2*tooNoisy {
		warnings = append(warnings, fmt.Sprintf("noisy filters: with %d particles, a log-likelihood has a variance of "+
			"%.0f or more, where 1 is best; use more particles", s.problem.Particles, s.noise))
	}
	return warnings
}
