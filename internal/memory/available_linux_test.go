package memory

import (
	"syscall"
	"testing"

	"github.com/motes-mc/motes/internal/testkit"
)

// Batch systems set this limit, and Go would die on reaching it.
func TestCheckRespectsTheAddressSpaceLimit(t *testing.T) {
	const room = 600 << 20
	var before syscall.Rlimit
	testkit.OK(t, syscall.Getrlimit(syscall.RLIMIT_AS, &before))
	kilobytes, _ := number("/proc/self/status", "VmSize:")
	lowered := syscall.Rlimit{Cur: min(before.Cur, uint64(kilobytes)*1024+room), Max: before.Max}
	testkit.OK(t, syscall.Setrlimit(syscall.RLIMIT_AS, &lowered))
	defer func() { testkit.OK(t, syscall.Setrlimit(syscall.RLIMIT_AS, &before)) }()
	testkit.Fails(t, Check(room, "the rest"), "the rest would take")
	testkit.OK(t, Check(room/10, "a part"))
}
