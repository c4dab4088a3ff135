package model

import (
	"errors"
	"fmt"

	"github.com/motes-mc/motes/internal/graph"
)

// maxLevel is the last at which a single step stays within a loop's limit of ten million.
const maxLevel = 23

// AtLevel returns the two models whose difference is one term of a multilevel estimate. In each
// SDE, and each reaction network with a step, fine takes 2^level times as many steps as the model
// as written, and coarse half as many as fine. At level 0, coarse is nil.
//
// Under one key, each Brownian increment of coarse is the sum of the two of fine that it spans,
// and the two models share every other draw. Both keep g's parameters. Nothing is compiled again.
func (g *Graph) AtLevel(level int) (coarse, fine *Graph, err error) {
	if level < 0 || level > maxLevel {
		return nil, nil, fmt.Errorf("the level is %d; it must be from 0 to %d", level, maxLevel)
	}
	if !g.initial.IsRefinable() && !g.transition.IsRefinable() {
		return nil, nil, errors.New("the model has no step to refine: levels need a state that comes from an sde, or from reactions with a step")
	}
	if level > 0 {
		coarse = g.refined(graph.Refinement{Doublings: level - 1, Paired: true})
	}
	return coarse, g.refined(graph.Refinement{Doublings: level}), nil
}

func (g *Graph) refined(r graph.Refinement) *Graph {
	return &Graph{g.programs, g.parameters, r}
}
