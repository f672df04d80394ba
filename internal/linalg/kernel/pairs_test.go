package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func randomPairs(random *rand.Rand, n int) []Pair {
	x := make([]Pair, n)
	for i := range x {
		x[i] = Pair{0.1 + random.Float64(), 0.1 + random.Float64()}
	}
	return x
}

// exercise runs each routine in turn on random data, and returns all that they wrote.
func exercise(p *Pairs, seed uint64) (written []Pair) {
	random := rand.New(rand.NewPCG(seed, 1))
	n := PairsTogether * (1 + random.IntN(9))
	place := func(below int) Place { return PlaceOf(random.Int32N(int32(below))) }
	x, y := randomPairs(random, 2*n), randomPairs(random, n+1)
	var terms []Term
	var runs []Run
	var singles []Single
	for range random.IntN(4) {
		length := 1 + random.IntN(n)
		terms = append(terms, NewTerm(random.IntN(n), random.Float64()))
		runs = append(runs, Run{To: place(n - length + 1), From: place(n), Len: PlaceOf(int32(length)), Rate: random.Float64()})
		singles = append(singles, Single{place(n), place(n), random.Float64()})
	}
	p.Combine(y[:n], x, terms)
	p.Add(y, x, runs, singles, 0.7)

	var groups Groups
	for first := 0; first < n; first += GroupRows {
		var rows [GroupRows]Place
		columns := make([]Column, random.IntN(4))
		for r := range rows {
			rows[r] = PlaceOf(int32(first + r))
			for k := range columns {
				columns[k].From[r], columns[k].Rate[r] = PlaceOf(int32((first+GroupRows+random.IntN(2*n-GroupRows))%(2*n))), random.Float64()
			}
		}
		groups.Add(rows, columns)
	}
	stay, changes := randomPairs(random, n), make([]Change, 2*n+1)
	for step, backward := range []bool{false, true} {
		old := slices.Clone(x)
		p.Relax(x, y, stay, &groups, backward, 0.01)
		p.AddChanges(changes[step*n:], changes, old, x[:n], 0.01)
	}
	for _, c := range changes {
		written = append(written, Pair{2 + float64(c[0]), 2 + float64(c[1])})
	}
	p.Extrapolate(x[:n], changes, randomPairs(random, 2), &Pair{2, 3}, 0.4)
	return slices.Concat(written, x, y)
}

func TestPairRoutinesAgreeWithThePortableOnes(t *testing.T) {
	portable := portablePairs()
	for _, p := range pairRoutines() {
		for seed := range uint64(100) {
			want := exercise(&portable, seed)
			for i, got := range exercise(&p, seed) {
				require.InDeltaSlice(t, want[i][:], got[:], 1e-13*max(want[i][0], want[i][1]), "%s, seed %d, entry %d", p.name, seed, i)
			}
		}
	}
}
