package graph

import "math"

// simplify returns a cheaper or more accurate form of a primitive, or nil. The rules about exp
// matter most: a scale written as exp(x) then costs a density no logarithm and no division.
func simplify(op string, args []*Node) *Node {
	switch len(args) {
	case 1:
		return simplifyUnary(op, args[0])
	case 2:
		return simplifyBinary(op, args[0], args[1])
	}
	if op == "where" && Is(args[0], 1) {
		return args[1]
	}
	if op == "where" && Is(args[0], 0) {
		return args[2]
	}
	return nil
}

func simplifyUnary(op string, a *Node) *Node {
	switch {
	case op == "negative" && a.op == opConstant:
		return Const(-a.value)
	case op == "negative" && a.op == "negative", op == "log" && a.op == "exp":
		return a.args[0]
	case op == "sqrt" && a.op == "exp":
		return Call("exp", Mul(Const(0.5), a.args[0]))
	}
	return nil
}

func simplifyBinary(op string, a, b *Node) *Node {
	switch {
	case op == "add" && Is(a, 0), op == "multiply" && Is(a, 1):
		return b
	case (op == "add" || op == "subtract") && Is(b, 0), (op == "multiply" || op == "divide") && Is(b, 1):
		return a
	case op == "subtract" && Is(a, 0):
		return Neg(b)
	case op == "divide" && b.op == opConstant && hasExactReciprocal(b.value):
		return Mul(a, Const(1/b.value))
	case op == "divide" && b.op == "exp" && b.level == perParticle:
		return Mul(a, Call("exp", Neg(b.args[0])))
	case op == "power" && b.op == opConstant:
		return constantPower(a, b.value)
	}
	return nil
}

func hasExactReciprocal(x float64) bool {
	fraction, exponent := math.Frexp(x)
	return math.Abs(fraction) == 0.5 && max(exponent, -exponent) < 1000
}

func constantPower(x *Node, power float64) *Node {
	switch power {
	case 0.5:
		return Call("sqrt", x)
	case 1:
		return x
	case 2, 3, 4:
		return Mul(constantPower(x, math.Floor(power/2)), constantPower(x, math.Ceil(power/2)))
	case -0.5, -1, -2:
		return Div(Const(1), constantPower(x, -power))
	}
	return nil
}
