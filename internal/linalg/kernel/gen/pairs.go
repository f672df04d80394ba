package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// This file writes the routines on vectors of pairs. pairs.go in package kernel has the layouts.

const (
	pairBytes, pairsTogether = 16, 4
	ahead                    = 512 // bytes to prefetch, since the processor is slow to pick up several short streams
)

// pairs writes them all. Those that take one pair at a time gain nothing from wider registers.
func (set *isa) pairs() {
	set.combine()
	set.addRuns()
	set.addChanges()
	set.extrapolate()
	if !set.wide() {
		set.addSingles()
		set.relax()
	}
}

// offset loads a 32-bit field.
func offset(from operand.Mem) reg.Register {
	r := build.GP64()
	build.MOVL(from, r.As32())
	return r
}

// half returns the register that holds as many float32s as register 1 does float64s.
func (set *isa) half() reg.Register {
	if set.wide() {
		return reg.Vector.Lookup(1, reg.S256)
	}
	return scalar(1)
}

// broadcastPair fills a register with copies of a pair.
func (set *isa) broadcastPair(from operand.Mem, to reg.Register) {
	if set.wide() {
		build.VBROADCASTF32X4(from, to)
	} else {
		build.VBROADCASTF128(from, to)
	}
}

func (set *isa) combine() {
	set.begin("combine", "func(y, x *[2]float64, n int, terms *uint64, count int)")
	y, x, vectors := param("y"), param("x"), pairsTogether*pairBytes/set.bytes()
	set.repeat(param("n"), pairsTogether, func() {
		for k := range vectors {
			set.zero(set.vector(k))
		}
		term := param("terms")
		set.repeat(param("count"), 1, func() {
			from := build.GP64()
			build.MOVQ(at(term, 0), from)
			build.ADDQ(x, from)
			build.VBROADCASTSD(at(term, 8), set.vector(vectors))
			build.PREFETCHT0(at(from, ahead))
			for k := range vectors {
				build.VFMADD231PD(at(from, k*set.bytes()), set.vector(vectors), set.vector(k))
			}
			build.ADDQ(imm(16), term)
		})
		for k := range vectors {
			build.VMOVUPD(set.vector(k), at(y, k*set.bytes()))
		}
		build.ADDQ(imm(pairsTogether*pairBytes), x)
		build.ADDQ(imm(pairsTogether*pairBytes), y)
	})
	end()
}

func (set *isa) addRuns() {
	set.begin("addRuns", "func(y, x *[2]float64, runs *uint32, n int, factor float64)")
	y, x, runs := param("y"), param("x"), param("runs")
	build.VMOVSD(argument("factor"), scalar(0))
	set.repeat(param("n"), 1, func() {
		to, from, bytes := offset(at(runs, 0)), offset(at(runs, 4)), offset(at(runs, 8))
		build.ADDQ(y, to)
		build.ADDQ(x, from)
		build.VMULSD(at(runs, 16), scalar(0), scalar(1))
		build.VBROADCASTSD(scalar(1), set.vector(1))
		add := func(register func(int) reg.Register, size, count int) {
			set.repeat(bytes, size*count, func() {
				for k := range count {
					build.VMOVUPD(at(to, k*size), register(2+k))
					build.VFMADD231PD(at(from, k*size), register(1), register(2+k))
					build.VMOVUPD(register(2+k), at(to, k*size))
				}
				build.ADDQ(imm(size*count), to)
				build.ADDQ(imm(size*count), from)
			})
		}
		add(set.vector, set.bytes(), pairsTogether*pairBytes/set.bytes())
		add(scalar, pairBytes, 1)
		build.ADDQ(imm(24), runs)
	})
	end()
}

func (set *isa) addSingles() {
	set.begin("addSingles", "func(y, x *[2]float64, singles *uint32, n int, factor float64)")
	y, x, singles := param("y"), param("x"), param("singles")
	build.VMOVDDUP(argument("factor"), scalar(0))
	set.repeat(param("n"), 1, func() {
		to, from := at(y, 0).Idx(offset(at(singles, 0)), 1), at(x, 0).Idx(offset(at(singles, 4)), 1)
		build.VMOVDDUP(at(singles, 8), scalar(1))
		build.VMULPD(scalar(0), scalar(1), scalar(1))
		build.VMOVUPD(to, scalar(2))
		build.VFMADD231PD(from, scalar(1), scalar(2))
		build.VMOVUPD(scalar(2), to)
		build.ADDQ(imm(16), singles)
	})
	end()
}

func (set *isa) relax() {
	const rows = 4
	set.begin("relax", "func(x, inflow, stay *[2]float64, groups *uint32, n, step int, columns *uint32, floor float64)")
	x, inflow, stay, group, columns := param("x"), param("inflow"), param("stay"), param("groups"), param("columns")
	floor, groupStep, stayStep := scalar(2*rows), param("step"), param("step")
	build.IMUL3Q(operand.U32(4*rows+8), groupStep, groupStep)
	build.IMUL3Q(operand.U32(rows*pairBytes), stayStep, stayStep)
	build.VMOVDDUP(argument("floor"), floor)
	set.repeat(param("n"), 1, func() {
		for r := range rows {
			build.VMOVUPD(at(inflow, 0).Idx(offset(at(group, 4*r)), 1), scalar(r))
		}
		column := offset(at(group, 4*rows))
		build.ADDQ(columns, column)
		set.repeat(offset(at(group, 4*rows+4)), 1, func() {
			for r := range rows {
				build.VMOVDDUP(at(column, 4*rows+8*r), scalar(rows+r))
				build.VFMADD231PD(at(x, 0).Idx(offset(at(column, 4*r)), 1), scalar(rows+r), scalar(r))
			}
			build.ADDQ(imm(12*rows), column)
		})
		for r := range rows {
			row := offset(at(group, 4*r))
			build.VFMADD132PD(at(stay, r*pairBytes), floor, scalar(r))
			build.VMOVUPD(scalar(r), at(x, 0).Idx(row, 1))
		}
		build.ADDQ(groupStep, group)
		build.ADDQ(stayStep, stay)
	})
	end()
}

func (set *isa) addChanges() {
	set.begin("addChanges", "func(change, earlier *[2]float32, old, x *[2]float64, n int, floor float64)")
	change, old, x, v := param("change"), param("old"), param("x"), set.vector
	earlier := param("earlier")
	build.VBROADCASTSD(argument("floor"), v(0))
	set.repeat(param("n"), set.lanes/2, func() {
		build.VMOVUPD(at(x, 0), v(1))
		build.VMOVUPD(at(old, 0), v(2))
		build.VADDPD(v(2), v(1), v(3))
		build.VADDPD(v(0), v(3), v(3))
		build.VSUBPD(v(2), v(1), v(1))
		build.VDIVPD(v(3), v(1), v(1))
		if set.wide() {
			build.VCVTPD2PS(v(1), set.half())
		} else {
			build.VCVTPD2PSY(v(1), set.half())
		}
		build.VADDPS(at(earlier, 0), set.half(), set.half())
		build.VMOVUPS(set.half(), at(change, 0))
		build.ADDQ(imm(set.bytes()), x)
		build.ADDQ(imm(set.bytes()), old)
		build.ADDQ(imm(set.bytes()/2), change)
		build.ADDQ(imm(set.bytes()/2), earlier)
	})
	end()
}

func (set *isa) extrapolate() {
	set.begin("extrapolate", "func(x *[2]float64, n int, changes *[2]float32, steps int, weights *[2]float64, limits *[4][2]float64)")
	x, changes, limits, apart, v := param("x"), param("changes"), param("limits"), stride("n"), set.vector
	scale, lowest, highest, one := v(4), v(5), v(6), v(7)
	for k, r := range []reg.Register{scale, lowest, highest, one} {
		set.broadcastPair(at(limits, k*pairBytes), r)
	}
	set.repeat(param("n"), set.lanes/2, func() {
		change, weight := clone(changes), param("weights")
		set.zero(v(0))
		set.repeat(param("steps"), 1, func() {
			build.VCVTPS2PD(at(change, 0), v(1))
			set.broadcastPair(at(weight, 0), v(2))
			build.VFMADD231PD(v(1), v(2), v(0))
			build.ADDQ(apart, change)
			build.ADDQ(imm(pairBytes), weight)
		})
		build.VMAXPD(lowest, v(0), v(0))
		build.VMINPD(highest, v(0), v(0))
		build.VADDPD(v(0), one, v(1))
		build.VSUBPD(v(0), one, v(2))
		build.VDIVPD(v(2), v(1), v(1))
		build.VMULPD(at(x, 0), scale, v(2))
		build.VMULPD(v(1), v(2), v(2))
		build.VMOVUPD(v(2), at(x, 0))
		build.ADDQ(imm(set.bytes()), x)
		build.ADDQ(imm(set.bytes()/2), changes)
	})
	end()
}
