package farm

import (
	"context"
	"fmt"
	"math"
	"sort"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/models/internal/mg1"
	"github.com/ergodic/ergodic/roots"
)

// A cut parts the jobs in two, by chance or by size.
type cut struct {
	share float64    // of the work that lies below
	size  float64    // by size: shorter jobs lie below,
	kept  float64    // and this share of the jobs of just that size
	below [3]float64 // E[X^k; below]
	slope [3]float64 // the derivative of that by share
}

// A cutter returns the cut with a given share of the work below it.
type cutter func(share float64) cut

// A split is a static policy: server i takes the jobs between cuts i-1 and i.
type split struct {
	cutAt cutter
	cuts  []cut
	flows []flow
}

func (m Model) split(ctx context.Context, key string, policy Policy) (split, error) {
	if policy.bySize() && m.fixedSize() {
		return split{}, param.Invalid(key, "is %s, which tells jobs apart by size, but the size is fixed; use random or random-opt", policy)
	}
	cutAt, shares := m.cutter(policy.bySize()), m.balanced()
	if policy == Random {
		for i := range shares {
			shares[i] = float64(i+1) / float64(len(shares))
		}
	}
	if !policy.optimised() {
		return m.splitAt(cutAt, shares), nil
	}
	if !m.closedForm(policy) {
		return split{}, param.Invalid(key, "is %s, which minimises a formula for the mean response time; under ps with setups there is one only for a fixed size, or for random-opt an exponential size", policy)
	}
	if reason := m.infiniteMean(nil); reason != "" {
		return split{}, &ergodic.UndefinedError{Reason: fmt.Sprintf("%s cannot minimise an infinite mean response time: %s", policy, reason)}
	}
	shares, err := m.optimise(ctx, cutAt, shares)
	if err != nil {
		return split{}, err
	}
	return m.splitAt(cutAt, shares), nil
}

// closedForm reports whether each station's mean has one under a static policy.
func (m Model) closedForm(policy Policy) bool {
	return m.Discipline != PS || m.fixedSize() || !m.hasSetups() || mg1.IsExponential(m.Size) && !policy.bySize()
}

// meanStations returns the stations for use in means. Where PS has a closed form for
// sizes that vary, it is that of LCFS.
func (m Model) meanStations() []station {
	if m.Discipline == PS && !m.fixedSize() {
		m.Discipline = LCFS
	}
	return m.stations()
}

// infiniteMean says why a static policy has an infinite mean response time, if it
// has. Without flows, every server counts as used.
func (m Model) infiniteMean(flows []flow) string {
	if m.Discipline == FIFO && math.IsInf(m.Size.Moment(2), 1) {
		return "size has no finite second moment, which fifo needs; lcfs and ps do not"
	}
	for i, s := range m.Servers {
		if math.IsInf(s.Setup.Moment(2), 1) && (flows == nil || flows[i].rate > 0) {
			return fmt.Sprintf("servers[%d].setup has no finite second moment", i)
		}
	}
	return ""
}

// balanced returns the cuts' shares that give every server the same load.
func (m Model) balanced() []float64 {
	shares, sum, capacity := make([]float64, len(m.Servers)), 0.0, m.capacity()
	for i, s := range m.Servers {
		sum += s.Speed
		shares[i] = sum / capacity
	}
	return shares
}

func (m Model) splitAt(cutAt cutter, shares []float64) split {
	s, from := split{cutAt: cutAt}, cut{}
	for i, share := range shares {
		to := cutAt(share)
		s.cuts, s.flows = append(s.cuts, to), append(s.flows, flowOf(m.ArrivalRate, 1/m.Servers[i].Speed, &from.below, &to.below))
		from = to
	}
	return s
}

func flowOf(rate, slowness float64, from, to *[3]float64) flow {
	return flow{rate * (to[0] - from[0]), rate * slowness * (to[1] - from[1]), rate * slowness * slowness * (to[2] - from[2])}
}

func (m Model) cutter(bySize bool) cutter {
	all := [3]float64{1, m.Size.Moment(1), m.Size.Moment(2)}
	if !bySize {
		return func(share float64) cut {
			return cut{share: share, size: 1, below: [3]float64{share, share * all[1], share * all[2]}, slope: all}
		}
	}
	inner := densityCutter(m.Size)
	if atoms := m.Size.Atoms(); len(atoms) > 0 {
		inner = atomCutter(atoms)
	}
	return func(share float64) cut {
		switch share {
		case 0:
			return cut{}
		case 1:
			return cut{share: 1, size: math.Inf(1), below: all}
		}
		c := inner(share)
		c.share, c.below[1], c.slope = share, share*all[1], [3]float64{all[1] / c.size, all[1], all[1] * c.size}
		return c
	}
}

// densityCutter finds a size from the smaller side's work, which keeps its digits.
func densityCutter(law dist.Law) cutter {
	mean := law.Moment(1)
	return func(share float64) cut {
		gap := func(x float64) float64 {
			if share > 0.5 {
				return (1-share)*mean - law.Excess(1, x) - x*dist.Survival(law, x)
			}
			return law.Limited(1, x) - x*dist.Survival(law, x) - share*mean
		}
		low, high := mean, mean
		for gap(high) < 0 && high < 1e150 {
			low, high = high, 4*high
		}
		for gap(low) > 0 && low > 1e-300 {
			low, high = low/4, low
		}
		size, err := roots.Bracketed(gap, low, high)
		if err != nil {
			size = high // so far out that no job in a float64's worth lies beyond
		}
		below, above := law.Split(size)
		return cut{size: size, below: [3]float64{below, 0, max(law.Limited(2, size)-size*size*above, 0)}}
	}
}

// atomCutter shares out by chance the jobs of the size at which a cut falls.
func atomCutter(atoms []dist.Atom) cutter {
	add := func(sum [3]float64, size, chance float64) [3]float64 {
		return [3]float64{sum[0] + chance, sum[1] + chance*size, sum[2] + chance*size*size}
	}
	before := make([][3]float64, len(atoms)+1)
	for i, a := range atoms {
		before[i+1] = add(before[i], a.Value, a.Probability)
	}
	return func(share float64) cut {
		work := share * before[len(atoms)][1]
		i := sort.Search(len(atoms)-1, func(i int) bool { return before[i+1][1] >= work })
		chance := (work - before[i][1]) / atoms[i].Value
		return cut{size: atoms[i].Value, kept: chance / atoms[i].Probability, below: add(before[i], atoms[i].Value, chance)}
	}
}
