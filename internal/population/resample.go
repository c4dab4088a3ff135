package population

import (
	"context"
	"slices"

	"github.com/motes-mc/motes/internal/cloud"
	"github.com/motes-mc/motes/internal/estimate"
	"github.com/motes-mc/motes/internal/resample"
	"github.com/motes-mc/motes/internal/rng"
)

// Select draws n slots by systematic resampling, in increasing order.
func (p *Population) Select(n int, key uint64) []int {
	// A draw fails only when it is cancelled.
	ancestors, _ := resample.New(resample.Systematic, p.Samples, n).Draw(context.Background(), nil, cloud.FromLogWeights(p.LogWeights), key, 0)
	slots := make([]int, n)
	for i := range slots {
		slots[i] = int(ancestors[i])
	}
	return slots
}

// Resample makes the weights equal, and fits the kernel. Relatives stay side by side.
func (p *Population) Resample(key uint64) error {
	children := p.Select(len(p.Points), key)
	parents := children
	if p.Timed {
		parents = make([]int, len(children))
		r := rng.NewGenerator(key, rng.Start, 0)
		for w := range p.Timing.Workers {
			slots := p.slotsOf(w)
			own := children[:len(slots)]
			extra := r.IntN(len(own))
			parents[slots[0]] = own[extra]
			copy(parents[slots[1]:], slices.Delete(own, extra, extra+1))
			if p.hasExtras && p.Points[slots[0]].Possible() {
				parents[slots[0]] = slots[0]
			}
			children = children[len(slots):]
		}
	}
	err := p.descend(parents)
	p.kernel.fit(p.Points[:p.Samples])
	return err
}

// descend makes each slot a copy of its parent, with equal weights and no more clouds than before.
func (p *Population) descend(parents []int) error {
	old := p.Points
	p.Points = make([]*estimate.Point, len(old))
	for slot, parent := range parents {
		p.Points[slot] = p.problem.NewPoint()
		p.Points[slot].Set(old[parent])
	}
	clear(p.LogWeights)
	clear(p.tallies)
	if !p.problem.Noisy() {
		return nil
	}
	received, err := p.sendClouds(old, parents)
	if err != nil {
		return err
	}
	// A parent's first child here takes its cloud, and the others copy that into a childless one.
	heirs := map[int]*cloud.Cloud{}
	for _, slot := range p.own {
		if parent := old[parents[slot]]; parent.Cloud != nil {
			p.Points[slot].Cloud, heirs[parents[slot]], parent.Cloud = parent.Cloud, parent.Cloud, nil
		}
	}
	var free []*cloud.Cloud
	for _, slot := range p.own {
		if old[slot].Cloud != nil {
			free = append(free, old[slot].Cloud)
		}
	}
	for _, slot := range p.own {
		point, parent := p.Points[slot], parents[slot]
		if point.Cloud != nil {
			continue
		}
		point.Cloud, free = free[0], free[1:]
		if heir := heirs[parent]; heir != nil {
			point.Cloud.CopyFrom(heir)
		} else {
			from := p.owners[parent]
			received[from], heirs[parent] = point.Cloud.Take(received[from]), point.Cloud
		}
	}
	return nil
}

// sendClouds gives each rank the clouds of its slots' foreign parents, once each and in order.
func (p *Population) sendClouds(old []*estimate.Point, parents []int) ([][]float64, error) {
	send := make([][]float64, p.Comm.Size())
	sent := map[[2]int]bool{}
	for slot, parent := range parents {
		to := p.owners[slot]
		if p.owners[parent] == p.Comm.Rank() && to != p.Comm.Rank() && !sent[[2]int{parent, to}] {
			send[to], sent[[2]int{parent, to}] = old[parent].Cloud.Append(send[to]), true
		}
	}
	return p.Comm.AllToAll(send)
}
