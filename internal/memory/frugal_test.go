package memory

import (
	"runtime/debug"
	"testing"
)

func TestFrugalLastsUntilTheLastRunEnds(t *testing.T) {
	const usual = 80
	defer debug.SetGCPercent(debug.SetGCPercent(usual))
	percent := func() int {
		current := debug.SetGCPercent(usual)
		debug.SetGCPercent(current)
		return current
	}
	small := Frugal(1000)
	if got := percent(); got != usual {
		t.Errorf("a small run set the percentage to %d", got)
	}
	small()
	first, second := Frugal(1e9), Frugal(1e9)
	first()
	if got := percent(); got >= usual {
		t.Errorf("with one run left, the percentage is %d", got)
	}
	second()
	if got := percent(); got != usual {
		t.Errorf("after both runs, the percentage is %d", got)
	}
}
