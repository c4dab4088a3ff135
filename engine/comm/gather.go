package comm

import (
	"cmp"
	"fmt"
	"slices"
)

// Gather is AllGather after work that may have failed, so that no rank is left waiting for one that
// has given up. If any rank passes an error, all get one that gives the cause, and no messages.
func Gather(c Comm, send []float64, err error) ([][]float64, error) {
	const succeeded, failed = 0, 1
	message := slices.Concat([]float64{succeeded}, send)
	if err != nil {
		message = []float64{failed}
		for _, letter := range err.Error() {
			message = append(message, float64(letter))
		}
	}
	received, errComm := c.AllGather(message)
	if err = cmp.Or(err, errComm); err != nil {
		return nil, err
	}
	for rank, message := range received {
		if received[rank] = message[1:]; message[0] == failed {
			var cause []rune
			for _, letter := range message[1:] {
				cause = append(cause, rune(letter))
			}
			return nil, fmt.Errorf("on rank %d: %s", rank, string(cause))
		}
	}
	return received, nil
}
