package kernel

// This file is the elimination of Grassmann, Taksar and Heyman in block form.
//
// Let A hold the rates among p states and B their rates to all others, and let
// M be -A with each state's total rate on the diagonal. Then N = M⁻¹ holds the
// mean times spent in the p states before leaving them, and N·B the chances of
// where they are left for. Split the states in two. Reducing the first part,
// folding it into the second, reducing the second and folding that back into
// the first gives N·B by sums of products alone. A is left holding the factors
//
//	[ factors of M₁   N₁·A₁₂               ]
//	[ A₂₁             factors of M₂-A₂₁N₁A₁₂ ]
//
// nested down to tiles, which hold their N itself.
//
// Every number is stored multiplied by a unit, a power of two, and each product
// is divided by it again. A large unit moves underflow far below 1e-308.

const (
	tileSize = 8
	// leastPivot, in units, keeps the products of mean times from overflowing.
	leastPivot = 0x1p-200
)

// firstPart is where p states are split: near the middle, at a whole tile.
func firstPart(p int) int { return (p/2 + tileSize - 1) / tileSize * tileSize }

// Reduce turns the rows [A B] into [factors N·B]. It ignores the diagonal of A.
// The rates of a row should add up to about one unit. It returns -1, or the
// index of a state that is too hard to leave, and then the rows have no meaning.
func (w *Worker) Reduce(rows Matrix, unit float64) (trapped int) {
	return w.ReduceStairs(rows, unit, rows.Cols)
}

// ReduceStairs is Reduce for rows of which the i-th is zero from column end+i on, where
// end > rows.Rows. If B is square and banded, that spares a quarter of the work.
func (w *Worker) ReduceStairs(rows Matrix, unit float64, end int) (trapped int) {
	p, n := rows.Rows, rows.Cols
	if p <= tileSize {
		return w.reduceTile(&rows, unit)
	}
	p1 := firstPart(p)
	p2, filled := p-p1, min(n, end+p1-1)
	if trapped = w.ReduceStairs(rows.Block(0, 0, p1, filled), unit, end); trapped >= 0 {
		return trapped
	}
	if back := rows.Block(p1, 0, p2, p1); !back.IsZero() {
		w.MulAdd(rows.Block(p1, p1, p2, filled-p1), 1/unit, back, rows.Block(0, p1, p1, filled-p1))
	}
	if trapped = w.ReduceStairs(rows.Block(p1, p1, p2, n-p1), unit, end); trapped >= 0 {
		return p1 + trapped
	}
	w.MulAdd(rows.Block(0, p, p1, n-p), 1/unit, rows.Block(0, p1, p1, p2), rows.Block(p1, p, p2, n-p))
	return -1
}

func (w *Worker) reduceTile(rows *Matrix, unit float64) (trapped int) {
	p, rest := rows.Rows, rows.Cols-rows.Rows
	if rest == 0 {
		return p - 1
	}
	if p < tileSize {
		w.tile = [tileSize * tileSize]float64{}
	}
	for i := range p {
		row := rows.Data[i*rows.Stride:]
		copy(w.tile[i*tileSize:], row[:p])
		w.exits[i] = w.sum(&row[p], rest)
	}
	w.invertTile(p, &w.tile, &w.exits, unit, leastPivot*unit)
	trapped, longest := -1, 0.5*unit/leastPivot
	for i := range p {
		copy(rows.Data[i*rows.Stride:][:p], w.tile[i*tileSize:])
		if time := w.tile[i*(tileSize+1)]; !(time < longest) {
			trapped, longest = i, time
		}
	}
	w.applyTile(p, rest, 1/unit, &w.tile, &rows.Data[p], rows.Stride)
	return trapped
}

// Solve sets B = N·B, given the factors that Reduce left.
func (w *Worker) Solve(factors, b Matrix, unit float64) {
	p := factors.Rows
	if p == 0 || b.Cols == 0 {
		return
	}
	if p <= tileSize {
		for i := range p {
			copy(w.tile[i*tileSize:], factors.Row(i))
		}
		w.applyTile(p, b.Cols, 1/unit, &w.tile, &b.Data[0], b.Stride)
		return
	}
	p1 := firstPart(p)
	p2 := p - p1
	b1, b2 := b.Block(0, 0, p1, b.Cols), b.Block(p1, 0, p2, b.Cols)
	w.Solve(factors.Block(0, 0, p1, p1), b1, unit)
	w.MulAdd(b2, 1/unit, factors.Block(p1, 0, p2, p1), b1)
	w.Solve(factors.Block(p1, p1, p2, p2), b2, unit)
	w.MulAdd(b1, 1/unit, factors.Block(0, p1, p1, p2), b2)
}

// SolveLeft sets X = X·N, given the factors that Reduce left.
func (w *Worker) SolveLeft(x, factors Matrix, unit float64) {
	p := factors.Rows
	if p == 0 || x.Rows == 0 {
		return
	}
	if p <= tileSize {
		w.solveLeftTile(&x, &factors, unit)
		return
	}
	p1 := firstPart(p)
	p2 := p - p1
	x1, x2 := x.Block(0, 0, x.Rows, p1), x.Block(0, p1, x.Rows, p2)
	w.MulAdd(x2, 1/unit, x1, factors.Block(0, p1, p1, p2))
	w.SolveLeft(x2, factors.Block(p1, p1, p2, p2), unit)
	w.MulAdd(x1, 1/unit, x2, factors.Block(p1, 0, p2, p1))
	w.SolveLeft(x1, factors.Block(0, 0, p1, p1), unit)
}

func (w *Worker) solveLeftTile(x, times *Matrix, unit float64) {
	p := x.Cols
	for i := 0; i < x.Rows; i += w.tileRows {
		rows := min(w.tileRows, x.Rows-i)
		for r := range rows {
			row := x.Row(i + r)
			copy(w.tile[r*tileSize:], row)
			clear(row)
		}
		w.mulRows(rows, p, p, 1/unit, &w.tile[0], tileSize, &times.Data[0], times.Stride, w.tileCols, &x.Data[i*x.Stride], x.Stride)
	}
}
