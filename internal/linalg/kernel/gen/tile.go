package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tileSize is the order of the pivot block.
const tileSize = 8

// invertTile is Gauss-Jordan elimination of one pivot block with GTH pivots.
func (set *isa) invertTile() {
	keep := build.GLOBL("allButOne"+set.name, attr.RODATA|attr.NOPTR)
	for j := range 2*tileSize - 1 {
		bits := operand.I64(-1)
		if j == tileSize-1 {
			bits = 0
		}
		build.DATA(8*j, bits)
	}
	set.begin("invertTile", "func(n int, tile *[64]float64, exits *[8]float64, unit, floor float64)")
	const pivot, factor, exit, shrink, work, pivotRow, allButK = 0, 1, 2, 3, 4, 6, 8
	vectors := tileSize / set.lanes
	n, tile, exits := param("n"), param("tile"), param("exits")
	build.VMOVSD(build.ConstData("one"+set.name, operand.F64(1)), scalar(shrink))
	build.VDIVSD(argument("unit"), scalar(shrink), scalar(shrink))
	build.VBROADCASTSD(scalar(shrink), set.vector(shrink))
	done := set.label()
	for k := range tileSize {
		row := at(tile, 8*tileSize*k)
		build.CMPQ(n, imm(k))
		build.JLE(done)
		build.VMOVSD(at(exits, 8*k), scalar(pivot))
		for j := k + 1; j < tileSize; j++ {
			build.VADDSD(row.Offset(8*j), scalar(pivot), scalar(pivot))
		}
		build.VMAXSD(argument("floor"), scalar(pivot), scalar(pivot))
		build.VBROADCASTSD(argument("unit"), set.vector(work))
		build.VDIVSD(scalar(pivot), scalar(work), scalar(pivot))
		build.VBROADCASTSD(scalar(pivot), set.vector(pivot))
		build.VMULSD(at(exits, 8*k), scalar(pivot), scalar(exit))
		for v := range vectors {
			r, mask := set.vector(pivotRow+v), set.vector(allButK+v)
			build.VMOVUPD(keep.Offset(8*(tileSize-1-k)+v*set.bytes()), mask)
			build.VANDPD(row.Offset(v*set.bytes()), mask, r)
			build.VANDNPD(set.vector(work), mask, set.vector(factor))
			build.VORPD(set.vector(factor), r, r)
			build.VMULPD(set.vector(pivot), r, r)
			build.VMOVUPD(r, row.Offset(v*set.bytes()))
		}
		for i := range tileSize {
			if i == k {
				continue
			}
			other := at(tile, 8*tileSize*i)
			build.VBROADCASTSD(other.Offset(8*k), set.vector(factor))
			for v := range vectors {
				build.VMULPD(set.vector(pivotRow+v), set.vector(factor), set.vector(work))
				build.VANDPD(other.Offset(v*set.bytes()), set.vector(allButK+v), set.vector(work+1))
				build.VFMADD231PD(set.vector(shrink), set.vector(work), set.vector(work+1))
				build.VMOVUPD(set.vector(work+1), other.Offset(v*set.bytes()))
			}
			if i > k {
				build.VMULSD(scalar(exit), scalar(factor), scalar(work))
				build.VFMADD213SD(at(exits, 8*i), scalar(shrink), scalar(work))
				build.VMOVSD(scalar(work), at(exits, 8*i))
			}
		}
	}
	place(done)
	end()
}

// applyTile is the innermost step of a block triangular solve: it holds a
// vector from each row in registers and overwrites the rows with T times them.
func (set *isa) applyTile() {
	set.begin("applyTile", "func(rows, n int, alpha float64, tile *[64]float64, b *float64, ldb int)")
	total, entry, alpha := set.vector(tileSize), set.vector(tileSize+1), set.vector(tileSize+2)
	n, tile, b, ldb := param("n"), param("tile"), param("b"), stride("ldb")
	build.VBROADCASTSD(argument("alpha"), alpha)
	set.cases(param("rows"), tileSize, func(rows int) {
		set.acrossRow(n, func(masked bool) {
			row := clone(b)
			for i := range rows {
				set.load(at(row, 0), set.vector(i), masked)
				build.ADDQ(ldb, row)
			}
			row = clone(b)
			for i := range rows {
				set.zero(total)
				for k := range rows {
					set.addMultiple(at(tile, 8*(tileSize*i+k)), set.vector(k), total, entry)
				}
				build.VMULPD(alpha, total, total)
				set.store(total, at(row, 0), masked)
				build.ADDQ(ldb, row)
			}
		}, b)
	})
	end()
}

// addMultiple emits total += factor·x for one float64 in memory.
func (set *isa) addMultiple(factor operand.Mem, x, total, spare reg.Register) {
	if set.wide() {
		build.VFMADD231PD_BCST(factor, x, total)
		return
	}
	build.VBROADCASTSD(factor, spare)
	build.VFMADD231PD(spare, x, total)
}
