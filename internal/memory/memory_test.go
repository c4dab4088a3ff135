package memory

import (
	"errors"
	"testing"

	"github.com/motes-mc/motes/internal/testkit"
)

func TestCheckRefusesWithTheSize(t *testing.T) {
	err := Check(2.5e15, "%d particles", 7)
	testkit.Fails(t, err, "7 particles would take 2.5 PB of memory", "is available")
	if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Available <= 0 {
		t.Errorf("got %#v, want an *Error with some memory available", err)
	}
}

func TestCheckAcceptsWhatFits(t *testing.T) {
	for _, bytes := range []float64{0, 1, 2 * unchecked} {
		testkit.OK(t, Check(bytes, "a little"))
	}
}

func TestSize(t *testing.T) {
	for bytes, want := range map[float64]string{0: "0.0 MB", 17e6: "17.0 MB", 1e9: "1.0 GB", 3e18: "3000.0 PB"} {
		if got := size(bytes); got != want {
			t.Errorf("%v bytes read %q, want %q", bytes, got, want)
		}
	}
}
