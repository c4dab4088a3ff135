package csrc_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

// Values at which some kernel changes its branch.
var special = []float64{
	0, math.Copysign(0, -1), 1, -1, 0.5, 2, 3, -3, 29.999, 30, 64, 65, 700, -700, 709.9, -745, 0x1p26, 0x1p27, 0x1p53,
	5e-324, 1e-310, 1e-300, 1e-17, 1e10, 1e300, -1e300, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN(),
}

var ordinary = []func(*rand.Rand) float64{
	(*rand.Rand).Float64,
	(*rand.Rand).NormFloat64,
	func(r *rand.Rand) float64 { return float64(r.IntN(200)) },
	func(r *rand.Rand) float64 { return 40 * r.NormFloat64() },
	func(r *rand.Rand) float64 { return math.Exp(8 * r.NormFloat64()) },
}

// arguments returns three lists. Some groups are all ordinary, so that the fast branches run too.
func arguments(seed uint64, n int) [][]float64 {
	random := rand.New(rand.NewPCG(seed, 0))
	args := make([][]float64, 3)
	for range n / csrc.Group {
		oddness := []float64{0, 0.1, 0.9}[random.IntN(3)]
		for k := range args {
			draw := ordinary[random.IntN(len(ordinary))]
			for range csrc.Group {
				x := draw(random)
				if random.Float64() < oddness {
					x = special[random.IntN(len(special))]
				}
				args[k] = append(args[k], x)
			}
		}
	}
	return args
}

var stream = csrc.Stream{Key: 7, First: 3 * csrc.Group, Step: 2, Purpose: 1}

func apply(op csrc.Op, args [][]float64) []float64 {
	out := make([]float64, len(args[0]))
	op.Apply(out, stream, 5, args...)
	return out
}

func eachOp(t *testing.T, test func(*testing.T, csrc.Op)) {
	for _, name := range slices.Sorted(maps.Keys(csrc.Ops)) {
		if name != "scalar" {
			t.Run(name, func(t *testing.T) { test(t, csrc.Ops[name]) })
		}
	}
}

func TestOpsAgreeAcrossInstructionSets(t *testing.T) {
	args := arguments(1, 1<<15)
	eachOp(t, func(t *testing.T, op csrc.Op) {
		testkit.SameOnEachInstructionSet(t, func() []float64 { return apply(op, args) })
	})
}

func TestLanesIgnoreTheirNeighbours(t *testing.T) {
	const n, every = 1 << 16, 5
	args, mixed := arguments(2, n), arguments(3, n)
	for k := range args {
		for i := 0; i < n; i += every {
			mixed[k][i] = args[k][i]
		}
	}
	eachOp(t, func(t *testing.T, op csrc.Op) {
		testkit.EachInstructionSet(t, func(name string) {
			want, got := apply(op, args), apply(op, mixed)
			for i := 0; i < n; i += every {
				if !testkit.Same(got[i], want[i]) {
					t.Fatalf("%s: (%v, %v, %v) gives %v or %v", name, args[0][i], args[1][i], args[2][i], got[i], want[i])
				}
			}
		})
	})
}

func TestOpsIgnoreHowParticlesAreDivided(t *testing.T) {
	const n, cut = 3 * csrc.Block, csrc.Block + 3*csrc.Group
	args := arguments(4, n)
	eachOp(t, func(t *testing.T, op csrc.Op) {
		later, rest := stream, make([]float64, n-cut)
		later.First += cut
		op.Apply(rest, later, 5, args[0][cut:], args[1][cut:], args[2][cut:])
		testkit.SameBits(t, "the later part", rest, apply(op, args)[cut:])
	})
}

func TestDrawsDependOnEveryPartOfTheirName(t *testing.T) {
	seen := map[float64]bool{}
	for draw, s := range []csrc.Stream{{}, {Key: 1}, {Key: 1 << 32}, {First: 512}, {First: 1 << 32}, {Step: 1}, {Purpose: 1}} {
		for _, draw := range []uint32{0, uint32(draw + 1)} {
			out := make([]float64, 512)
			csrc.Ops["draw_uniform"].Apply(out, s, draw)
			for _, u := range out {
				if seen[u] || !(u > 0 && u < 1) {
					t.Fatalf("%+v, draw %d, gives %v, which is repeated or outside (0, 1)", s, draw, u)
				}
				seen[u] = true
			}
		}
	}
}
