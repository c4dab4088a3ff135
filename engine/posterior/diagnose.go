package posterior

import (
	"fmt"
	"math"
	"strings"
)

// These mark a result that is unusable, and are looser than the R-hat of 1.01 and ESS of 400 that
// one would want of a final run: sound short runs miss those by chance alone.
const (
	highestRHat   = 1.1
	lowestBulkESS = 50 // The error of a mean is then a seventh of the posterior's sd.
	lowestTailESS = 20 // One independent draw in each 5% tail.
)

// Diagnose appends a warning for each reason to distrust the draws. A sampler calls it once, last.
// The kinds are "few draws", "stuck chain", "collapsed population", "invalid draws",
// "constant parameter", "high R-hat" and "low ESS".
func (p *Posterior) Diagnose() {
	length, stuck := p.length(), p.stuckChains()
	switch {
	case length == 0:
		p.warn("few draws: the run ended before it kept a draw")
	case length < fewestDraws:
		p.warn("few draws: %d in a chain are too few to judge; ask for more", length)
	case len(stuck) > 0 && p.Population:
		p.warn("collapsed population: all %d samples are the same; use more samples, and more moves or a larger budget", length)
	case len(stuck) > 0:
		p.warn("stuck chain: %s did not move in %d draws, so ESS and R-hat are undefined; %s",
			nameChains(stuck), length, p.stuckAdvice())
	default:
		p.diagnoseColumns()
	}
}

func (p *Posterior) diagnoseColumns() {
	var invalid, constant, unmixed, scarce []string
	for _, s := range p.Summary() {
		switch {
		case math.IsNaN(s.Mean):
			invalid = append(invalid, s.Name)
		case s.SD == 0:
			constant = append(constant, s.Name)
		case s.BulkESS < lowestBulkESS || math.IsNaN(s.BulkESS):
			scarce = append(scarce, fmt.Sprintf("%s (%.0f)", s.Name, s.BulkESS))
		case s.TailESS < lowestTailESS:
			scarce = append(scarce, fmt.Sprintf("%s (%.0f in the tails)", s.Name, s.TailESS))
		}
		// The halves of a population are no separate runs, and its ESS already shows their difference.
		if s.RHat > highestRHat && !p.Population {
			unmixed = append(unmixed, fmt.Sprintf("%s (%.2f)", s.Name, s.RHat))
		}
	}
	if invalid != nil {
		p.warn("invalid draws: there are NaN or infinite values of %s", list(invalid))
	}
	if constant != nil {
		p.warn("constant parameter: every draw has the same value of %s, so its ESS and R-hat are undefined", list(constant))
	}
	if unmixed != nil {
		p.warn("high R-hat: the chains, or their halves, disagree on %s; run for longer, and look in the traces "+
			"for a drift or several modes", list(unmixed))
	}
	if scarce != nil {
		advice := "run for longer"
		if p.Population {
			advice = "use more samples, and more moves or a larger budget"
		}
		p.warn("low ESS: the %d draws are worth few independent ones for %s; %s", len(p.Draws)*p.length(), list(scarce), advice)
	}
}

func (p *Posterior) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

func (p *Posterior) stuckAdvice() string {
	if p.Particles > 0 {
		return fmt.Sprintf("use more than %d particles, or another start", p.Particles)
	}
	return "try smaller steps, or another start"
}

func nameChains(chains []int) string {
	if len(chains) == 1 {
		return fmt.Sprint("chain ", chains[0])
	}
	return "chains " + list(chains)
}

// list joins the first few items, and counts the rest.
func list[T any](items []T) string {
	words := make([]string, min(len(items), 4))
	for i := range words {
		words[i] = fmt.Sprint(items[i])
	}
	text := strings.Join(words, ", ")
	if rest := len(items) - len(words); rest > 0 {
		text += fmt.Sprintf(" and %d more", rest)
	}
	return text
}
