package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/motes-mc/motes/engine/expr"
	"github.com/motes-mc/motes/internal/graph"
)

// linearLaw computes the offset, slope and noise factor of one part of a linear model.
type linearLaw struct {
	program              *graph.Program
	rows, states, noises int
}

func lazyLaw(part string, states int, draw func() ([]expr.Value, error)) func() (*linearLaw, error) {
	return sync.OnceValues(func() (*linearLaw, error) {
		outputs, err := draw()
		if err != nil {
			return nil, err
		}
		affine, err := graph.Linearise(outputs, states)
		if err != nil {
			return nil, fmt.Errorf("the %s law is not linear and Gaussian: %w", part, err)
		}
		entries := slices.Concat(affine.Offset, slices.Concat(affine.Slope...), slices.Concat(affine.Noise...))
		program, err := graph.Compile(entries)
		return &linearLaw{program, len(outputs), states, len(affine.Noise[0])}, err
	})
}

// InitialLaw implements LinearGaussian.
func (g *Graph) InitialLaw(t Time) (Gaussian, error) { return g.law(0, t) }

// TransitionLaw implements LinearGaussian.
func (g *Graph) TransitionLaw(t Time) (Gaussian, error) { return g.law(1, t) }

// ObservationLaw implements LinearGaussian. A component that is missing may have NaN in its rows,
// so they are returned together with the error that explains the first.
func (g *Graph) ObservationLaw(t Time) (Gaussian, error) { return g.law(2, t) }

func (g *Graph) law(part int, t Time) (Gaussian, error) {
	law, err := g.laws[part]()
	if err != nil {
		return Gaussian{}, err
	}
	in := g.inputs(t)
	entries := law.program.Evaluate(&in)
	if slices.ContainsFunc(entries, math.IsNaN) {
		err = errors.New(law.program.Explain(in, 0))
	}
	cov := mat.NewDense(law.rows, law.rows, nil)
	result := Gaussian{Offset: entries[:law.rows], Cov: cov}
	slope, noise := entries[law.rows:][:law.rows*law.states], entries[law.rows*(1+law.states):]
	if law.states > 0 {
		result.Slope = mat.NewDense(law.rows, law.states, slope)
	}
	if law.noises > 0 {
		factor := mat.NewDense(law.rows, law.noises, noise)
		cov.Mul(factor, factor.T())
	}
	return result, err
}
