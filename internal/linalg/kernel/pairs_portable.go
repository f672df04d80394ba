package kernel

import "unsafe"

func portablePairs() Pairs {
	return Pairs{"Go", combineGo, addRunsGo, addSinglesGo, relaxGo, addChangesGo, extrapolateGo}
}

func pairAt(p *Pair, place Place) *Pair { return (*Pair)(unsafe.Add(unsafe.Pointer(p), place)) }

func addPair(p *Pair, rate float64, x *Pair) { p[0], p[1] = p[0]+rate*x[0], p[1]+rate*x[1] }

func combineGo(y, x *Pair, n int, terms *uint64, count int) {
	sums := unsafe.Slice(y, n)
	clear(sums)
	for _, t := range unsafe.Slice((*Term)(unsafe.Pointer(terms)), count) {
		from := unsafe.Slice((*Pair)(unsafe.Add(unsafe.Pointer(x), t.from)), n)
		for i := range sums {
			addPair(&sums[i], t.factor, &from[i])
		}
	}
}

func addRunsGo(y, x *Pair, runs *Place, n int, factor float64) {
	for _, r := range unsafe.Slice((*Run)(unsafe.Pointer(runs)), n) {
		for k := Place(0); k < r.Len; k += pairBytes {
			addPair(pairAt(y, r.To+k), factor*r.Rate, pairAt(x, r.From+k))
		}
	}
}

func addSinglesGo(y, x *Pair, singles *Place, n int, factor float64) {
	for _, s := range unsafe.Slice((*Single)(unsafe.Pointer(singles)), n) {
		addPair(pairAt(y, s.To), factor*s.Rate, pairAt(x, s.From))
	}
}

func relaxGo(x, inflow, stay *Pair, groups *Place, n, step int, columns *Place, floor float64) {
	for k := range n {
		g := (*Group)(unsafe.Add(unsafe.Pointer(groups), k*step*int(unsafe.Sizeof(Group{}))))
		stays := (*[GroupRows]Pair)(unsafe.Add(unsafe.Pointer(stay), k*step*GroupRows*pairBytes))
		for r, row := range g.Rows {
			a, b := pairAt(inflow, row)[0], pairAt(inflow, row)[1]
			for j := range g.columns {
				c := (*Column)(unsafe.Add(unsafe.Pointer(columns), g.first+j*columnBytes))
				from := pairAt(x, c.From[r])
				a, b = a+c.Rate[r]*from[0], b+c.Rate[r]*from[1]
			}
			*pairAt(x, row) = Pair{a*stays[r][0] + floor, b*stays[r][1] + floor}
		}
	}
}

func addChangesGo(change, earlier *Change, old, x *Pair, n int, floor float64) {
	changes, base, before := unsafe.Slice(change, n), unsafe.Slice(earlier, n), unsafe.Slice(old, n)
	for i, after := range unsafe.Slice(x, n) {
		for k, v := range after {
			changes[i][k] = base[i][k] + float32((v-before[i][k])/(v+before[i][k]+floor))
		}
	}
}

func extrapolateGo(x *Pair, n int, changes *Change, steps int, weights *Pair, limits *[4]Pair) {
	pairs, all := unsafe.Slice(x, n), unsafe.Slice(changes, n*steps)
	for i := range pairs {
		var sum Pair
		for step, w := range unsafe.Slice(weights, steps) {
			c := all[step*n+i]
			sum[0], sum[1] = sum[0]+w[0]*float64(c[0]), sum[1]+w[1]*float64(c[1])
		}
		for k, t := range sum {
			t = min(max(t, limits[1][k]), limits[2][k])
			pairs[i][k] = pairs[i][k] * limits[0][k] * ((1 + t) / (1 - t))
		}
	}
}
