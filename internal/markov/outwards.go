package markov

import (
	"cmp"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
)

// Outwards yields the states on a seeded walk from the start along real transitions,
// however rare, which moves each variable up, down or freely as its entry in the
// direction is 1, -1 or 0. Each state follows from an earlier one, and is valid until the
// next. The walk ends when it gets no further, or after it has yielded an error.
func Outwards(c Chain, direction []int, seed uint64) iter.Seq2[State, error] {
	lagging := 0 // the variable that has come the least way
	progress := func(s State) (least float64) {
		least = math.Inf(1)
		for v, sign := range direction {
			if way := float64(sign * (s[v] - c.Start[v])); sign != 0 && way < least {
				least, lagging = way, v
			}
		}
		return least
	}
	return steer(c, seed, progress, func(from, to State) int { return direction[lagging] * (to[lagging] - from[lagging]) })
}

// Upwards is as [Outwards], but raises a function of the state.
func Upwards(c Chain, height func(State) float64, seed uint64) iter.Seq2[State, error] {
	return steer(c, seed, height, func(from, to State) int { return cmp.Compare(height(to), height(from)) })
}

// Towards is as [Outwards], but makes for a state, and ends there too.
func Towards(c Chain, goal State, seed uint64) iter.Seq2[State, error] {
	walk := steer(c, seed, func(s State) float64 { return -float64(Distance(s, goal)) },
		func(from, to State) int { return Distance(from, goal) - Distance(to, goal) })
	return func(yield func(State, error) bool) {
		for state, err := range walk {
			if !yield(state, err) || slices.Equal(state, goal) {
				return
			}
		}
	}
}

// Distance sums the differences between two states.
func Distance(a, b State) (sum int) {
	for v := range a {
		sum += max(a[v]-b[v], b[v]-a[v])
	}
	return sum
}

const (
	// A walk that gains nothing for longestStall steps, which is enough to pass through the
	// phases of most times, goes back to its furthest state. It ends after stalls such in a row.
	// The second time it goes back one gain further, and shuns that kind of step: it led to a dead end.
	longestStall, stalls = 512, 3
	// One step in so many moves sideways though it could gain, so that all phases are seen.
	sidewaysEvery = 8
	// longestGain ends a walk, such as one that doubles, well before an int overflows.
	longestGain = 1 << 40
)

// steer takes at random one of the transitions that gain, or else of those that lose nothing.
func steer(c Chain, seed uint64, progress func(State) float64, gain func(from, to State) int) iter.Seq2[State, error] {
	return func(yield func(State, error) bool) {
		random, state, furthest := rand.NewPCG(seed, 1), slices.Clone(c.Start), slices.Clone(c.Start)
		var moves Moves
		var lastGain uint64
		best, earlier, shunned := progress(state), slices.Clone(state), []uint64(nil)
		for stalled := 0; stalled < stalls*longestStall && best < longestGain; {
			if err := c.Successors(state, &moves); err != nil {
				yield(state, err)
				return
			}
			var next State
			top, sideways := uint64(0), stalled == 0 && random.Uint64()%sidewaysEvery == 0
			for _, to := range moves.All() {
				rank := uint64(1)
				if g := gain(state, to); g > 0 || g == 0 && sideways {
					rank = 3
				} else if g == 0 {
					rank = 2
				}
				if shunned != nil && slices.Contains(shunned, kindOfStep(state, to)) {
					rank = 0
				}
				if rank = rank<<62 | random.Uint64()>>2; rank > top && !slices.Equal(to, state) {
					top, next = rank, to
				}
			}
			kind := uint64(0)
			if next != nil && progress(next) > best {
				kind = kindOfStep(state, next)
				copy(earlier, state)
			}
			if stalled++; next == nil {
				stalled += longestStall - 1 - (stalled-1)%longestStall
			} else if copy(state, next); !yield(state, nil) {
				return
			}
			if now := progress(state); now > best {
				best, stalled, lastGain = now, 0, kind
				copy(furthest, state)
			} else if stalled%longestStall == 0 {
				if copy(state, furthest); stalled == 2*longestStall {
					copy(state, earlier)
					shunned = append(shunned, lastGain)
				}
				progress(state)
			}
		}
	}
}

func kindOfStep(from, to State) (kind uint64) {
	for v := range from {
		kind = kind*1_000_003 + uint64(to[v]-from[v])
	}
	return kind
}
