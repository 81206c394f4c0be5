package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowBytes is the size of a row of six float64, which fills one YMM and one XMM register.
const rowBytes = 48

// writeProduct writes a row of a sparse product whose right blocks have six columns.
func writeProduct(height, inner int) {
	TEXT(fmt.Sprintf("product%dx%dx6", height, inner), NOSPLIT,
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
	addBlockProduct(Mem{Base: target}, left, factor, height, inner)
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

type sixNumbers struct{ four, two reg.VecVirtual }

func loadSix(from Mem) sixNumbers {
	s := sixNumbers{YMM(), XMM()}
	VMOVUPD(from, s.four)
	VMOVUPD(from.Offset(32), s.two)
	return s
}

func addBlockProduct(sum, left, right Mem, height, inner int) {
	rows := make([]sixNumbers, inner)
	for l := range rows {
		rows[l] = loadSix(right.Offset(l * rowBytes))
	}
	for i := range height {
		out := loadSix(sum.Offset(i * rowBytes))
		for l, row := range rows {
			weight := YMM()
			VBROADCASTSD(left.Offset((i*inner+l)*8), weight)
			VFMADD231PD(row.four, weight, out.four)
			VFMADD231PD(row.two, weight.AsX(), out.two)
		}
		VMOVUPD(out.four, sum.Offset(i*rowBytes))
		VMOVUPD(out.two, sum.Offset(i*rowBytes+32))
	}
}
