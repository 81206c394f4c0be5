package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// storage is the precision of a matrix.
type storage struct {
	name          string
	entry, number int // bytes in the matrix and in a vector
}

var (
	half, single  = storage{"Half", 2, 4}, storage{"Single", 4, 4}
	mixed, double = storage{"Mixed", 4, 8}, storage{"Double", 8, 8}
)

// rowKernel holds a column of a block in one register, and adds up columns times
// broadcast entries of x. Lanes beyond the height hold the next column's entries,
// and are never stored.
type rowKernel struct {
	storage
	height, width int
}

const rowSignature = "func(rows *int32, count int, columns *int32, values, scales, inverse, dst, x, b, weights *byte)"

func (k rowKernel) write() {
	k.writeMulAdd()
	if k.height == k.width {
		k.writeSweep()
	}
}

func (k rowKernel) begin(name string) {
	TEXT(fmt.Sprintf("%s%dx%d%s", name, k.height, k.width, k.name), NOSPLIT, rowSignature)
	Pragma("noescape")
}

// writeMulAdd writes dst = b + weights[0]·A·x.
func (k rowKernel) writeMulAdd() {
	k.begin("mulAdd")
	dst, x, b := pointer("dst"), pointer("x"), pointer("b")
	scale := k.broadcast(pointer("weights"))
	k.eachRow(x, func(sum reg.VecVirtual, at func(Mem) Mem) {
		result := k.zero()
		TESTQ(b.Base, b.Base)
		JZ(LabelRef("store"))
		k.load(result, at(b))
		Label("store")
		k.fma(scale, sum, result)
		k.store(at(dst), result)
	})
}

// writeSweep writes dst = weights[0]·x + weights[1]·dst + weights[2]·D⁻¹(b − A·x).
func (k rowKernel) writeSweep() {
	k.begin("sweep")
	dst, x, b, inverse, weights := pointer("dst"), pointer("x"), pointer("b"), pointer("inverse"), pointer("weights")
	p, q, w := k.broadcast(weights), k.broadcast(weights.Offset(k.number)), k.broadcast(weights.Offset(2*k.number))
	spill := AllocLocal(32)
	k.eachRow(x, func(sum reg.VecVirtual, at func(Mem) Mem) {
		residual, result, term := k.vector(), k.zero(), k.vector()
		k.load(residual, at(b))
		k.pick(VSUBPS, VSUBPD)(sum, residual, residual)
		k.pick(VMULPS, VMULPD)(w, residual, residual)
		VMOVUPS(residual, spill)
		for c := range k.height {
			k.fma(inverse.Offset(c*k.height*k.number), k.broadcast(spill.Offset(c*k.number)), result)
		}
		ADDQ(U32(k.height*k.height*k.number), inverse.Base)
		k.load(term, at(x))
		k.fma(p, term, result)
		VPTEST(q, q)
		JZ(LabelRef("store"))
		k.load(term, at(dst))
		k.fma(q, term, result)
		Label("store")
		k.store(at(dst), result)
	})
}

// eachRow writes the loop over rows, and lets finish deal with a row of A·x.
func (k rowKernel) eachRow(x Mem, finish func(sum reg.VecVirtual, at func(Mem) Mem)) {
	rows, count := pointer("rows"), Load(Param("count"), GP64())
	columns, values := pointer("columns"), pointer("values")
	var scales Mem
	if k.storage == half {
		scales = pointer("scales")
	}
	Label("row")
	sum := k.rowSum(rows.Offset(4), columns, values, x)
	if k.storage == half {
		VMULPS(scales, sum, sum)
		ADDQ(U32(k.height*k.number), scales.Base)
	}
	offset := GP64()
	MOVLQZX(rows, offset)
	finish(sum, func(vector Mem) Mem { return vector.Idx(offset, uint8(k.number)) })
	ADDQ(U8(8), rows.Base)
	DECQ(count)
	JNZ(LabelRef("row"))
	VZEROUPPER()
	RET()
}

// rowSum takes enough blocks at a time, each column into a sum of its own, to
// hide the latency of the additions.
func (k rowKernel) rowSum(length, columns, values, x Mem) reg.VecVirtual {
	unroll := min(6/k.width, 4)
	sums := make([]reg.VecVirtual, unroll*k.width)
	for i := range sums {
		sums[i] = k.zero()
	}
	left := GP64()
	MOVLQZX(length, left)
	loop := func(name string, blocks int) {
		CMPQ(left, U8(blocks))
		JB(LabelRef(name + "Done"))
		Label(name)
		for i := range blocks {
			k.addBlock(sums[i*k.width:], columns.Offset(4*i), values.Offset(i*k.height*k.width*k.entry), x)
		}
		ADDQ(U8(4*blocks), columns.Base)
		ADDQ(U32(blocks*k.height*k.width*k.entry), values.Base)
		SUBQ(U8(blocks), left)
		CMPQ(left, U8(blocks))
		JAE(LabelRef(name))
		Label(name + "Done")
	}
	if unroll > 1 {
		loop("several", unroll)
	}
	loop("one", 1)
	for ; len(sums) > 1; sums = append(sums[2:], sums[0]) {
		k.pick(VADDPS, VADDPD)(sums[1], sums[0], sums[0])
	}
	return sums[0]
}

func (k rowKernel) addBlock(sums []reg.VecVirtual, column, block, x Mem) {
	first := GP64()
	MOVLQZX(column, first)
	for c := range k.width {
		var entries Op = block.Offset(c * k.height * k.entry)
		if k.entry < k.number {
			widened := k.vector()
			k.pick(VCVTPH2PS, VCVTPS2PD)(entries, widened)
			entries = widened
		}
		k.fma(entries, k.broadcast(x.Idx(first, uint8(k.number)).Offset(c*k.number)), sums[c])
	}
}

func pointer(name string) Mem { return Mem{Base: Load(Param(name), GP64())} }

func (k rowKernel) bytes() int { return k.height * k.number }

func (k rowKernel) pick(forSingle, forDouble func(...Op)) func(...Op) {
	if k.number == 8 {
		return forDouble
	}
	return forSingle
}

func (k rowKernel) vector() reg.VecVirtual {
	if k.bytes() > 16 {
		return YMM()
	}
	return XMM()
}

func (k rowKernel) zero() reg.VecVirtual {
	v := k.vector()
	VXORPS(v, v, v)
	return v
}

func (k rowKernel) broadcast(from Mem) reg.VecVirtual {
	v := k.vector()
	switch {
	case k.height == 1:
		k.load(v, from)
	case k.number == 8:
		VBROADCASTSD(from, v)
	default:
		VBROADCASTSS(from, v)
	}
	return v
}

// fma adds a·b to sum.
func (k rowKernel) fma(a, b, sum Op) {
	if k.height == 1 {
		k.pick(VFMADD231SS, VFMADD231SD)(a, b, sum)
		return
	}
	k.pick(VFMADD231PS, VFMADD231PD)(a, b, sum)
}

// load reads exactly a row's numbers, so that vectors need no padding.
func (k rowKernel) load(v reg.VecVirtual, from Mem) {
	switch k.bytes() {
	case 4:
		VMOVSS(from, v)
	case 8:
		VMOVSD(from, v)
	case 12:
		VMOVSD(from, v)
		VINSERTPS(U8(2<<4), from.Offset(8), v, v)
	case 24:
		upper := XMM()
		VMOVSD(from.Offset(16), upper)
		VMOVUPS(from, v.AsX())
		VINSERTF128(U8(1), upper, v, v)
	}
}

// store writes in pieces, since masked stores are slow on AMD processors.
func (k rowKernel) store(to Mem, v reg.VecVirtual) {
	switch k.bytes() {
	case 4:
		VMOVSS(v, to)
	case 8:
		VMOVSD(v, to)
	case 12:
		VMOVSD(v, to)
		VEXTRACTPS(U8(2), v, to.Offset(8))
	case 24:
		upper := XMM()
		VEXTRACTF128(U8(1), v, upper)
		VMOVUPS(v.AsX(), to)
		VMOVSD(upper, to.Offset(16))
	}
}
