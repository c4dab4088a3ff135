package genealogy

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

func randomAncestors(random *rand.Rand, n int) []int32 {
	ancestors := make([]int32, csrc.Padded(n))
	for i := range n {
		ancestors[i] = random.Int32N(int32(n))
	}
	return ancestors
}

// checkPaths follows each final particle back through the tree and through the full record.
func checkPaths(t *rapid.T, pruned []Generation, states []csrc.Columns, ancestors [][]int32) {
	if len(pruned) != len(states) {
		t.Fatalf("got %d generations, want %d", len(pruned), len(states))
	}
	dim, reached := states[0].Dim, map[[2]int]bool{}
	for last := range states[0].Len {
		for step, node, particle := len(states)-1, last, last; step >= 0; step-- {
			reached[[2]int{step, node}] = true
			for j := range dim {
				testkit.Near(t, "an ancestor's state", pruned[step].States[node*dim+j], states[step].Column(j)[particle], 0)
			}
			node = int(pruned[step].Parents[node])
			if ancestors[step] != nil {
				particle = int(ancestors[step][particle])
			}
		}
	}
	if len(reached) != size(pruned) {
		t.Fatalf("%d of the %d nodes are ancestors", len(reached), size(pruned))
	}
}

func size(generations []Generation) (nodes int) {
	for _, generation := range generations {
		nodes += len(generation.Parents)
	}
	return nodes
}

func TestPathsMatchUnprunedStorage(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		n, dim := rapid.IntRange(1, 40).Draw(t, "particles"), rapid.IntRange(1, 3).Draw(t, "dim")
		steps, random := rapid.IntRange(1, 120).Draw(t, "steps"), testkit.Rand(t)
		rate := rapid.SampledFrom([]float64{1, 0.3, 0}).Draw(t, "resampling rate")
		var tree Tree
		states, ancestors := make([]csrc.Columns, steps), make([][]int32, steps)
		var snapshots [][]Generation
		for step := range steps {
			states[step] = csrc.NewColumns(n, dim)
			for i := range states[step].Data {
				states[step].Data[i] = random.Float64()
			}
			if step > 0 && random.Float64() < rate {
				ancestors[step] = randomAncestors(random, n)
			}
			testkit.OK(t, tree.Add(states[step], ancestors[step]))
			if step == steps-1 || random.IntN(20) == 0 {
				snapshots = append(snapshots, tree.Generations(dim))
			}
		}
		for _, snapshot := range snapshots[:len(snapshots)-1] { // Later steps must have left these alone.
			checkPaths(t, snapshot, states[:len(snapshot)], ancestors)
		}
		checkPaths(t, snapshots[len(snapshots)-1], states, ancestors)
	})
}

// Under neutral resampling about 2N/k lines survive k steps back, so 2 N log N lie off the trunk.
func TestSizeStaysNearStepsPlusNLogN(t *testing.T) {
	const n, steps = 200, 5000
	random, states := rand.New(rand.NewPCG(1, 0)), csrc.NewColumns(n, 1)
	var tree Tree
	peak := 0
	for range steps {
		testkit.OK(t, tree.Add(states, randomAncestors(random, n)))
		peak = max(peak, size(tree.generations))
	}
	bound := steps + int(3*n*math.Log(n))
	if nodes := size(tree.Generations(1)); nodes > bound || peak > 2*bound || nodes != tree.nodes {
		t.Errorf("the tree has %d nodes, counts %d and had up to %d; the bound is %d", nodes, tree.nodes, peak, bound)
	}
}
