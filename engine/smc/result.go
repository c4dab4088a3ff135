package smc

import "github.com/motes-mc/motes/engine/posterior"

// Result describes the state given the observations up to each step.
type Result = posterior.Filtered

// Genealogy holds the ancestral paths of a filter's particles.
type Genealogy = posterior.Genealogy
