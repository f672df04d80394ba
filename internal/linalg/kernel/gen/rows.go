package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// addRows adds each row of a block to the row of another that an index names.
func (set *isa) addRows() {
	set.begin("addRows", "func(rows, n int, from *float64, ldFrom int, to *float64, ldTo int, index *int32)")
	rows, from, ldFrom, to, ldTo, index := param("rows"), param("from"), stride("ldFrom"), param("to"), stride("ldTo"), param("index")
	set.repeat(rows, 1, func() {
		source, target := clone(from), build.GP64()
		build.MOVLQSX(at(index, 0), target)
		build.IMULQ(ldTo, target)
		build.ADDQ(to, target)
		set.acrossRow(param("n"), func(masked bool) {
			set.load(at(source, 0), set.vector(0), masked)
			set.load(at(target, 0), set.vector(1), masked)
			build.VADDPD(set.vector(0), set.vector(1), set.vector(1))
			set.store(set.vector(1), at(target, 0), masked)
		}, source, target)
		build.ADDQ(ldFrom, from)
		build.ADDQ(imm(4), index)
	})
	end()
}

// sum adds up a row, which is how GTH finds a pivot.
func (set *isa) sum() {
	set.begin("sum", "func(x *float64, n int) float64")
	x := param("x")
	set.zero(set.vector(0))
	set.acrossRow(param("n"), func(masked bool) {
		set.load(at(x, 0), set.vector(1), masked)
		build.VADDPD(set.vector(1), set.vector(0), set.vector(0))
	}, x)
	if set.wide() {
		build.VEXTRACTF64X4(operand.U8(1), reg.Z0, reg.Y1)
		build.VADDPD(reg.Y1, reg.Y0, reg.Y0)
	}
	build.VEXTRACTF128(operand.U8(1), reg.Y0, reg.X1)
	build.VADDPD(reg.X1, reg.X0, reg.X0)
	build.VHADDPD(reg.X0, reg.X0, reg.X0)
	build.VZEROUPPER()
	build.Store(reg.X0, build.ReturnIndex(0))
	build.RET()
}
