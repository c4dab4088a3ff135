// Package coupling runs two particle filters side by side, and resamples them together so that they
// stay close (Sen, Thiery and Jasra, "On coupling particle filter trajectories").
//
// Every coupling gives each filter its own weights as marginals, so each is an ordinary filter.
package coupling

import (
	"fmt"
	"slices"
	"strings"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/internal/bootstrap"
)

// Kind is a way to resample two filters together.
type Kind int

// The couplings.
const (
	Auto Kind = iota
	Transport
	Dense
	Sorted
	Maximal
	Independent
)

var names = []string{"auto", "transport", "dense", "sorted", "maximal", "independent"}

// String returns the coupling's name in lower case.
func (k Kind) String() string {
	if k < 0 || int(k) >= len(names) {
		return fmt.Sprintf("Kind(%d)", int(k))
	}
	return names[k]
}

// Parse returns the coupling of the given name.
func Parse(name string) (Kind, error) {
	if i := slices.Index(names, name); i >= 0 {
		return Kind(i), nil
	}
	return 0, fmt.Errorf("coupling is %q; choose one of %s", name, strings.Join(names, ", "))
}

// choose settles Auto from the model alone: a clock would make the result depend on the machine.
func choose(kind Kind, m model.StateSpace) Kind {
	const (
		// Nanoseconds to move a particle, from which transport repays its own time. It is set low
		// because a loop's cost counts ten rounds, however many it will take.
		dear = 60
		// In more dimensions, neighbours are further apart than the pairs that already exist.
		mostDimensions = 3
	)
	switch {
	case kind != Auto:
		return kind
	case m.Dims().State == 1:
		return Sorted
	case m.Dims().State <= mostDimensions && bootstrap.Cost(m) >= dear:
		return Transport
	}
	return Maximal
}
