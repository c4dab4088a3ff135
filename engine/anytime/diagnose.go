package anytime

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/internal/walk"
)

func warnOfFewMoves(result *posterior.Posterior, movesPerChain float64) {
	if movesPerChain < 10 {
		result.Warnings = append(result.Warnings, fmt.Sprintf("small budget: some chains made only %.1f moves, "+
			"so they are still near their start; give a larger budget", math.Floor(10*movesPerChain)/10))
	}
}

// warnOfHiddenFaults diagnoses the chains as they ran. In the draws a spare keeps standing in for
// the others, so chains that are stuck far apart would look like one that mixes well.
func (c *Chains) warnOfHiddenFaults(result *posterior.Posterior) {
	if result.Draws == nil || c.groups == nil {
		return
	}
	length, _ := result.Draws[0].Dims()
	var traces []walk.Trace
	draws := result.Draws
	for _, g := range c.groups {
		n := len(g.traces)
		own := make([]walk.Trace, n+1)
		for row, done := range g.schedule[c.options.Warmup:][:length] {
			for i, chain := range draws[:n] {
				if i == done%(n+1) {
					i = n
				}
				own[i].Add(chain.RawRowView(row), 0)
			}
		}
		// A chain that was nearly always busy would cut all the others short.
		traces = append(traces, slices.DeleteFunc(own, func(t walk.Trace) bool { return t.Len() < length/8 })...)
		draws = draws[n:]
	}
	apart := &posterior.Posterior{Names: result.Names, Particles: result.Particles}
	walk.Fill(apart, traces)
	apart.Diagnose()
	for _, warning := range apart.Warnings {
		kind, text, _ := strings.Cut(warning, ":")
		isKnown := slices.ContainsFunc(result.Warnings, func(known string) bool { return strings.HasPrefix(known, kind) })
		if (kind == "stuck chain" || kind == "high R-hat") && !isKnown {
			result.Warnings = append(result.Warnings, kind+": with the spare chains counted apart,"+text)
		}
	}
}
