package graph

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// Affine writes some outputs as Offset + Slope x + Noise z, with x the column inputs and z
// independent standard normals. No entry differs by particle.
type Affine struct {
	Offset       []*Node
	Slope, Noise [][]*Node // one row for each output
}

// maxTerms allows a dense linear map of about 200 components.
const maxTerms = 5_000_000

// form maps each variable (a column's index, or minus a draw's) to its coefficient.
type form struct {
	offset *Node
	terms  map[int64]*Node
}

// Linearise returns the affine form of outputs over dim columns, or names what prevents one.
func Linearise(outputs []*Node, dim int) (*Affine, error) {
	forms := map[*Node]form{}
	var draws []int64
	err := Build(func() {
		terms := len(outputs) * dim
		walk(outputs, arguments, func(n *Node) {
			forms[n] = formOf(n, forms)
			if terms += len(forms[n].terms); terms+len(outputs)*len(draws) > maxTerms {
				Fail("it has over %d terms, which is too many to analyse", maxTerms)
			}
			if n.op == "draw_normal" {
				draws = append(draws, -n.index)
			}
		})
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(draws)
	affine := &Affine{}
	for _, output := range outputs {
		f := forms[output]
		slope, noise := make([]*Node, dim), make([]*Node, len(draws))
		for j := range slope {
			slope[j] = f.coefficient(int64(j))
		}
		for j, draw := range draws {
			noise[j] = f.coefficient(draw)
		}
		affine.Offset = append(affine.Offset, f.offset)
		affine.Slope, affine.Noise = append(affine.Slope, slope), append(affine.Noise, noise)
	}
	return affine, nil
}

func (f form) coefficient(variable int64) *Node { return cmp.Or(f.terms[variable], zero) }

func formOf(n *Node, forms map[*Node]form) form {
	fixed := func(k int) bool { return n.args[k].level < perParticle }
	arg := func(k int) form { return forms[n.args[k]] }
	switch {
	case n.level < perParticle:
		return form{offset: n}
	case n.op == opColumn:
		return form{zero, map[int64]*Node{n.index: one}}
	case n.op == "draw_normal":
		return form{zero, map[int64]*Node{-n.index: one}}
	case n.op == "require":
		return arg(0)
	case n.op == "negative":
		return combine(arg(0), form{offset: zero}, func(a, _ *Node) *Node { return Neg(a) })
	case n.op == "add":
		return combine(arg(0), arg(1), Add)
	case n.op == "subtract":
		return combine(arg(0), arg(1), Sub)
	case n.op == "where" && fixed(0):
		return combine(arg(1), arg(2), func(a, b *Node) *Node { return Where(n.args[0], a, b) })
	case (n.op == "multiply" || n.op == "divide") && fixed(1):
		return combine(arg(0), form{offset: zero}, func(a, _ *Node) *Node { return Call(n.op, a, n.args[1]) })
	case n.op == "multiply" && fixed(0):
		return combine(arg(1), form{offset: zero}, func(a, _ *Node) *Node { return Mul(n.args[0], a) })
	}
	panic(Error{nonlinear(n)})
}

func nonlinear(n *Node) error {
	if n.loop != nil {
		return fmt.Errorf("it solves an %s numerically; write the exact law of a linear one as a normal distribution", n.loop.name)
	}
	if n.isDraw() {
		return fmt.Errorf("it draws from a distribution that is not normal (%s)", n.op)
	}
	return fmt.Errorf("it applies %s to the state or the noise", n.op)
}

func combine(a, b form, f func(a, b *Node) *Node) form {
	terms := map[int64]*Node{}
	maps.Copy(terms, a.terms)
	maps.Copy(terms, b.terms)
	for variable := range terms {
		terms[variable] = f(a.coefficient(variable), b.coefficient(variable))
	}
	return form{f(a.offset, b.offset), terms}
}
