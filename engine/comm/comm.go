// Package comm is the exchange between the ranks that share a run.
package comm

import (
	"fmt"
	"slices"
)

// Comm is one rank's end of a group. All ranks make the same calls in the same order, and a call
// keeps none of its arguments.
type Comm interface {
	Rank() int
	Size() int
	// AllGather returns what each rank sent, by rank.
	AllGather(send []float64) ([][]float64, error)
	// AllToAll gives send[r] to rank r, and returns what each rank gave to this one.
	AllToAll(send [][]float64) ([][]float64, error)
}

// Local returns the ends of a group within this process, for one goroutine each. Local(1)[0] is a
// run on its own.
func Local(size int) []Comm {
	links := make([][]chan []float64, size)
	ends := make([]Comm, size)
	for from := range links {
		for range size {
			links[from] = append(links[from], make(chan []float64, 1))
		}
		ends[from] = local{from, links}
	}
	return ends
}

type local struct {
	rank  int
	links [][]chan []float64 // by sender, then receiver
}

func (l local) Rank() int { return l.rank }
func (l local) Size() int { return len(l.links) }

func (l local) AllGather(send []float64) ([][]float64, error) {
	return l.AllToAll(slices.Repeat([][]float64{send}, l.Size()))
}

func (l local) AllToAll(send [][]float64) ([][]float64, error) {
	if len(send) != l.Size() {
		return nil, fmt.Errorf("comm: %d messages for %d ranks", len(send), l.Size())
	}
	for to, message := range send {
		l.links[l.rank][to] <- slices.Clone(message)
	}
	received := make([][]float64, l.Size())
	for from := range received {
		received[from] = <-l.links[from][l.rank]
	}
	return received, nil
}
