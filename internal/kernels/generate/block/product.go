package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// writeProduct writes a row of a sparse product, for blocks of some sizes.
func writeProduct(height, inner, width int) {
	rowBytes := 8 * width
	TEXT(fmt.Sprintf("product%dx%dx%d", height, inner, width), NOSPLIT,
		"func(sums *float64, offset, middle *int32, count int, left *float64, start, columns *int32, right *float64)")
	Pragma("noescape")
	sums, offset, middle, left := pointer("sums"), pointer("offset"), pointer("middle"), pointer("left")
	start, columns, right := pointer("start"), pointer("columns"), pointer("right")
	count := Load(Param("count"), GP64())

	Label("left")
	k, end, factor := GP64(), GP64(), Mem{Base: GP64()}
	MOVLQZX(middle, k)
	MOVLQZX(start.Idx(k, 4).Offset(4), end)
	MOVLQZX(start.Idx(k, 4), k)
	IMUL3Q(U32(inner*rowBytes), k, factor.Base)
	ADDQ(right.Base, factor.Base)
	CMPQ(k, end)
	JAE(LabelRef("next"))

	Label("right")
	target := GP64()
	MOVLQZX(columns.Idx(k, 4), target)
	MOVLQZX(offset.Idx(target, 4), target)
	LEAQ(sums.Idx(target, 8), target)
	addBlockProduct(Mem{Base: target}, left, factor, height, inner, width)
	ADDQ(U32(inner*rowBytes), factor.Base)
	INCQ(k)
	CMPQ(k, end)
	JB(LabelRef("right"))

	Label("next")
	ADDQ(U8(4), middle.Base)
	ADDQ(U32(height*inner*8), left.Base)
	DECQ(count)
	JNZ(LabelRef("left"))
	VZEROUPPER()
	RET()
}

// piece is four, two or one of the numbers of a row, in a register.
type piece struct {
	register      reg.VecVirtual
	offset, count int
}

func (p piece) move(from, to Op) {
	if p.count == 1 {
		VMOVSD(from, to)
	} else {
		VMOVUPD(from, to)
	}
}

func loadRow(from Mem, width int) (row []piece) {
	done := 0
	for _, count := range []int{4, 2, 1} {
		if done+count > width {
			continue
		}
		p := piece{XMM(), 8 * done, count}
		if count == 4 {
			p.register = YMM()
		}
		p.move(from.Offset(p.offset), p.register)
		row, done = append(row, p), done+count
	}
	return row
}

func addBlockProduct(sum, left, right Mem, height, inner, width int) {
	rows := make([][]piece, inner)
	for l := range rows {
		rows[l] = loadRow(right.Offset(8*l*width), width)
	}
	for i := range height {
		at := sum.Offset(8 * i * width)
		out := loadRow(at, width)
		for l, row := range rows {
			weight := YMM()
			VBROADCASTSD(left.Offset((i*inner+l)*8), weight)
			for k, p := range row {
				if p.count == 4 {
					VFMADD231PD(p.register, weight, out[k].register)
				} else {
					VFMADD231PD(p.register, weight.AsX(), out[k].register)
				}
			}
		}
		for _, p := range out {
			p.move(p.register, at.Offset(p.offset))
		}
	}
}
