package graph

import "fmt"

// Parameters returns the first n of the inputs that stay fixed for a run.
func Parameters(n int) []*Node {
	parameters := make([]*Node, n)
	for i := range parameters {
		parameters[i] = Parameter(i, fmt.Sprintf("parameter %d", i))
	}
	return parameters
}

// IsRandom reports whether a node depends on a draw.
func IsRandom(n *Node) (random bool) {
	walk([]*Node{n}, arguments, func(n *Node) { random = random || n.isDraw() })
	return random
}
