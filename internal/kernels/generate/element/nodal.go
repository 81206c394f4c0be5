package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The loops over nodes that multigrid needs, in float32 with four numbers a
// node. Memory bounds them, so AVX2 serves both instruction sets. The Go
// functions of the same names say what they compute.

func sliceBase(name string) reg.Register { return build.Load(build.Param(name).Base(), build.GP64()) }

func broadcastParam(name string) reg.Register {
	wide := build.YMM()
	build.VBROADCASTSS(build.Load(build.Param(name), build.XMM()), wide)
	return wide
}

// loop runs body for i = 0, stride, … below the length of a slice, which must not be empty.
func loop(label, slice string, stride int, body func(i reg.Register)) {
	i, end := build.GP64(), build.Load(build.Param(slice).Len(), build.GP64())
	build.XORQ(i, i)
	build.Label(label)
	body(i)
	build.ADDQ(operand.U8(stride), i)
	build.CMPQ(i, end)
	build.JLT(operand.LabelRef(label))
	build.VZEROUPPER()
	build.RET()
}

func number(base, index reg.Register) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: 4}
}

// timesBlocks returns D⁻¹r for two nodes. With d the diagonal and e the entries
// (01, 12, 20), that is d∘r + e∘next(r) + previous(e∘r).
func timesBlocks(blocks operand.Mem, r reg.Register) reg.Register {
	const next, previous = 0b11_00_10_01, 0b11_01_00_10
	d, e, turned := build.YMM(), build.YMM(), build.YMM()
	build.VMOVDQU(blocks, d)
	build.VPSLLD(operand.U8(16), d, e)
	build.VPSRLD(operand.U8(16), d, d)
	build.VPSLLD(operand.U8(16), d, d)
	build.VMULPS(r, d, d)
	build.VPERMILPS(operand.U8(next), r, turned)
	build.VFMADD231PS(turned, e, d)
	build.VMULPS(r, e, e)
	build.VPERMILPS(operand.U8(previous), e, e)
	build.VADDPS(e, d, d)
	return d
}

func writeRelaxFromZero() {
	build.TEXT("relaxFromZeroAVX2", build.NOSPLIT, "func(next, b []float32, blocks []uint32, w float32)")
	build.Pragma("noescape")
	next, b, blocks, w := sliceBase("next"), sliceBase("b"), sliceBase("blocks"), broadcastParam("w")
	loop("pair", "blocks", 8, func(i reg.Register) {
		r := build.YMM()
		build.VMULPS(number(b, i), w, r)
		build.VMOVUPS(timesBlocks(number(blocks, i), r), number(next, i))
	})
}

func writeRelax() {
	build.TEXT("relaxAVX2", build.NOSPLIT, "func(next, x, previous, b, product []float32, blocks []uint32, p, q, w float32)")
	build.Pragma("noescape")
	next, x, previous := sliceBase("next"), sliceBase("x"), sliceBase("previous")
	b, product, blocks := sliceBase("b"), sliceBase("product"), sliceBase("blocks")
	p, q, w, zero := broadcastParam("p"), broadcastParam("q"), broadcastParam("w"), build.YMM()
	build.VXORPS(zero, zero, zero)
	loop("pair", "blocks", 8, func(i reg.Register) {
		r := build.YMM()
		build.VMOVUPS(number(b, i), r)
		build.VSUBPS(number(product, i), r, r)
		build.VMOVUPS(zero, number(product, i))
		build.VMULPS(w, r, r)
		update := timesBlocks(number(blocks, i), r)
		build.VFMADD231PS(number(x, i), p, update)
		build.VFMADD231PS(number(previous, i), q, update)
		build.VMOVUPS(update, number(next, i))
	})
}

// writeTransfer writes a loop over the fine nodes, which hands body a node and its two parents.
func writeTransfer(name string, body func(fine operand.Mem, parents [2]operand.Mem, half reg.Register)) {
	build.TEXT(name, build.NOSPLIT, "func(fine, coarse []float32, parents [][2]uint32)")
	build.Pragma("noescape")
	fine, coarse, parents, half := sliceBase("fine"), sliceBase("coarse"), sliceBase("parents"), build.XMM()
	build.VMOVUPS(constantVector(32, 0.5), half)
	loop("node", "parents", 1, func(i reg.Register) {
		var at [2]operand.Mem
		for k := range at {
			offset := build.GP64()
			build.MOVL(operand.Mem{Base: parents, Index: i, Scale: 8, Disp: 4 * k}, offset.As32())
			at[k] = number(coarse, offset)
		}
		body(operand.Mem{Base: fine}, at, half)
		build.ADDQ(operand.U8(16), fine)
	})
}

func writeNodalLoops() {
	writeRelaxFromZero()
	writeRelax()
	writeTransfer("restrictAVX2", func(fine operand.Mem, parents [2]operand.Mem, half reg.Register) {
		share, total := build.XMM(), build.XMM()
		build.VMULPS(fine, half, share)
		for _, parent := range parents {
			build.VADDPS(parent, share, total)
			build.VMOVUPS(total, parent)
		}
	})
	writeTransfer("prolongAVX2", func(fine operand.Mem, parents [2]operand.Mem, half reg.Register) {
		total := build.XMM()
		build.VMOVUPS(parents[0], total)
		build.VADDPS(parents[1], total, total)
		build.VFMADD213PS(fine, half, total)
		build.VMOVUPS(total, fine)
	})
}
