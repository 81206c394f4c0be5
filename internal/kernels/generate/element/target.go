package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// batchLanes is the number of elements in a batch. Narrower registers take it in several rounds.
const batchLanes = 16

// target is an instruction set and a precision.
type target struct {
	name      string
	bytes     int // of a register
	registers int
	bits      int // of a number
}

func targets(bits int) []target {
	return []target{{"AVX2", 32, 16, bits}, {"AVX512", 64, 32, bits}}
}

func (t target) numberBytes() int { return t.bits / 8 }
func (t target) lanes() int       { return t.bytes / t.numberBytes() }

// slots returns how many nodes, of four numbers each, fill a register.
func (t target) slots() int { return t.lanes() / 4 }

func sized(index, bytes int) reg.Register {
	spec := map[int]reg.Spec{16: reg.S128, 32: reg.S256, 64: reg.S512}[bytes]
	return reg.Vector.Lookup(reg.Index(index), spec)
}

type instruction = func(...operand.Op)

func (t target) pick(single, double instruction) instruction {
	if t.bits == 32 {
		return single
	}
	return double
}

func (t target) arithmetic(op operation) instruction {
	return map[operation]instruction{
		add:      t.pick(build.VADDPS, build.VADDPD),
		subtract: t.pick(build.VSUBPS, build.VSUBPD),
		multiply: t.pick(build.VMULPS, build.VMULPD),
	}[op]
}

// fused returns the forms of a fused operation that overwrite the term and a factor.
func (t target) fused(op operation) (intoTerm, intoFactor instruction) {
	switch op {
	case mulAdd:
		return t.pick(build.VFMADD231PS, build.VFMADD231PD), t.pick(build.VFMADD213PS, build.VFMADD213PD)
	case mulSubtract:
		return t.pick(build.VFMSUB231PS, build.VFMSUB231PD), t.pick(build.VFMSUB213PS, build.VFMSUB213PD)
	default:
		return t.pick(build.VFNMADD231PS, build.VFNMADD231PD), t.pick(build.VFNMADD213PS, build.VFNMADD213PD)
	}
}

// insert puts a node from memory into a slot of a register, from the second on.
func (t target) insert(slot int, from operand.Mem, to reg.Register) {
	if t.bytes == 32 {
		build.VINSERTF128(operand.U8(slot), from, to, to)
	} else {
		t.pick(build.VINSERTF32X4, build.VINSERTF64X4)(operand.U8(slot), from, to, to)
	}
}

func (t target) extract(slot int, from, to reg.Register) {
	if t.bytes == 32 {
		build.VEXTRACTF128(operand.U8(slot), from, to)
	} else {
		t.pick(build.VEXTRACTF32X4, build.VEXTRACTF64X4)(operand.U8(slot), from, to)
	}
}

// lane returns the element whose node lies in a slot of one of the four rows
// that transpose turns into components.
func (t target) lane(row, slot int) int {
	if t.bits == 32 {
		return 4*slot + row
	}
	return 2*t.slots()*(row/2) + 2*slot + row%2
}

// shuffler adds a shuffle of two values to a program and returns its result.
type shuffler func(with instruction, a, b int) int

// halves is the shuffle of 128-bit blocks with this selector.
func (t target) halves(selector uint8) instruction {
	return func(ops ...operand.Op) {
		if t.bytes == 32 {
			build.VPERM2F128(operand.U8(selector), ops[0], ops[1], ops[2])
		} else {
			build.VSHUFF64X2(operand.U8(selector), ops[0], ops[1], ops[2])
		}
	}
}

// transpose turns four rows of nodes into their four components. Hardware
// gathers take several times as long as these loads and shuffles.
func (t target) transpose(shuffle shuffler, r [4]int) [4]int {
	low, high := t.pick(build.VUNPCKLPS, build.VUNPCKLPD), t.pick(build.VUNPCKHPS, build.VUNPCKHPD)
	low01, high01 := shuffle(low, r[0], r[1]), shuffle(high, r[0], r[1])
	low23, high23 := shuffle(low, r[2], r[3]), shuffle(high, r[2], r[3])
	if t.bits == 32 {
		low, high = build.VUNPCKLPD, build.VUNPCKHPD
		return [4]int{shuffle(low, low01, low23), shuffle(high, low01, low23), shuffle(low, high01, high23), shuffle(high, high01, high23)}
	}
	even, odd := t.halves(0x20), t.halves(0x31)
	if t.bytes == 64 {
		even, odd = t.halves(0x88), t.halves(0xdd)
	}
	return [4]int{shuffle(even, low01, low23), shuffle(even, high01, high23), shuffle(odd, low01, low23), shuffle(odd, high01, high23)}
}

// untranspose is the inverse of transpose.
func (t target) untranspose(shuffle shuffler, c [4]int) [4]int {
	if t.bits == 32 || t.bytes == 32 {
		return t.transpose(shuffle, c)
	}
	var rows [4]int
	for parity, unpack := range []instruction{build.VUNPCKLPD, build.VUNPCKHPD} {
		first, second := shuffle(unpack, c[0], c[1]), shuffle(unpack, c[2], c[3])
		for half, selector := range []uint8{0x44, 0xee} {
			blocks := shuffle(t.halves(selector), first, second)
			rows[2*half+parity] = shuffle(t.halves(0xd8), blocks, blocks)
		}
	}
	return rows
}
