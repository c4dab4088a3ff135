package coupled

import (
	"context"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/motes-mc/motes/engine/model"
	"github.com/motes-mc/motes/engine/posterior"
	"github.com/motes-mc/motes/internal/coupling"
	"github.com/motes-mc/motes/internal/memory"
	"github.com/motes-mc/motes/internal/parallel"
)

// runPairs runs n independent pairs of one size, and returns the results of the first that were
// all completed. Small pairs each get a thread, and a large one takes them all.
func runPairs(
	ctx context.Context, options Options, series model.Series, n int,
	job func(i int) (models [2]model.StateSpace, key uint64),
) ([]*Result, error) {
	const large = 50_000
	workers := min(options.Threads, n)
	if options.Particles >= large || options.Coupling == Dense && options.Particles >= 2000 {
		workers = 1
	}
	example, _ := job(0)
	config, err := checkPair(options, example, workers)
	if err != nil {
		return nil, err
	}
	pairs, teams := make([]*coupling.Pair, workers), make([]*parallel.Team, workers)
	for w := range pairs {
		pairs[w] = coupling.NewPair(config, example[1], options.Threads/workers)
		teams[w] = parallel.NewTeam(pairs[w].Workers())
		defer teams[w].Close()
	}
	team := parallel.NewTeam(workers)
	defer team.Close()
	results, done := make([]*Result, n), 0
	var reporting sync.Mutex
	err = team.For(ctx, n, func(w, i int) error {
		models, key := job(i)
		result := &Result{Coupling: config.Kind}
		if err := result.run(ctx, teams[w], pairs[w], models, series, key, nil); err != nil {
			return err
		}
		reporting.Lock()
		defer reporting.Unlock()
		results[i], done = result, done+1
		options.Progress(float64(done) / float64(n))
		return nil
	})
	if missing := slices.Index(results, nil); missing >= 0 {
		results = results[:missing]
	}
	return results, err
}

// checkReplicates refuses more replicates' results than can be kept.
func checkReplicates(replicates int, m model.StateSpace, series model.Series) error {
	bytes := float64(replicates) * (1000 + float64(len(series.Y))*float64(40+32*m.Dims().State))
	return memory.Check(bytes, "%d replicates of %d steps", replicates, len(series.Y))
}

// meanAndError returns the mean of n independent values, and its standard error.
func meanAndError(n int, value func(i int) float64) (mean, se float64) {
	for i := range n {
		mean += value(i)
	}
	mean /= float64(n)
	for i := range n {
		se += float64((value(i) - mean) * (value(i) - mean))
	}
	return mean, math.Sqrt(se / float64(n*(n-1)))
}

// difference estimates the second log-likelihood less the first from independent pairs, with its
// standard error. A filter that is absent counts as 0.
func difference(results []*Result) (delta, se float64) {
	first := centred(results, func(r *Result) *posterior.Filtered { return r.First })
	second := centred(results, func(r *Result) *posterior.Filtered { return r.Second })
	return meanAndError(len(results), func(i int) float64 { return second[i] - first[i] })
}

// centred returns one side's log-likelihoods, each raised by its share of half their variance. The
// log of an unbiased estimate is low by about that much, which no number of replicates would cure.
func centred(results []*Result, side func(*Result) *posterior.Filtered) []float64 {
	n := len(results)
	logs := make([]float64, n)
	for i, result := range results {
		if filtered := side(result); filtered != nil {
			logs[i] = filtered.LogLikelihood
		}
	}
	mean, _ := meanAndError(n, func(i int) float64 { return logs[i] })
	if math.IsInf(mean, -1) {
		return logs
	}
	for i, value := range logs {
		logs[i] += (value - mean) * (value - mean) * float64(n) / float64(2*(n-1))
	}
	return logs
}

// addWarnings appends the warnings whose kinds are new, each with where it came from.
func addWarnings(warnings []string, where string, more []string) []string {
	for _, warning := range more {
		kind, text, _ := strings.Cut(warning, ": ")
		if !slices.ContainsFunc(warnings, func(old string) bool { return strings.HasPrefix(old, kind+":") }) {
			warnings = append(warnings, kind+": "+where+", "+text)
		}
	}
	return warnings
}
