package iterate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/linalg/tiled"
)

// A cycle is some plain sweeps, and then some whose changes are kept for the extrapolation. Those
// cost 8 bytes a state each, and more of them gain little.
const plainSweeps, cycle = 4, 6

// A twin is two runs on a tiled chain, which share each pass over it.
type twin struct {
	*tiled.Sweeper
	threads        int
	x              []kernel.Pair
	changes        []kernel.Change // for each block, those of each sweep of a cycle
	noChanges      []kernel.Change
	across, within []bool // the directions of the passes of a sweep
	schedule       *tiled.Schedule
	scratch        [][2][]kernel.Pair // for each thread
	fits           []fit              // for each block
	total          kernel.Pair        // of x, as last seen
	reach          float64            // the greatest ratio so far of an extrapolation to the residual
	sweeps         int
	rarest         float64
	residual       float64 // the typical relative change in the last sweep
}

// twinBytes returns about the storage of the runs and the rewards.
func twinBytes(m *tiled.Matrix, rewards []tiled.Vector) int64 {
	const perState, perBlock = 16 + 8*cycle + 2, 1 << 10 // the 2 for the marks of searches
	bytes := perState*int64(m.Len()) + perBlock*int64(len(m.Links))
	for _, reward := range rewards {
		bytes += reward.Bytes()
	}
	return bytes
}

// eachBlock works on the blocks side by side, in shares that are worth a thread's while.
func (t *twin) eachBlock(work func(b int32)) {
	const sharesPerThread = 16
	blocks := len(t.Links)
	shares := min(blocks, sharesPerThread*t.threads)
	parallel.Each(shares, t.threads, func(_, share int) {
		for b := blocks * share / shares; b < blocks*(share+1)/shares; b++ {
			work(int32(b))
		}
	})
}

// states returns the weights of a block, without its padding.
func (t *twin) states(b int32) []kernel.Pair { return t.Block(t.x, b)[:t.Size(b)] }

func (t *twin) changesOf(b int32) []kernel.Change {
	return t.changes[cycle*t.Offset[b] : cycle*t.Offset[b+1]]
}

// start gives one run random weights, and the other random flows. Where one flow dwarfs the rest, any
// two starts of the first kind are alike after a sweep, and where one stay does, any two of the second.
func (t *twin) start() {
	blocks, longest := len(t.Links), 0
	t.x, t.changes, t.fits = hugepage.Make[kernel.Pair](t.Offset[blocks]), hugepage.Make[kernel.Change](cycle*t.Offset[blocks]), make([]fit, blocks)
	totals := make([]kernel.Pair, blocks)
	t.eachBlock(func(b int32) {
		random, x := rand.NewPCG(uint64(b), 1), t.states(b)
		for i := range x {
			bits := random.Uint64()
			x[i] = kernel.Pair{randomWeight(uint32(bits >> 32)), randomWeight(uint32(bits)) * t.Stay(b, int32(i))}
		}
		totals[b] = totalOf(x)
	})
	for b := range blocks {
		longest = max(longest, t.Offset[b+1]-t.Offset[b])
	}
	for range t.threads {
		t.scratch = append(t.scratch, [2][]kernel.Pair{make([]kernel.Pair, longest), make([]kernel.Pair, longest)})
	}
	across, within := t.Drift()
	t.noChanges = make([]kernel.Change, longest)
	t.direct(directions(across, steadyAcross), directions(within, steadyWithin))
	t.total = totalOf(totals)
}

// randomWeight is so heavy-tailed that the total of any set of states differs markedly from run to
// run, however large the set.
func randomWeight(bits uint32) float64 { return 1 / (1 + float64(bits)) }

// A sweep one way does about as much as one there and back, at half the cost, if the jumps have
// a drift of this much that way. Against the drift it does next to nothing. The way back costs less within
// a block, which is in the cache by then.
const steadyAcross, steadyWithin = 0.2, 0.5

// directions says for each pass whether it goes backward.
func directions(drift, steady float64) []bool {
	if math.Abs(drift) >= steady {
		return []bool{drift < 0}
	}
	return bothWays(drift < 0)
}

func bothWays(backward bool) []bool { return []bool{backward, !backward} }

func (t *twin) direct(across, within []bool) {
	t.across, t.within, t.schedule = across, within, t.Schedule(slices.Repeat(across, plainSweeps+cycle), t.threads)
}

func (t *twin) visit(thread int, v tiled.Visit) {
	x, inflow, old := t.Block(t.x, v.Block), t.scratch[thread][0], t.scratch[thread][1]
	sweep, pass := int(v.Pass)/len(t.across)-plainSweeps, int(v.Pass)%len(t.across)
	t.Inflow(inflow, t.x, v.Block)
	if sweep >= 0 {
		copy(old, x)
	}
	for _, backward := range t.within {
		t.Balance(t.x, inflow, v.Block, backward, least)
	}
	if sweep < 0 {
		return
	}
	changes, earlier := t.changesOf(v.Block)[sweep*len(x):], t.noChanges
	if pass > 0 {
		earlier = changes
	}
	t.AddChanges(changes, earlier, old, x, least)
	if sweep == cycle-1 && pass == len(t.across)-1 {
		t.sample(v.Block)
	}
}

// advance makes a cycle that has so many plain sweeps.
func (t *twin) advance(ctx context.Context, plain int) error {
	skipped := int32((plainSweeps - plain) * len(t.across))
	err := t.schedule.Run(ctx, func(thread int, v tiled.Visit) {
		if v.Pass >= skipped {
			t.visit(thread, v)
		}
	})
	if t.sweeps += plain + cycle; err == nil {
		t.extrapolate()
	}
	return err
}
