package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A product holds the registers of C += alpha·A·B for a few rows of C.
type product struct {
	*isa
	a, lda, lda3, b, ldb, c, ldc reg.Register
}

// mulRows walks along the rows of C one tile at a time. The rows of A stay in
// the first-level cache and so need no packing.
func (set *isa) mulRows() {
	set.begin("mulRows", "func(rows, n, k int, alpha float64, a *float64, lda int, b *float64, ldb, panel int, c *float64, ldc int)")
	p := product{isa: set, a: param("a"), lda: stride("lda"), lda3: build.GP64(), b: param("b"), ldb: stride("ldb"), c: param("c"), ldc: stride("ldc")}
	build.LEAQ(at(p.lda, 0).Idx(p.lda, 2), p.lda3)
	n := param("n")
	set.cases(param("rows"), set.rows, func(rows int) {
		set.repeat(n, set.vectors*set.lanes, func() {
			p.prefetchNextRows(rows, n)
			p.tile(rows, set.vectors, false)
			build.ADDQ(stride("panel"), p.b)
			build.ADDQ(imm(set.vectors*set.bytes()), p.c)
		})
		done := set.label()
		for vectors := set.vectors; vectors >= 1; vectors-- {
			narrower := set.label()
			build.CMPQ(n, imm((vectors-1)*set.lanes))
			build.JLE(narrower)
			set.setMask(n, (vectors-1)*set.lanes)
			p.tile(rows, vectors, true)
			build.JMP(done)
			place(narrower)
		}
		place(done)
	})
	end()
}

// prefetchNextRows asks, at each tile of a deep product, for another part of the rows of A that the next
// call reads. The columns that are left say which part: sixteen bytes of each row for every column.
func (p product) prefetchNextRows(rows int, left reg.Register) {
	const deep, line, perColumn = 64, 64, 4 // the last as a shift
	if rows < p.rows {
		return
	}
	skip := p.label()
	build.CMPQ(argument("k"), imm(deep))
	build.JL(skip)
	row := build.GP64()
	build.MOVQ(left, row)
	build.SHLQ(operand.U8(perColumn-3), row)
	build.CMPQ(row, argument("k"))
	build.JGE(skip)
	build.LEAQ(at(p.a, 0).Idx(row, 8), row)
	for i := range 2 * rows {
		for offset := 0; i >= rows && offset < p.vectors*p.lanes<<perColumn; offset += line {
			build.PREFETCHT1(at(row, offset))
		}
		build.ADDQ(p.lda, row)
	}
	place(skip)
}

// tile sums k outer products in registers and adds them to C.
func (p product) tile(rows, vectors int, ragged bool) {
	total := func(i, v int) reg.Register { return p.vector(i*vectors + v) }
	rowOfB := func(v int) reg.Register { return p.vector(p.rows*p.vectors + v) }
	entry := p.vector((p.rows + 1) * p.vectors)
	masked := func(v int) bool { return ragged && v == vectors-1 }

	if !ragged {
		p.eachOfC(rows, vectors, func(_, _ int, c operand.Mem) { build.PREFETCHT0(c) })
	}
	for r := range rows * vectors {
		p.zero(p.vector(r))
	}
	upper, lower, b, k := clone(p.a), build.GP64(), clone(p.b), param("k")
	build.LEAQ(at(p.a, 0).Idx(p.lda, 4), lower)
	top := p.label()
	place(top)
	for v := range vectors {
		p.load(at(b, v*p.bytes()), rowOfB(v), masked(v))
	}
	for i := range rows {
		base := at([]reg.Register{upper, lower}[i/4], 0)
		build.VBROADCASTSD([]operand.Mem{base, base.Idx(p.lda, 1), base.Idx(p.lda, 2), base.Idx(p.lda3, 1)}[i%4], entry)
		for v := range vectors {
			build.VFMADD231PD(rowOfB(v), entry, total(i, v))
		}
	}
	build.ADDQ(imm(8), upper)
	build.ADDQ(imm(8), lower)
	build.ADDQ(p.ldb, b)
	build.DECQ(k)
	build.JNZ(top)

	build.VBROADCASTSD(argument("alpha"), entry)
	p.eachOfC(rows, vectors, func(i, v int, c operand.Mem) {
		p.load(c, rowOfB(0), masked(v))
		build.VFMADD213PD(rowOfB(0), entry, total(i, v))
	})
	// Storing last keeps a masked store from stalling the next row's load.
	p.eachOfC(rows, vectors, func(i, v int, c operand.Mem) { p.store(total(i, v), c, masked(v)) })
}

func (p product) eachOfC(rows, vectors int, visit func(i, v int, c operand.Mem)) {
	row := clone(p.c)
	for i := range rows {
		for v := range vectors {
			visit(i, v, at(row, v*p.bytes()))
		}
		if i < rows-1 {
			build.ADDQ(p.ldc, row)
		}
	}
}
