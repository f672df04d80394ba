package kernel

import "unsafe"

const portableCols = 4

func portable() routines {
	return routines{"portable", 2, portableCols, mulRowsGo, invertTileGo, applyTileGo, addRowsGo, sumGo}
}

// span turns a pointer argument of a routine back into the rows that it stands for.
func span(p *float64, rows, cols, stride int) []float64 {
	return unsafe.Slice(p, (rows-1)*stride+cols)
}

// mulRowsGo sets C += alpha·A·B, where A is rows×k and C is rows×n. B comes as
// panels of tileCols columns, each starting panel entries after the last.
func mulRowsGo(rows, n, k int, alpha float64, a *float64, lda int, b *float64, ldb, panel int, c *float64, ldc int) {
	as, cs := span(a, rows, k, lda), span(c, rows, n, ldc)
	last := (n - 1) / portableCols
	bs := span(b, k, last*panel+n-last*portableCols, ldb)
	for j := 0; j < n; j += portableCols {
		columns := bs[j/portableCols*panel:]
		if rows == 2 && j+portableCols <= n {
			mulTileGo(alpha, as[:k], as[lda:], columns, ldb, cs[j:], cs[ldc+j:])
			continue
		}
		for i := range rows {
			for col := range min(portableCols, n-j) {
				total := 0.0
				for l, x := range as[i*lda:][:k] {
					total += x * columns[l*ldb+col]
				}
				cs[i*ldc+j+col] += alpha * total
			}
		}
	}
}

// mulTileGo keeps a 2×4 tile of sums in registers.
func mulTileGo(alpha float64, a0, a1, b []float64, ldb int, c0, c1 []float64) {
	var s0, s1, s2, s3, t0, t1, t2, t3 float64
	a1 = a1[:len(a0)]
	for l, x := range a0 {
		y, row := a1[l], b[l*ldb:l*ldb+4]
		s0, t0 = s0+x*row[0], t0+y*row[0]
		s1, t1 = s1+x*row[1], t1+y*row[1]
		s2, t2 = s2+x*row[2], t2+y*row[2]
		s3, t3 = s3+x*row[3], t3+y*row[3]
	}
	c0[0], c0[1], c0[2], c0[3] = c0[0]+alpha*s0, c0[1]+alpha*s1, c0[2]+alpha*s2, c0[3]+alpha*s3
	c1[0], c1[1], c1[2], c1[3] = c1[0]+alpha*t0, c1[1]+alpha*t1, c1[2]+alpha*t2, c1[3]+alpha*t3
}

// invertTileGo turns the rates among n states, zero-padded to a whole tile,
// into the mean times spent in each before leaving them all. It is Gauss-Jordan
// elimination in which a pivot is the sum of the rates that still lead away,
// but no less than floor.
func invertTileGo(n int, tile *[64]float64, exits *[8]float64, unit, floor float64) {
	shrink := 1 / unit
	for k := range n {
		row := tile[k*tileSize:][:n]
		pivot := exits[k]
		for _, rate := range row[k+1:] {
			pivot += rate
		}
		time := unit / max(pivot, floor)
		row[k] = unit
		for j := range row {
			row[j] *= time
		}
		exit := exits[k] * time
		for i := range n {
			if i == k {
				continue
			}
			other := tile[i*tileSize:][:n]
			rate := other[k]
			other[k] = 0
			for j, x := range row {
				other[j] += rate * x * shrink
			}
			exits[i] += rate * exit * shrink
		}
	}
}

// applyTileGo sets B = alpha·T·B in place, where B is rows×n.
func applyTileGo(rows, n int, alpha float64, tile *[64]float64, b *float64, ldb int) {
	bs := span(b, rows, n, ldb)
	var column [tileSize]float64
	for j := range n {
		for i := range rows {
			column[i] = bs[i*ldb+j]
		}
		for i := range rows {
			total := 0.0
			for k, x := range column[:rows] {
				total += tile[i*tileSize+k] * x
			}
			bs[i*ldb+j] = alpha * total
		}
	}
}

// addRowsGo adds row i of from to row index[i] of to.
func addRowsGo(rows, n int, from *float64, ldFrom int, to *float64, ldTo int, index *int32) {
	source := span(from, rows, n, ldFrom)
	for i, row := range unsafe.Slice(index, rows) {
		target := span(to, int(row)+1, n, ldTo)[int(row)*ldTo:]
		for j, x := range source[i*ldFrom:][:n] {
			target[j] += x
		}
	}
}

func sumGo(x *float64, n int) float64 {
	total := 0.0
	for _, v := range unsafe.Slice(x, n) {
		total += v
	}
	return total
}
