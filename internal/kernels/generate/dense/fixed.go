package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels of vectors in blocks of 16-bit integers, each with a scale, against ones of float32.
const fixedBlock, singleLanes = 128, 8

// eachFixedBlock writes the loop over blocks. The body gets a block's scale, and each register of its integers, widened.
func eachFixedBlock(body func(scale operand.Mem, widened func(i int) (values reg.VecVirtual, x operand.Mem))) {
	load := func(parameter string) reg.Register { return build.Load(build.Param(parameter), build.GP64()) }
	x, values, scales := load("x"), load("values"), load("scales")
	while("blocks", load("blocks"), 1, func() {
		body(operand.Mem{Base: scales}, func(i int) (reg.VecVirtual, operand.Mem) {
			wide := build.YMM()
			build.VPMOVSXWD(operand.Mem{Base: values, Disp: 2 * singleLanes * i}, wide)
			build.VCVTDQ2PS(wide, wide)
			return wide, operand.Mem{Base: x, Disp: 4 * singleLanes * i}
		})
		build.ADDQ(operand.U32(4*fixedBlock), x)
		build.ADDQ(operand.U32(2*fixedBlock), values)
		build.ADDQ(operand.U32(4), scales)
	})
}

func zero() reg.VecVirtual {
	v := build.YMM()
	build.VXORPS(v, v, v)
	return v
}

func dotsFixed() {
	build.TEXT("dotsFixed", build.NOSPLIT, "func(x, y *float32, values *int16, scales *float32, blocks int) (withX, withY float32)")
	build.Doc("dotsFixed returns the products of x and of y with some blocks.")
	build.Pragma("noescape")
	offset := build.Load(build.Param("y"), build.GP64())
	build.SUBQ(build.Load(build.Param("x"), build.GP64()), offset)
	totals := [2]reg.VecVirtual{zero(), zero()}
	eachFixedBlock(func(scale operand.Mem, widened func(int) (reg.VecVirtual, operand.Mem)) {
		even, odd, factor := [2]reg.VecVirtual{zero(), zero()}, [2]reg.VecVirtual{zero(), zero()}, build.YMM()
		for i := range fixedBlock / singleLanes {
			values, x := widened(i)
			build.VFMADD231PS(x, values, even[0])
			build.VFMADD231PS(x.Idx(offset, 1), values, even[1])
			even, odd = odd, even
		}
		build.VBROADCASTSS(scale, factor)
		for k, total := range totals {
			build.VADDPS(odd[k], even[k], even[k])
			build.VFMADD231PS(factor, even[k], total)
		}
	})
	for k, total := range totals {
		sum := build.XMM()
		build.VEXTRACTF128(operand.U8(1), total, sum)
		build.VADDPS(total.AsX(), sum, sum)
		build.VHADDPS(sum, sum, sum)
		build.VHADDPS(sum, sum, sum)
		build.VMOVSS(sum, resultAt(k))
	}
	build.VZEROUPPER()
	build.RET()
}

// resultAt returns the place of a result, for a store that does not mix SSE with AVX.
func resultAt(k int) operand.Mem {
	place, err := build.ReturnIndex(k).Resolve()
	if err != nil {
		panic(err)
	}
	return place.Addr
}

func addFixed() {
	build.TEXT("addFixed", build.NOSPLIT, "func(x *float32, values *int16, scales *float32, blocks int, weight float32)")
	build.Doc("addFixed adds a multiple of some blocks to x.")
	build.Pragma("noescape")
	weight := build.YMM()
	build.VBROADCASTSS(build.Load(build.Param("weight"), build.XMM()), weight)
	eachFixedBlock(func(scale operand.Mem, widened func(int) (reg.VecVirtual, operand.Mem)) {
		factor := build.YMM()
		build.VBROADCASTSS(scale, factor)
		build.VMULPS(weight, factor, factor)
		for i := range fixedBlock / singleLanes {
			values, x := widened(i)
			build.VFMADD213PS(x, factor, values)
			build.VMOVUPS(values, x)
		}
	})
	build.VZEROUPPER()
	build.RET()
}
