package uniform

import (
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/base/parallel"
)

// A pair holds a state's entries of two vectors, which cost little more to
// multiply than one.
type pair = [2]float64

// columns are vectors that are multiplied by P together.
type columns struct {
	sources   [][]float64
	now, next [][]pair
}

// A column is a view of one vector.
type column struct {
	pairs []pair
	side  int
}

func (c column) at(state int) float64 { return c.pairs[state][c.side&1] }

func (v *columns) column(index int) column { return column{v.now[index/2], index % 2} }

// add returns the index of a vector, which is new unless an equal one is there.
func (v *columns) add(vector []float64) int {
	index := slices.IndexFunc(v.sources, func(s []float64) bool { return slices.Equal(s, vector) })
	if index >= 0 {
		return index
	}
	index, v.sources = len(v.sources), append(v.sources, vector)
	if index%2 == 0 {
		v.now, v.next = append(v.now, hugepage.Make[pair](len(vector))), append(v.next, hugepage.Make[pair](len(vector)))
	}
	for i, x := range vector {
		v.now[index/2][i][index%2] = x
	}
	return index
}

// advance multiplies every column by P, and raises positive entries to floor.
func (c *Chain) advance(v *columns, floor float64, threads int) {
	const leastShare = 50_000 // entries that are worth waking a thread for
	n := len(c.stay)
	parts := min(threads, (n+len(c.moves.To))*len(v.now)/leastShare)
	if parts <= 1 {
		c.advanceRows(v, floor, 0, n)
	} else {
		var group parallel.Group
		for part := 1; part < parts; part++ {
			group.Go(func() { c.advanceRows(v, floor, n*part/parts, n*(part+1)/parts) })
		}
		c.advanceRows(v, floor, 0, n/parts)
		group.Wait()
	}
	v.now, v.next = v.next, v.now
}

func (c *Chain) advanceRows(v *columns, floor float64, first, end int) {
	const block = 2048 // rows that stay in the cache from one pair to the next
	for ; first < end; first += block {
		last := min(first+block, end)
		for p, x := range v.now {
			y := v.next[p][first:last]
			if c.moves.Code != nil {
				c.multiplyCoded(y, x, first)
			} else {
				c.multiply(y, x, first)
			}
			for i := 0; floor > 0 && i < len(y); i++ {
				y[i] = pair{raised(y[i][0], floor), raised(y[i][1], floor)}
			}
		}
	}
}

func raised(x, floor float64) float64 {
	if x > 0 && x < floor {
		return floor
	}
	return x
}

// multiply sets y to the rows of P·x from first on.
func (c *Chain) multiply(y, x []pair, first int) {
	to, rate := c.moves.To, c.moves.Rate[:len(c.moves.To)]
	k, ends, stay, own := int(c.moves.Start[first]), c.moves.Start[first+1:][:len(y)], c.stay[first:][:len(y)], x[first:][:len(y)]
	for i := range y {
		var a, b float64
		for end := int(ends[i]); k < end; k++ {
			p, from := rate[k], &x[to[k]]
			a, b = a+p*from[0], b+p*from[1]
		}
		y[i][0], y[i][1] = a+stay[i]*own[i][0], b+stay[i]*own[i][1]
	}
}

func (c *Chain) multiplyCoded(y, x []pair, first int) {
	to, code, table := c.moves.To, c.moves.Code[:len(c.moves.To)], c.moves.Table
	k, ends, stay, own := int(c.moves.Start[first]), c.moves.Start[first+1:][:len(y)], c.stay[first:][:len(y)], x[first:][:len(y)]
	for i := range y {
		var a, b float64
		for end := int(ends[i]); k < end; k++ {
			p, from := table[code[k]], &x[to[k]]
			a, b = a+p*from[0], b+p*from[1]
		}
		y[i][0], y[i][1] = a+stay[i]*own[i][0], b+stay[i]*own[i][1]
	}
}
