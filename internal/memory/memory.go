// Package memory refuses requests that cannot fit. Go ends the process when an allocation fails,
// so every large one is checked first.
package memory

import (
	"fmt"
	"runtime/debug"
)

// unchecked is a size too small to be worth asking the system about.
const unchecked = 16 << 20

// Error reports a request for more memory than is available.
type Error struct {
	What            string
	Need, Available float64 // bytes
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s would take %s of memory, and %s is available", e.What, size(e.Need), size(e.Available))
}

// Check returns an *Error unless the given bytes fit. They are a float, so that a product of
// sizes cannot wrap round.
func Check(bytes float64, what string, args ...any) error {
	if bytes <= unchecked || bytes <= available() {
		return nil
	}
	debug.FreeOSMemory()
	if free := available(); bytes > free {
		return &Error{fmt.Sprintf(what, args...), bytes, max(free, 0)}
	}
	return nil
}

// Release hands the memory of a finished run of the given size back to the system. Go would
// keep it for minutes, while the host program's allocator could not use it.
func Release(bytes float64) {
	if bytes > 4*unchecked {
		debug.FreeOSMemory()
	}
}

func size(bytes float64) string {
	units := []string{"MB", "GB", "TB", "PB"}
	bytes /= 1e6
	for ; bytes >= 1000 && len(units) > 1; units = units[1:] {
		bytes /= 1000
	}
	return fmt.Sprintf("%.1f %s", bytes, units[0])
}
