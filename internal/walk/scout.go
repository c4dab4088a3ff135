package walk

import (
	"math"
	"math/rand/v2"
	"slices"
)

// stepsPerSD is about the step at which a scout settles, on a normal target.
const stepsPerSD = 3

// scout begins a warm-up by moving one coordinate at a time, to find the scale of each. Joint
// steps would all shrink to suit the narrowest, and then hardly explore the others.
type scout struct {
	left, reserve          int // moves
	steps, typical, widest []float64
}

// newScout takes first guesses of the standard deviations, and the prior's.
func newScout(moves int, sds, spread []float64) scout {
	s := scout{left: moves, reserve: moves}
	for j, sd := range sds {
		s.steps = append(s.steps, stepsPerSD*sd)
		s.widest = append(s.widest, stepsPerSD*max(sd, spread[j])) // Wilder values may break the model.
	}
	s.typical = slices.Clone(s.steps)
	return s
}

func (s scout) clone() scout {
	s.steps, s.typical = slices.Clone(s.steps), slices.Clone(s.typical)
	return s
}

func (s *scout) step(dst, from []float64, r *rand.Rand) {
	j := s.left % len(dst)
	copy(dst, from)
	dst[j] += float64(s.steps[j] * r.NormFloat64())
}

// learn takes the outcome of a step. tooFar marks a rejection that noise does not explain.
func (s *scout) learn(accepted, tooFar bool) {
	j := s.left % len(s.steps)
	if accepted {
		s.steps[j] = min(3*s.steps[j], s.widest[j])
	} else if tooFar {
		s.steps[j] /= 2
	}
	s.typical[j] *= math.Sqrt(math.Sqrt(s.steps[j] / s.typical[j])) // A running geometric mean.
	s.left--
}

// prolong draws on the reserve, for a chain that is still far from the posterior.
func (s *scout) prolong() {
	for dim := len(s.steps); s.left < 30*dim && s.reserve >= dim; {
		s.left, s.reserve = s.left+dim, s.reserve-dim
	}
}

func (s *scout) shape() *Shape {
	sds := slices.Clone(s.typical)
	for j := range sds {
		sds[j] /= stepsPerSD
	}
	return Diagonal(sds)
}
