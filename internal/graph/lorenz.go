package graph

// isLorenz reports whether the derivative is x[d-1] * (x[d+1] - x[d-2]) - x[d] + forcing, with one
// forcing that is fixed along the path. Only orders that round as the fused kernel does will match.
func (s *Scope) isLorenz(derivative []*Node) bool {
	dim := len(s.X)
	if dim < 4 {
		return false
	}
	var forcing *Node
	for d, sum := range derivative {
		x := func(offset int) *Node { return s.X[(d+offset+dim)%dim] }
		damped := otherOperand(sum, "add", func(n *Node) bool { return !s.holds(n) })
		if damped == nil || damped.op != "subtract" || damped.args[1] != x(0) {
			return false
		}
		gap := otherOperand(damped.args[0], "multiply", func(n *Node) bool { return n == x(-1) })
		if gap == nil || gap.op != "subtract" || gap.args[0] != x(1) || gap.args[1] != x(-2) {
			return false
		}
		own := otherOperand(sum, "add", s.holds)
		if d == 0 {
			forcing = own
		}
		if own == nil || own != forcing && (forcing.op != opConstant || !Is(own, forcing.value)) {
			return false
		}
	}
	return true
}

// otherOperand returns what a commutative operation joins to an operand that passes the test.
func otherOperand(n *Node, op string, test func(*Node) bool) *Node {
	for k := 0; n.op == op && k < 2; k++ {
		if test(n.args[k]) {
			return n.args[1-k]
		}
	}
	return nil
}
