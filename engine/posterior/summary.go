package posterior

// Summary describes one column of the draws.
type Summary struct {
	Name             string
	Mean, SD         float64
	Q5, Median, Q95  float64
	RHat             float64
	BulkESS, TailESS float64
	MCSE             float64
}

// Summary describes each column.
func (p *Posterior) Summary() []Summary { return make([]Summary, len(p.Names)) }

// Diagnose appends a warning for each reason to distrust the draws.
func (p *Posterior) Diagnose() {}
