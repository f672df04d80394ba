// Package machine finds out how much memory the process can have, and keeps work
// within that and within its time.
package machine

import "math"

// Unlimited stands for a limit that is absent or not known.
const Unlimited = math.MaxInt64 / 16

// Room is how many more bytes the process can take.
type Room struct {
	Resident  int64 // before the system would kill it
	Addresses int64 // before an allocation would fail; untouched memory counts
}
