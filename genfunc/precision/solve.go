package precision

import (
	"context"
	"math"
)

// Solve solves A X = B by elimination with scaled partial pivoting. Each of
// the n rows holds a row of A and then the same row of B, which X replaces.
// The rows are reordered and A is destroyed. A zero pivot gives [ErrLost].
func Solve[T Number[T]](ctx context.Context, rows [][]T) error {
	n := len(rows)
	sizes := make([]float64, n)
	for r, row := range rows {
		sizes[r] = math.Inf(-1)
		for _, x := range row[:n] {
			sizes[r] = max(sizes[r], x.Wide().Log2())
		}
	}
	for c := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		pivot, best := -1, math.Inf(-1)
		for r := c; r < n; r++ {
			if size := rows[r][c].Wide().Log2() - sizes[r]; size > best {
				pivot, best = r, size
			}
		}
		if pivot < 0 {
			return ErrLost
		}
		rows[c], rows[pivot] = rows[pivot], rows[c]
		sizes[c], sizes[pivot] = sizes[pivot], sizes[c]
		// The pivot row is divided by minus its pivot, so that updates add.
		top := rows[c]
		scale := top[c].From(-1).Div(top[c])
		for k := c + 1; k < len(top); k++ {
			top[k] = top[k].Mul(scale)
		}
		for _, row := range rows[c+1:] {
			row[c].AddScaled(row[c+1:], top[c+1:])
		}
	}
	for c := n - 1; c >= 0; c-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		x, zero := rows[c][n:], rows[c][c].From(0)
		for _, row := range rows[:c] {
			row[c].AddScaled(row[n:], x)
		}
		for k := range x {
			x[k] = zero.Sub(x[k])
		}
	}
	return nil
}

// Polish improves a simple, nonzero root of f that is right to about 50 bits
// to the precision of its type, by the secant method.
func Polish[T Number[T]](f func(T) T, root T) T {
	if root.Bits() <= 53 {
		return root
	}
	a, b := root.Mul(root.From(1+0x1p-50)), root
	fa, size := f(a), root.Wide().Log2()
	const mostSteps = 40 // each multiplies the correct bits by 1.6, so only a failure takes so many
	for range mostSteps {
		fb := f(b)
		rise := fb.Sub(fa)
		if math.IsInf(rise.Wide().Log2(), -1) {
			break
		}
		step := fb.Mul(b.Sub(a)).Div(rise)
		next := b.Sub(step)
		// The new relative error is about the product of the last two.
		if step.Wide().Log2()+next.Sub(a).Wide().Log2()-2*size < float64(6-root.Bits()) {
			return next
		}
		a, fa, b = b, fb, next
	}
	return b
}
