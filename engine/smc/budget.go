package smc

import (
	"math"

	"github.com/motes-mc/motes/internal/csrc"
)

// budget apportions the time for moves over the stages of a sampler.
//
// Each stage gets the share of what is left that its cost has among the stages still to come. With
// a stage after every observation, that is equation 3 of "Anytime Monte Carlo". Otherwise the
// stages to come are forecast, since those that the ESS triggers spread out geometrically.
type budget struct {
	left float64
	// owed is the time by which phases have overrun. It shortens deadlines but not the plan, so
	// that no decision of the sampler depends on the clock.
	owed      float64
	end       float64 // the position of the last stage
	overhead  float64 // a move after v observations costs v + overhead
	levelCost bool    // or else all moves cost the same
	everyStep bool
	positions []float64
}

// take returns the time for a stage at a position: the data taken in, each counted by its power.
func (b *budget) take(position float64) float64 {
	b.positions = append(b.positions, position)
	quota := float64(b.left * (b.cost(position) / b.costFrom(position)))
	b.left -= quota
	return quota
}

func (b *budget) cost(position float64) float64 {
	if b.levelCost {
		return 1
	}
	return math.Ceil(position) + b.overhead
}

func (b *budget) costFrom(position float64) float64 {
	if b.everyStep && !b.levelCost {
		first := math.Floor(position) + 1
		return b.cost(position) + (b.end-first+1)*((first+b.end)/2+b.overhead)
	}
	growth := 1.5
	if n := len(b.positions); n >= 3 {
		// The later half of the stages sets the pace. A pace that was too quick would spend the
		// budget early, and starve the last stages, which matter most.
		back := max(n/2, 2)
		growth = min(max(csrc.Exp(csrc.Log(position/b.positions[n-1-back])/float64(back)), 1.001), 3)
	}
	total := b.cost(position)
	for position < b.end {
		next := position * growth
		if !b.levelCost {
			next = max(next, position+1)
		}
		position = min(next, b.end)
		total += b.cost(position)
	}
	return total
}
