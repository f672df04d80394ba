package product

import (
	"cmp"
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

const (
	// An action that writes on both sides of a cut makes the sets of the blocks differ. One that
	// only reads across it does less harm.
	readingWeight = 0.3
	// A larger lower half makes longer vectors. A sixth of the bits too many or too few weighs as
	// much as twice the actions across the cut.
	bestShare, imbalanceWeight = 0.52, 30
)

// cuts lists the variables before which a state can be cut, the most promising first: those
// that few actions span, and that halve its bits.
func cuts(variables []model.Variable, events []event) []int {
	across := make([]float64, len(variables))
	note := func(exprs []*syntax.Expr, weight float64) {
		for cut, last := span(exprs); cut < last; cut++ {
			across[cut+1] += weight
		}
	}
	for _, e := range events {
		var written, values []*syntax.Expr
		for _, u := range e.updates {
			written, values = append(written, u.Target), append(values, u.Value)
		}
		note(written, e.share*(1-readingWeight))
		note(slices.Concat(written, values, e.guards, e.rates), e.share*readingWeight)
	}
	total, below := 0, 0
	for _, v := range variables {
		total += width(v)
	}
	var places []int
	cost := make([]float64, len(variables))
	for cut := len(variables) - 1; cut > 0; cut-- {
		if below += width(variables[cut]); width(variables[cut]) > 0 && below < total && max(below, total-below) <= 64 {
			cost[cut] = math.Log1p(across[cut]) + imbalanceWeight*math.Pow(float64(below)/float64(total)-bestShare, 2)
			places = append(places, cut)
		}
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(cost[a], cost[b]) })
	return places
}

// span returns the first and the last variable in some expressions.
func span(exprs []*syntax.Expr) (first, last int) {
	first, last = math.MaxInt, -1
	for _, e := range exprs {
		e.Walk(func(node *syntax.Expr) {
			if node.Op == syntax.Var {
				first, last = min(first, node.Index), max(last, node.Index)
			}
		})
	}
	return first, last
}
