package farm

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/internal/numeric/search"
)

const (
	mostSwapped = 16   // servers, of which every pair may change places in a restart
	smallShift  = 1e-3 // of the spare capacity: over it, the mean of two slopes gives a change
	nearSizes   = 1e-5 // relative: the same for the moments between two cuts
)

// splitJobs is the mean number of jobs under a split: a sum over servers, each term a
// function of two neighbouring cuts. Setups make it non-convex, and the best split may
// leave servers unused.
type splitJobs struct {
	rate     float64
	stations []station
}

// optimise returns the shares with the least mean response time, given some stable ones.
func (m Model) optimise(ctx context.Context, cutAt cutter, shares []float64) ([]float64, error) {
	jobs := &splitJobs{m.ArrivalRate, m.meanStations()}
	partition := search.Partition[cut]{Cut: cutAt, Cost: jobs.at, Change: jobs.change}
	if m.hasSetups() {
		partition.Restarts = jobs.otherServers
	}
	shares, err := partition.Minimize(ctx, shares)
	if errors.Is(err, search.ErrUnsettled) {
		err = &ergodic.UndefinedError{Reason: "the search for the best split does not settle, since many splits are almost equally good"}
	}
	return shares, err
}

// otherServers lists the servers' shares, unscaled, after one is put into or out of
// use, and in a small farm after one takes another's place.
func (o *splitJobs) otherServers(widths []float64) (all [][]float64) {
	capacity := 0.0
	for i, width := range widths {
		if width > 0 {
			capacity += 1 / o.stations[i].slowness
		}
	}
	toggle := func(servers ...int) {
		other := slices.Clone(widths)
		for _, i := range servers {
			if other[i] = 0; widths[i] == 0 {
				other[i] = 1 / o.stations[i].slowness / capacity
			}
		}
		all = append(all, other)
	}
	for i, s := range o.stations {
		last := i+1 == len(widths) || s != o.stations[i+1] || widths[i+1] == 0
		first := i == 0 || s != o.stations[i-1] || widths[i-1] > 0
		if widths[i] > 0 && last || widths[i] == 0 && first { // one of a row of equal servers is enough
			toggle(i)
		}
		for j := range o.stations {
			if len(widths) <= mostSwapped && widths[i] > 0 && widths[j] == 0 && s != o.stations[j] {
				toggle(i, j)
			}
		}
	}
	return all
}

func (o *splitJobs) at(i int, from, to *cut) float64 {
	s := &o.stations[i]
	return s.jobs(flowOf(o.rate, s.slowness, &from.below, &to.below))
}

// change is what server i gains in jobs as its cuts move. A move must beat its own rounding.
func (o *splitJobs) change(i int, oldFrom, oldTo, from, to *cut, tiny bool) float64 {
	if from.share == oldFrom.share && to.share == oldTo.share {
		return 0
	}
	s := &o.stations[i]
	before, after := flowOf(o.rate, s.slowness, &oldFrom.below, &oldTo.below), flowOf(o.rate, s.slowness, &from.below, &to.below)
	if !tiny || !(math.Abs(after.load-before.load) < smallShift*(1-before.load)) {
		return s.jobs(after)*(1+4*numeric.Epsilon) - s.jobs(before)
	}
	low, high := oldFrom.moveTo(from), oldTo.moveTo(to)
	shift := flowOf(o.rate, s.slowness, &low, &high)
	growth := (s.growth(before, shift) + s.growth(after, shift)) / 2
	return growth + 16*numeric.Epsilon*math.Abs(growth)
}

// moveTo returns the change in the moments below, without cancellation if it is small.
func (c *cut) moveTo(d *cut) (change [3]float64) {
	if c.share == d.share {
		return change
	}
	near := math.Abs(c.size-d.size) < nearSizes*min(c.size, d.size)
	for k := range change {
		if change[k] = d.below[k] - c.below[k]; near {
			change[k] = (d.share - c.share) * (c.slope[k] + d.slope[k]) / 2
		}
	}
	return change
}
