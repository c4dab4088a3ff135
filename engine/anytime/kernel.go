package anytime

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// Kernel is the user's own Markov kernel.
type Kernel struct {
	Names []string // one for each component of the state
	// Move replaces x by the next state. It is called concurrently, and takes all its randomness
	// from r. A slow one should call ctx.Err often and return its error: that call pauses the move
	// at a deadline.
	Move func(ctx context.Context, x []float64, r *rand.Rand) error
}

func (k Kernel) check(start []float64) error {
	switch {
	case k.Move == nil || len(k.Names) == 0:
		return errors.New("a kernel needs Names and Move")
	case len(start) != len(k.Names):
		return fmt.Errorf("the start has %d values, and the kernel's state has %d", len(start), len(k.Names))
	case slices.ContainsFunc(start, math.IsNaN):
		return errors.New("the start has a NaN")
	}
	return nil
}

// kernelChains moves chains with the user's kernel, for one worker.
type kernelChains struct {
	kernel Kernel
	states [][]float64
	next   []float64
}

func (k *kernelChains) State(chain int) []float64 { return k.states[chain] }

func (k *kernelChains) Propose(ctx context.Context, chain int, r *rand.Rand) error {
	k.next = append(k.next[:0], k.states[chain]...)
	if err := k.kernel.Move(ctx, k.next, r); err != nil {
		return fmt.Errorf("in the kernel: %w", err)
	}
	if j := slices.IndexFunc(k.next, math.IsNaN); j >= 0 {
		return fmt.Errorf("the kernel gave NaN for %s, from the state %v", k.kernel.Names[j], k.states[chain])
	}
	return nil
}

func (k *kernelChains) Commit(chain int) { copy(k.states[chain], k.next) }
