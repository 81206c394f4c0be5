// Command dense writes the matrix-vector kernels of internal/kernels/dense. They
// are bound by the traffic of the matrix, so AVX2 serves AVX-512 processors too.
package main

//go:generate go run . -out ../../dense/kernels_amd64.s -stubs ../../dense/kernels_amd64.go -pkg dense

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lanes is the number of float64 in a register.
const lanes = 4

// storage is the precision in which the matrix is held.
type storage struct{ bytes int }

func main() {
	build.ConstraintExpr("amd64")
	for _, s := range []storage{{8}, {4}} {
		s.mul()
		s.addMulT()
	}
	addScaled()
	dotsFixed()
	addFixed()
	build.Generate()
}

// arguments are a kernel's pointers and sizes, with the stride in bytes.
type arguments struct{ y, a, x, stride, rows, columns reg.Register }

func (s storage) begin(name, doc string) arguments {
	name = fmt.Sprintf("%s%d", name, 8*s.bytes)
	build.TEXT(name, build.NOSPLIT, fmt.Sprintf("func(y *float64, a *float%d, x *float64, stride, rows, columns int)", 8*s.bytes))
	build.Doc(name + " " + doc)
	build.Pragma("noescape")
	load := func(parameter string) reg.Register { return build.Load(build.Param(parameter), build.GP64()) }
	v := arguments{load("y"), load("a"), load("x"), load("stride"), load("rows"), load("columns")}
	build.IMUL3Q(operand.U32(s.bytes), v.stride, v.stride)
	return v
}

// accumulate adds factor times four entries of the matrix to sum.
func (s storage) accumulate(sum, factor reg.VecVirtual, entries operand.Mem) {
	if s.bytes == 8 {
		build.VFMADD231PD(entries, factor, sum)
		return
	}
	wide := build.YMM()
	build.VCVTPS2PD(entries, wide)
	build.VFMADD231PD(wide, factor, sum)
}

// while repeats body as long as remaining is at least step, and counts it down.
func while(label string, remaining reg.Register, step int, body func()) {
	build.Label(label)
	build.CMPQ(remaining, operand.U32(step))
	build.JL(operand.LabelRef(label + "_end"))
	body()
	build.SUBQ(operand.U32(step), remaining)
	build.JMP(operand.LabelRef(label))
	build.Label(label + "_end")
}

func copyOf(r reg.Register) reg.Register {
	duplicate := build.GP64()
	build.MOVQ(r, duplicate)
	return duplicate
}

// mul takes several rows at a time, which share the loads of x.
func (s storage) mul() {
	v := s.begin("mul", "sets y = A·x.")
	for _, height := range []int{4, 2, 1} {
		while(fmt.Sprintf("rows%d", height), v.rows, height, func() {
			rows, sums := make([]reg.Register, height), make([]reg.VecVirtual, height)
			for i := range rows {
				rows[i], sums[i] = copyOf(v.a), build.YMM()
				build.ADDQ(v.stride, v.a)
				build.VXORPD(sums[i], sums[i], sums[i])
			}
			column := build.GP64()
			build.XORQ(column, column)
			while(fmt.Sprintf("columns%d", height), copyOf(v.columns), lanes, func() {
				x := build.YMM()
				build.VMOVUPD(operand.Mem{Base: v.x, Index: column, Scale: 8}, x)
				for i, row := range rows {
					s.accumulate(sums[i], x, operand.Mem{Base: row, Index: column, Scale: uint8(s.bytes)})
				}
				build.ADDQ(operand.U32(lanes), column)
			})
			for i, sum := range sums {
				high := build.XMM()
				build.VEXTRACTF128(operand.U8(1), sum, high)
				build.VADDPD(sum.AsX(), high, high)
				build.VHADDPD(high, high, high)
				build.VMOVSD(high, operand.Mem{Base: v.y, Disp: 8 * i})
			}
			build.ADDQ(operand.U32(8*height), v.y)
		})
	}
	build.VZEROUPPER()
	build.RET()
}

// addMulT keeps a strip of y in registers while it runs down the rows.
func (s storage) addMulT() {
	v := s.begin("addMulT", "sets y += Aᵀ·x.")
	for _, width := range []int{8, 4, 3, 2, 1} {
		while(fmt.Sprintf("columns%d", width), v.columns, width*lanes, func() {
			sums := make([]reg.VecVirtual, width)
			for j := range sums {
				sums[j] = build.YMM()
				build.VMOVUPD(operand.Mem{Base: v.y, Disp: 8 * lanes * j}, sums[j])
			}
			row, x := copyOf(v.a), copyOf(v.x)
			while(fmt.Sprintf("rows%d", width), copyOf(v.rows), 1, func() {
				factor := build.YMM()
				build.VBROADCASTSD(operand.Mem{Base: x}, factor)
				for j, sum := range sums {
					s.accumulate(sum, factor, operand.Mem{Base: row, Disp: s.bytes * lanes * j})
				}
				build.ADDQ(v.stride, row)
				build.ADDQ(operand.U32(8), x)
			})
			for j, sum := range sums {
				build.VMOVUPD(sum, operand.Mem{Base: v.y, Disp: 8 * lanes * j})
			}
			build.ADDQ(operand.U32(8*lanes*width), v.y)
			build.ADDQ(operand.U32(s.bytes*lanes*width), v.a)
		})
	}
	build.VZEROUPPER()
	build.RET()
}

// addScaled adds in double precision and rounds once.
func addScaled() {
	build.TEXT("addScaled32", build.NOSPLIT, "func(row *float32, factor float64, x *float64, columns int)")
	build.Doc("addScaled32 sets row += factor·x.")
	build.Pragma("noescape")
	row, x := build.Load(build.Param("row"), build.GP64()), build.Load(build.Param("x"), build.GP64())
	columns, factor := build.Load(build.Param("columns"), build.GP64()), build.YMM()
	build.VBROADCASTSD(build.Load(build.Param("factor"), build.XMM()), factor)
	while("columns", columns, lanes, func() {
		sum, narrow := build.YMM(), build.XMM()
		build.VCVTPS2PD(operand.Mem{Base: row}, sum)
		build.VFMADD231PD(operand.Mem{Base: x}, factor, sum)
		build.VCVTPD2PSY(sum, narrow)
		build.VMOVUPS(narrow, operand.Mem{Base: row})
		build.ADDQ(operand.U32(4*lanes), row)
		build.ADDQ(operand.U32(8*lanes), x)
	})
	build.VZEROUPPER()
	build.RET()
}
