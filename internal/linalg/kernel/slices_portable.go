package kernel

import "unsafe"

// A sliceRoutine multiplies slices by x, and adds diagonal·own.
type sliceRoutine struct {
	name     string
	multiply func(count int, code *int32, rates, x, own, diagonal, y *float64)
}

var (
	portableSliceRoutine = sliceRoutine{"portable", mulSlicesGo}
	fastestSliceRoutine  = sliceRoutines()[0]
)

func mulSlicesGo(count int, code *int32, rates, x, own, diagonal, y *float64) {
	at := func(p *float64, i int) *float64 { return (*float64)(unsafe.Add(unsafe.Pointer(p), 8*i)) }
	vector := func(p *float64, i int) *lanes { return (*lanes)(unsafe.Pointer(at(p, i))) }
	read := 0
	next := func() int {
		read++
		return int(*(*int32)(unsafe.Add(unsafe.Pointer(code), 4*(read-1))))
	}
	for top := 0; top < count*SliceRows; top += SliceRows {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		pairs, gathers := next(), next()
		for range 2 * pairs {
			r, v := vector(rates, next()), vector(x, next())
			s0, s1, s2, s3 = s0+r[0]*v[0], s1+r[1]*v[1], s2+r[2]*v[2], s3+r[3]*v[3]
			s4, s5, s6, s7 = s4+r[4]*v[4], s5+r[5]*v[5], s6+r[6]*v[6], s7+r[7]*v[7]
		}
		for range gathers {
			r := vector(rates, next())
			s0, s1, s2, s3 = s0+r[0]**at(x, next()), s1+r[1]**at(x, next()), s2+r[2]**at(x, next()), s3+r[3]**at(x, next())
			s4, s5, s6, s7 = s4+r[4]**at(x, next()), s5+r[5]**at(x, next()), s6+r[6]**at(x, next()), s7+r[7]**at(x, next())
		}
		r, v, out := vector(diagonal, top), vector(own, top), vector(y, top)
		out[0], out[1], out[2], out[3] = s0+r[0]*v[0], s1+r[1]*v[1], s2+r[2]*v[2], s3+r[3]*v[3]
		out[4], out[5], out[6], out[7] = s4+r[4]*v[4], s5+r[5]*v[5], s6+r[6]*v[6], s7+r[7]*v[7]
	}
}
