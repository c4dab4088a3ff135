// Package target describes the posterior distributions that samplers draw from.
package target

import (
	"context"

	"github.com/motes-mc/motes/engine/dist"
	"github.com/motes-mc/motes/engine/model"
)

// Target is a Static or a StateSpace.
type Target interface{ isTarget() }

// Prior is the law of the parameters. Samplers move on a scale that maps its support to the whole
// real line, so bounds need no care.
type Prior struct {
	Names []string // one for each parameter
	// Law has constant arguments. Its zero value is flat, which gives no draws and no evidence.
	Law dist.Distribution
}

// Likelihood is that of independent records. It is called concurrently.
type Likelihood interface {
	Records() int
	// LogLikelihood sums over the records [from, to). A slow one should call ctx.Err often and
	// return its error, since that is how a move is paused or stopped at a deadline.
	LogLikelihood(ctx context.Context, theta []float64, from, to int) (float64, error)
}

// Static is a posterior whose likelihood can be computed.
type Static struct {
	Prior      Prior
	Likelihood Likelihood
}

// StateSpace is the posterior of a state-space model's parameters. A particle filter estimates
// its likelihood without bias, so samplers are exact for any number of particles.
type StateSpace struct {
	Prior Prior
	// Model returns the model at theta, which it must not keep. It is called concurrently, and
	// only inside the prior's support.
	Model  func(theta []float64) (model.StateSpace, error)
	Series model.Series
	// Particles is the size of each filter. At 0, the sampler chooses.
	Particles int
	// DropNaN gives zero weight to a particle for which the model gives NaN, and counts it.
	DropNaN bool
}

func (Static) isTarget()     {}
func (StateSpace) isTarget() {}
