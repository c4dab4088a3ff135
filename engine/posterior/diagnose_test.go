package posterior

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func diagnosedKinds(p *Posterior) []string {
	p.Diagnose()
	var kinds []string
	for _, warning := range p.Warnings {
		kind, _, _ := strings.Cut(warning, ":")
		kinds = append(kinds, kind)
	}
	return kinds
}

func TestDiagnoseNamesTheFault(t *testing.T) {
	for name, c := range map[string]struct {
		lastChain func(draw int, x float64) float64
		want      string
	}{
		"another mode":  {func(_ int, x float64) float64 { return x + 3 }, "high R-hat"},
		"another scale": {func(_ int, x float64) float64 { return x / 10 }, "high R-hat"},
		"a drift":       {func(i int, x float64) float64 { return x + float64(i-500)/100 }, "high R-hat"},
		"no movement":   {func(int, float64) float64 { return 0 }, "stuck chain"},
		"an overflow":   {func(_ int, x float64) float64 { return math.Exp(1000 * x) }, "invalid draws"},
	} {
		p := autoregression(1, 4, 1000, 0.5)
		transform(p.Draws[3], c.lastChain)
		if kinds := diagnosedKinds(p); len(kinds) == 0 || kinds[0] != c.want {
			t.Errorf("%s gives the warnings %q, want first %q", name, p.Warnings, c.want)
		}
	}
}

func TestAChainThatNeverMovedHasNoHealthyFigure(t *testing.T) {
	for _, chains := range []int{1, 4} {
		p := autoregression(1, chains, 2000, 0)
		transform(p.Draws[0], func(int, float64) float64 { return 0.1 })
		s := p.Summary()[0]
		for _, figure := range []float64{s.BulkESS, s.TailESS, s.RHat, s.MCSE} {
			if !math.IsNaN(figure) {
				t.Errorf("with %d chains the summary is %+v, want NaN diagnostics", chains, s)
			}
		}
		if p.Diagnose(); len(p.Warnings) != 1 || !strings.Contains(p.Warnings[0], "chain 0 did not move") {
			t.Errorf("with %d chains the warnings are %q", chains, p.Warnings)
		}
	}
}

func TestAConstantColumnSparesTheOthers(t *testing.T) {
	var both mat.Dense
	both.Augment(autoregression(1, 1, 1000, 0).Draws[0], mat.NewDense(1000, 1, slices.Repeat([]float64{0.1}, 1000)))
	p := &Posterior{Names: []string{"x", "fixed"}, Draws: []*mat.Dense{&both}}
	if s := p.Summary(); !(s[0].BulkESS > 500) || !math.IsNaN(s[1].BulkESS) || s[1].Mean != 0.1 || s[1].SD != 0 {
		t.Errorf("the summary is %+v", s)
	}
	if kinds := diagnosedKinds(p); !slices.Equal(kinds, []string{"constant parameter"}) {
		t.Errorf("the warnings are %q", p.Warnings)
	}
}

func TestAPopulationIsWorthItsFamilies(t *testing.T) {
	const samples = 4000
	for families, want := range map[int][]string{1: {"collapsed population"}, 10: {"low ESS"}, 400: nil} {
		p := autoregression(1, 1, samples, 0)
		founders := mat.Col(nil, 0, p.Draws[0])
		transform(p.Draws[0], func(i int, _ float64) float64 { return founders[i*families/samples] })
		p.Population = true
		if kinds := diagnosedKinds(p); !slices.Equal(kinds, want) {
			t.Errorf("%d families give the warnings %q, want %q", families, p.Warnings, want)
		}
		if want == nil {
			checkNear(t, "the ESS", p.Summary()[0].BulkESS, 400, 200)
		}
	}
}

func TestVeryShortRunsAreNeverSilent(t *testing.T) {
	empty := &Posterior{Names: []string{"x"}, Warnings: []string{"earlier: kept"}}
	if kinds := diagnosedKinds(empty); !slices.Equal(kinds, []string{"earlier", "few draws"}) || !math.IsNaN(empty.Summary()[0].Mean) {
		t.Errorf("no draws give %q and %+v", empty.Warnings, empty.Summary())
	}
	for length := 1; length < 12; length++ {
		p := autoregression(1, 2, length, 0)
		if kinds := diagnosedKinds(p); !slices.Contains(kinds, "few draws") && !slices.Contains(kinds, "low ESS") {
			t.Errorf("%d draws give the warnings %q", length, p.Warnings)
		}
	}
}

func TestSoundShortRunsAreRarelyAccused(t *testing.T) {
	const runs = 300
	for _, chains := range []int{1, 4} {
		accused := 0
		for seed := range uint64(runs) {
			if diagnosedKinds(autoregression(seed, chains, 2000/chains, 0.85)) != nil { // The ESS is 162.
				accused++
			}
		}
		if accused > runs/50 {
			t.Errorf("%d of %d sound runs of %d chains have warnings", accused, runs, chains)
		}
	}
}
