package bootstrap

import (
	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/csrc"
)

// WholePopulation marks a model that must get all particles in one batch, from one goroutine.
type WholePopulation interface{ WholePopulation() }

// Plan divides a population into tasks. It changes the speed, and never a result.
type Plan struct {
	Particles, Chunk, Workers int
}

const (
	// Nanoseconds for a particle: the filter's own work, and a guess for a model in Go.
	overhead, unknownCost = 2, 30
	// A task is long enough to hide its calls into C, and short enough to stay in cache.
	taskTime, taskValues = 12_000, 1 << 13
	// A worker must have this many nanoseconds of work in a step to repay the meeting at its end.
	workerTime = 6_000
)

// Cost is a rough time in nanoseconds for a model to move and weigh one particle.
func Cost(m model.StateSpace) float64 {
	if costed, ok := m.(interface{ Cost() float64 }); ok && costed.Cost() >= 0 {
		return costed.Cost()
	}
	return unknownCost
}

// NewPlan returns the plan for a model on at most the given threads.
func NewPlan(m model.StateSpace, particles, threads int) Plan {
	if _, ok := m.(WholePopulation); ok {
		return Plan{particles, csrc.Blocks(particles) * csrc.Block, 1}
	}
	cost := overhead + Cost(m)
	blocks := csrc.Blocks(particles)
	workers := max(1, int(min(float64(min(threads, blocks)), cost*float64(particles)/workerTime)))
	chunk := min(int(taskTime/cost), taskValues/m.Dims().State) / csrc.Block
	if workers > 1 {
		chunk = min(chunk, blocks/(2*workers))
	}
	return Plan{particles, max(chunk, 1) * csrc.Block, workers}
}

// Tasks counts the tasks.
func (p Plan) Tasks() int { return (p.Particles + p.Chunk - 1) / p.Chunk }

// Range returns the particles of a task.
func (p Plan) Range(task int) (lo, hi int) { return task * p.Chunk, min((task+1)*p.Chunk, p.Particles) }
