package truncation

import (
	"errors"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
)

// patience is the work, in states of a chain on a line, that is spent on a
// truncation that makes no progress, unless the settings name a limit.
const patience = 1_500_000

// progress records each truncation of a search.
type progress []round

type round struct {
	work  float64 // in all, so far
	depth float64
	error float64 // what must fall, such as the weight of the edge
	line  bool
}

func (p *progress) add(r *region, err float64) {
	n, depth := float64(r.Len()), float64(r.depth+1)
	work := n * (1 + math.Sqrt(n/depth)/4) // elimination costs more for each state in a wider set
	if len(*p) > 0 {
		work += (*p)[len(*p)-1].work
	}
	*p = append(*p, round{work, depth, err, !r.planar()})
}

// hopeless reports that much work has been done, and that over most of it the
// edge fell no faster than that of a walk without drift: as 1/depth².
func (p progress) hopeless(settings ergodic.Settings) bool {
	last := p[len(p)-1]
	if last.work < patience || settings.LimitsStates() {
		return false
	}
	for _, r := range slices.Backward(p) {
		if r.work <= last.work/3 {
			return last.error*last.depth*last.depth > r.error*r.depth*r.depth/2
		}
	}
	return false
}

// level reports that the error has not even halved in two rounds.
func (p progress) level() bool { return len(p) > 2 && p[len(p)-1].error > p[len(p)-3].error/2 }

// powerTail reports that along a line the error has fallen as one power of the depth, twice
// in a row, and that at this rate a further fall would take more than the patience.
func (p progress) powerTail(fall float64) bool {
	const longLine, agreement, leastPower = 4096, 0.02, 0.1
	if len(p) < 3 || !p[len(p)-1].line || p[len(p)-1].depth < longLine {
		return false
	}
	a, b, c := p[len(p)-3], p[len(p)-2], p[len(p)-1]
	power := func(from, to round) float64 { return math.Log(from.error/to.error) / math.Log(to.depth/from.depth) }
	now := power(b, c)
	return now > leastPower && math.Abs(now-power(a, b)) < agreement*now && c.depth*math.Pow(fall, -1/now) > patience
}

// withReached adds to the error of a limit how far the work had got.
func withReached(err error, reached string) error {
	if limit, ok := errors.AsType[*ergodic.LimitError](err); ok && reached != "" && limit.Allowed != 0 {
		limit.Reached = reached
	}
	return err
}

// givenUp is the error of work that seemed hopeless.
func givenUp(reached string) error {
	return &ergodic.LimitError{Limit: ergodic.StateLimit, Reached: reached}
}
