package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An isa is an instruction set with the shape of its product tile, which fills
// the registers: rows×vectors sums, a row of B and one entry of A.
type isa struct {
	name    string
	lanes   int // float64s in a vector
	rows    int
	vectors int
	masks   operand.Mem // the table that setMask reads
	labels  int
}

func avx512() *isa {
	set := &isa{name: "AVX512", lanes: 8, rows: 8, vectors: 3}
	set.masks = build.GLOBL("masksAVX512", attr.RODATA|attr.NOPTR)
	for count := range set.lanes + 1 {
		build.DATA(2*count, operand.U16(1<<count-1))
	}
	return set
}

func avx2() *isa {
	set := &isa{name: "AVX2", lanes: 4, rows: 6, vectors: 2}
	set.masks = build.GLOBL("masksAVX2", attr.RODATA|attr.NOPTR)
	for lane := range set.lanes {
		build.DATA(8*lane, operand.I64(-1))
	}
	for lane := range set.lanes {
		build.DATA(8*(set.lanes+lane), operand.I64(0))
	}
	return set
}

func (set *isa) wide() bool { return set.lanes == 8 }

func (set *isa) bytes() int { return 8 * set.lanes }

// vector returns register i. AVX2 keeps its mask in register 15.
func (set *isa) vector(i int) reg.Register {
	if set.wide() {
		return reg.Vector.Lookup(reg.Index(i), reg.S512)
	}
	return reg.Vector.Lookup(reg.Index(i), reg.S256)
}

func scalar(i int) reg.Register { return reg.Vector.Lookup(reg.Index(i), reg.S128) }

func (set *isa) label() operand.LabelRef {
	set.labels++
	return operand.LabelRef(fmt.Sprintf("l%d", set.labels))
}

func place(l operand.LabelRef) { build.Label(string(l)) }

// setMask makes masked loads and stores touch the first count-skip lanes.
func (set *isa) setMask(count reg.Register, skip int) {
	table := build.GP64()
	build.LEAQ(set.masks, table)
	if set.wide() {
		build.KMOVW(at(table, -2*skip).Idx(count, 2), reg.K1)
		return
	}
	back := clone(count)
	build.NEGQ(back)
	build.VMOVUPD(at(table, 8*(set.lanes+skip)).Idx(back, 8), reg.Y15)
}

func (set *isa) load(from operand.Mem, to reg.Register, masked bool) {
	switch {
	case !masked:
		build.VMOVUPD(from, to)
	case set.wide():
		build.VMOVUPD_Z(from, reg.K1, to)
	default:
		build.VMASKMOVPD(from, reg.Y15, to)
	}
}

func (set *isa) store(from reg.Register, to operand.Mem, masked bool) {
	switch {
	case !masked:
		build.VMOVUPD(from, to)
	case set.wide():
		build.VMOVUPD(from, reg.K1, to)
	default:
		build.VMASKMOVPD(from, reg.Y15, to)
	}
}

func (set *isa) zero(r reg.Register) {
	if set.wide() {
		build.VPXORQ(r, r, r)
	} else {
		build.VXORPD(r, r, r)
	}
}

// cases emits body(1) to body(most) and runs the one that value selects.
func (set *isa) cases(value reg.Register, most int, body func(int)) {
	done := set.label()
	for n := most; n >= 1; n-- {
		next := set.label()
		build.CMPQ(value, imm(n))
		build.JNE(next)
		body(n)
		build.JMP(done)
		place(next)
	}
	place(done)
}

// repeat emits a loop that runs while count is at least step, and counts down.
func (set *isa) repeat(count reg.Register, step int, body func()) {
	top, done := set.label(), set.label()
	build.SUBQ(imm(step), count)
	build.JL(done)
	place(top)
	body()
	build.SUBQ(imm(step), count)
	build.JGE(top)
	place(done)
	build.ADDQ(imm(step), count)
}

// acrossRow runs body on each whole vector of n entries and then, masked, on
// what is left. The pointers advance with it.
func (set *isa) acrossRow(n reg.Register, body func(masked bool), pointers ...reg.Register) {
	set.repeat(n, set.lanes, func() {
		body(false)
		for _, p := range pointers {
			build.ADDQ(imm(set.bytes()), p)
		}
	})
	done := set.label()
	build.JZ(done)
	set.setMask(n, 0)
	body(true)
	place(done)
}
