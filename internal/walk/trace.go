package walk

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/internal/memory"
)

// Trace holds the kept draws of one chain.
type Trace struct{ thetas, logLikelihoods []float64 }

// Add keeps a draw.
func (t *Trace) Add(theta []float64, logLikelihood float64) {
	t.thetas, t.logLikelihoods = append(t.thetas, theta...), append(t.logLikelihoods, logLikelihood)
}

// Len counts the draws.
func (t *Trace) Len() int { return len(t.logLikelihoods) }

// CheckDraws refuses more draws than can be kept, summarised and copied.
func CheckDraws(chains int, draws float64, dim int) error {
	return memory.Check(float64(chains)*(draws*float64(32*dim+64)+float64(2000+24*dim*dim)), "%d chains of %.0f draws", chains, draws)
}

// Fill gives a posterior the draws that all the chains have reached.
func Fill(p *posterior.Posterior, traces []Trace) {
	draws, dim := len(traces[0].logLikelihoods), len(p.Names)
	for _, t := range traces {
		draws = min(draws, len(t.logLikelihoods))
	}
	if draws == 0 {
		return
	}
	for _, t := range traces {
		p.Draws = append(p.Draws, mat.NewDense(draws, dim, slices.Clip(t.thetas[:draws*dim])))
		p.LogLikelihoods = append(p.LogLikelihoods, slices.Clip(t.logLikelihoods[:draws]))
	}
}
