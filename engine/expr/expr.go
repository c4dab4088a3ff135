// Package expr builds the scalar expressions of a model graph.
//
// Building computes nothing: model.Compile turns the expressions into vector code. Truth values
// are 0 and 1, and a comparison with NaN is NaN, so that a fault is reported and never swallowed.
//
// Like gonum, the builders panic on misuse, such as a nil Value. Inside a model's definition,
// model.Compile returns that panic as an error.
package expr

import "github.com/motes-mc/motes/internal/graph"

// Value is an immutable scalar expression.
type Value = *graph.Node

// Const returns a constant.
func Const(x float64) Value { return graph.Const(x) }

// Call applies a function by its name in NumPy or scipy.special, such as "tanh", "maximum",
// "logical_and" or "gammaln".
func Call(name string, args ...Value) Value { return graph.Call(name, args...) }

// Add returns a + b.
func Add(a, b Value) Value { return graph.Add(a, b) }

// Sub returns a - b.
func Sub(a, b Value) Value { return graph.Sub(a, b) }

// Mul returns a * b.
func Mul(a, b Value) Value { return graph.Mul(a, b) }

// Div returns a / b.
func Div(a, b Value) Value { return graph.Div(a, b) }

// Neg returns -x.
func Neg(x Value) Value { return graph.Neg(x) }

// Pow returns x to the power y.
func Pow(x, y Value) Value { return Call("power", x, y) }

// Exp returns e to the power x.
func Exp(x Value) Value { return Call("exp", x) }

// Log returns the natural logarithm.
func Log(x Value) Value { return Call("log", x) }

// Sqrt returns the square root.
func Sqrt(x Value) Value { return Call("sqrt", x) }

// Less returns 1 where a < b, and else 0.
func Less(a, b Value) Value { return Call("less", a, b) }

// Equal returns 1 where a == b, and else 0.
func Equal(a, b Value) Value { return Call("equal", a, b) }

// Where returns a where the condition is not zero, and else b. The other one may be NaN.
func Where(condition, a, b Value) Value { return graph.Where(condition, a, b) }

// Sum returns the sum of the terms.
func Sum(terms ...Value) Value { return graph.Sum(terms...) }

// Dot returns the inner product of two vectors of equal length.
func Dot(a, b []Value) Value { return graph.Dot(a, b) }
