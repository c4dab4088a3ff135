package graph

// The functions of NumPy and SciPy that are formulas over the primitives of csrc.Ops.

import (
	"math"
	"slices"
)

var zero, half, one, two, infinity = Const(0), Const(0.5), Const(1), Const(2), Const(math.Inf(1))

func abs(x *Node) *Node     { return Call("absolute", x) }
func exp(x *Node) *Node     { return Call("exp", x) }
func log(x *Node) *Node     { return Call("log", x) }
func log1p(x *Node) *Node   { return Call("log1p", x) }
func sqrt(x *Node) *Node    { return Call("sqrt", x) }
func not(x *Node) *Node     { return Sub(one, x) }
func less(a, b *Node) *Node { return Call("less", a, b) }
func same(a, b *Node) *Node { return Call("equal", a, b) }

// truth turns any number into 0 or 1, and leaves NaN.
func truth(x *Node) *Node {
	if slices.Contains([]string{"less", "less_equal", "equal", "isnan", "both"}, x.op) {
		return x
	}
	return not(same(x, zero))
}

// odd extends f from x >= 0 to an odd function.
func odd(f func(*Node) *Node) func(*Node) *Node {
	return func(x *Node) *Node { return Call("copysign", f(abs(x)), x) }
}

func times(factor float64) func(*Node) *Node {
	return func(x *Node) *Node { return Mul(x, Const(factor)) }
}

// logTo is exact at whole powers of the base up to 2^64 or 10^22, which a model may round down.
func logTo(base float64) func(*Node) *Node {
	return func(x *Node) *Node {
		y := Div(log(x), log(Const(base)))
		whole := Call("maximum", Call("rint", y), Const(-64)) // Subnormal powers are too coarse.
		return Where(same(Call("power", Const(base), whole), x), whole, y)
	}
}

// halfExp is exp(x) / 2, which overflows later than exp(x).
func halfExp(x *Node) *Node {
	root := exp(Mul(half, x))
	return Mul(Mul(half, root), root)
}

// logTwice is log(2x) for huge x, and otherwise the given value, which would overflow there.
func logTwice(x, moderate *Node) *Node {
	return Where(less(x, Const(1e150)), moderate, Add(log(x), Const(math.Ln2)))
}

// The composites are filled in by init, because they call Call.
var (
	unary  map[string]func(x *Node) *Node
	binary map[string]func(a, b *Node) *Node
)

func init() {
	unary = map[string]func(x *Node) *Node{
		"positive":    func(x *Node) *Node { return x },
		"fabs":        abs,
		"square":      func(x *Node) *Node { return Mul(x, x) },
		"reciprocal":  func(x *Node) *Node { return Div(one, x) },
		"ceil":        func(x *Node) *Node { return Neg(Call("floor", Neg(x))) },
		"trunc":       odd(func(x *Node) *Node { return Call("floor", x) }),
		"sign":        func(x *Node) *Node { return Sub(less(zero, x), less(x, zero)) },
		"isfinite":    func(x *Node) *Node { return not(Call("isnan", Sub(x, x))) },
		"isinf":       func(x *Node) *Node { return Where(Call("isnan", x), zero, same(abs(x), infinity)) },
		"logical_not": func(x *Node) *Node { return same(x, zero) },
		"deg2rad":     times(math.Pi / 180),
		"radians":     times(math.Pi / 180),
		"rad2deg":     times(180 / math.Pi),
		"degrees":     times(180 / math.Pi),
		"exp2":        func(x *Node) *Node { return Call("power", two, x) },
		"log2":        logTo(2),
		"log10":       logTo(10),
		"cbrt": odd(func(x *Node) *Node {
			root := exp(Div(log(x), Const(3)))
			newton := Sub(root, Div(Sub(root, Div(x, Mul(root, root))), Const(3)))
			return Where(Call("isnan", newton), root, newton)
		}),
		"tan":    func(x *Node) *Node { return Div(Call("sin", x), Call("cos", x)) },
		"arctan": func(x *Node) *Node { return Call("arctan2", x, one) },
		"arcsin": func(x *Node) *Node { return Call("arctan2", x, sqrt(Mul(not(x), Add(one, x)))) },
		"arccos": func(x *Node) *Node { return Call("arctan2", sqrt(Mul(not(x), Add(one, x))), x) },
		"cosh":   func(x *Node) *Node { return Add(halfExp(abs(x)), Div(Const(0.25), halfExp(abs(x)))) },
		"sinh":   odd(func(x *Node) *Node { return Mul(halfExp(x), Neg(Call("expm1", Mul(Const(-2), x)))) }),
		"tanh": odd(func(x *Node) *Node {
			e := Call("expm1", Mul(Const(-2), x))
			return Div(e, Sub(Const(-2), e))
		}),
		"arcsinh": odd(func(x *Node) *Node {
			return logTwice(x, log1p(Add(x, Div(Mul(x, x), Add(one, sqrt(Add(one, Mul(x, x))))))))
		}),
		"arccosh": func(x *Node) *Node {
			d := Sub(x, one)
			return logTwice(x, log1p(Add(d, Mul(sqrt(d), sqrt(Add(x, one))))))
		},
		"arctanh": odd(func(x *Node) *Node { return Mul(half, log1p(Div(Mul(two, x), not(x)))) }),
		"expit":   func(x *Node) *Node { return Div(one, Add(one, exp(Neg(x)))) },
		"logit": func(p *Node) *Node {
			return Where(less(p, Const(0.25)), log(Div(p, not(p))), log1p(Div(Sub(Mul(two, p), one), not(p))))
		},
		"log_expit": func(x *Node) *Node { return Sub(Call("minimum", x, zero), log1p(exp(Neg(abs(x))))) },
		"ndtr":      func(x *Node) *Node { return Mul(half, Call("erfc", Mul(x, Const(-1/math.Sqrt2)))) },
		"ndtri":     func(p *Node) *Node { return Call("ndtri_exp", log(p)) },
	}
	binary = map[string]func(a, b *Node) *Node{
		"greater":       func(a, b *Node) *Node { return less(b, a) },
		"greater_equal": func(a, b *Node) *Node { return Call("less_equal", b, a) },
		"not_equal":     func(a, b *Node) *Node { return same(same(a, b), zero) },
		"logical_and":   func(a, b *Node) *Node { return Call("both", truth(a), truth(b)) },
		"logical_or":    func(a, b *Node) *Node { return same(Call("both", same(a, zero), same(b, zero)), zero) },
		"logical_xor":   func(a, b *Node) *Node { return same(same(truth(a), truth(b)), zero) },
		"float_power":   func(a, b *Node) *Node { return Call("power", a, b) },
		"heaviside":     func(a, b *Node) *Node { return Where(same(a, zero), b, less(zero, a)) },
		"fmin":          ignoringNaN("minimum"),
		"fmax":          ignoringNaN("maximum"),
		"remainder":     remainder,
		"floor_divide":  floorDivide,
		"betaln":        logBeta,
		"index":         checkedIndex,
		"hypot": func(a, b *Node) *Node {
			large, small := Call("maximum", abs(a), abs(b)), Call("minimum", abs(a), abs(b))
			ratio := Where(same(small, large), one, Div(small, large))
			return Mul(large, sqrt(Add(one, Mul(ratio, ratio))))
		},
		"logaddexp": func(a, b *Node) *Node {
			return Add(Call("maximum", a, b), log1p(exp(Where(same(a, b), zero, Neg(abs(Sub(a, b)))))))
		},
		"xlogy":   timesUnlessZero(log),
		"xlog1py": timesUnlessZero(log1p),
	}
}

func ignoringNaN(op string) func(a, b *Node) *Node {
	return func(a, b *Node) *Node {
		return Where(Call("isnan", a), b, Where(Call("isnan", b), a, Call(op, a, b)))
	}
}

// timesUnlessZero is a f(b), which is 0 at a = 0 for any b but NaN.
func timesUnlessZero(f func(*Node) *Node) func(a, b *Node) *Node {
	return func(a, b *Node) *Node { return Where(same(a, zero), not(same(b, b)), Mul(a, f(b))) }
}

// truncatedRemainder has the sign of a. It is opposed where that is not the sign of b.
func truncatedRemainder(a, b *Node) (r, opposed *Node) {
	r = Call("fmod", a, b)
	return r, less(Mul(r, Call("copysign", one, b)), zero)
}

// remainder has the sign of b, as in Python.
func remainder(a, b *Node) *Node {
	r, opposed := truncatedRemainder(a, b)
	return Call("copysign", Where(opposed, Add(r, b), r), b)
}

func floorDivide(a, b *Node) *Node {
	r, opposed := truncatedRemainder(a, b)
	return Where(same(b, zero), Div(a, b), Call("rint", Sub(Div(Sub(a, r), b), opposed)))
}

// logBeta takes positive arguments. Three log-gammas would cancel where one argument is large.
func logBeta(a, b *Node) *Node {
	rest := func(x *Node) *Node { return Sub(Call("factorial_rest", x), log(x)) }
	return Sub(Add(rest(a), rest(b)), Sum(rest(Add(a, b)), Mul(a, log1p(Div(b, a))), Mul(b, log1p(Div(a, b)))))
}

// checkedIndex is k where that is one of 0 to length - 1, and else a NaN that says why.
func checkedIndex(k, length *Node) *Node {
	usable := Where(Mul(same(Call("floor", k), k), less(k, length)), k, infinity)
	return Require(usable, 0, math.MaxFloat64, k, "an index", "be a whole number within its array")
}
