package mcmc

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/estimate"
	"github.com/motes-mc/motes/internal/parallel"
	"github.com/motes-mc/motes/internal/walk"
)

// ParticleOptions control ChooseParticles.
type ParticleOptions struct {
	SD      float64 // of the log-likelihood; defaults to 1.1, which is about the best for Sample
	DropNaN bool    // as in target.StateSpace
	Seed    uint64
	Threads int
}

// ChooseParticles returns the number of particles, from 32 to 100,000, at which a model's
// log-likelihood has about the wanted standard deviation. For Sample, the model's parameters
// should lie near the centre of the posterior.
func ChooseParticles(ctx context.Context, m model.StateSpace, series model.Series, options ParticleOptions) (int, error) {
	sd := cmp.Or(options.SD, 1.1)
	if !(sd > 0 && sd <= 3) {
		return 0, fmt.Errorf("sd is %v; it must be positive and at most 3", sd)
	}
	threads, errThreads := parallel.Threads(options.Threads)
	problem, err := estimate.NewFixed(m, series, options.DropNaN)
	if err = errors.Join(errThreads, err); err != nil {
		return 0, err
	}
	err = walk.ChooseParticles(ctx, problem, problem.NewPoint(), sd*sd, walk.MostParticles, threads, options.Seed)
	return problem.Particles, err
}
