package memory

import (
	"math"

	"golang.org/x/sys/unix"
)

// available is all physical memory, since macOS compresses and swaps the rest on demand.
func available() float64 {
	bytes, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return math.Inf(1)
	}
	return float64(bytes)
}
