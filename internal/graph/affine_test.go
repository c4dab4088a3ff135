package graph

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/testkit"
)

func randomAffine(random *rand.Rand, variables []*Node) *Node {
	fixed := []*Node{Const(-1.5), exp(Parameter(0, "a")), Add(two, abs(StepInput(0, "t")))}
	nodes := slices.Concat(fixed, variables)
	for range 20 {
		a, b, c := nodes[random.IntN(len(nodes))], nodes[len(nodes)-1], fixed[random.IntN(len(fixed))]
		choices := []*Node{Add(a, b), Sub(a, b), Neg(b), Mul(b, c), Mul(c, b), Div(b, c), Where(less(c, one), a, b), Named(b, "b")}
		nodes = append(nodes, choices[random.IntN(len(choices))])
	}
	return nodes[len(nodes)-1]
}

func TestLinearFormReproducesTheGraph(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		random, x, z := testkit.Rand(t), Columns(2, "x"), []*Node{Call("draw_normal"), Call("draw_normal")}
		// The last two outputs are the draws themselves, which shows their columns in Noise.
		outputs := append([]*Node{randomAffine(random, slices.Concat(x, z)), randomAffine(random, slices.Concat(z, x))}, z...)
		affine, err := Linearise(outputs, 2)
		testkit.OK(t, err)
		noises := []*Node{Dot(affine.Noise[2], z), Dot(affine.Noise[3], z)}
		var rebuilt []*Node
		for i := range outputs {
			rebuilt = append(rebuilt, Sum(affine.Offset[i], Dot(affine.Slope[i], x), Dot(affine.Noise[i], noises)))
		}
		in := randomInputs(random, 5, 2)
		both := plainly(slices.Concat(outputs, rebuilt), &in)
		for i, want := range both[:len(both)/2] {
			testkit.Near(t, "the rebuilt value", both[len(both)/2+i], want, 1e-9*(1+max(want, -want)))
		}
	})
}

func TestLineariseNamesTheObstacle(t *testing.T) {
	x := Column(0, "x")
	for want, output := range map[string]*Node{
		"applies exp":               Add(one, exp(x)),
		"applies multiply":          Mul(x, Call("draw_normal")),
		"applies divide":            Div(one, x),
		"applies where":             Where(x, one, two),
		"not normal (draw_uniform)": Add(x, Call("draw_uniform")),
	} {
		_, err := Linearise([]*Node{output}, 1)
		testkit.Fails(t, err, want)
	}
}
