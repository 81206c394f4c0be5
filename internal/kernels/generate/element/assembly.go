package main

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lowering turns a kernel's program into steps on registers, one element a lane.
type lowering struct {
	target
	*allocator
	cell      cell
	program   []node
	values    map[int]int            // of each node
	gathered  map[[2]int][4]int      // the components of a field at a local node
	results   map[[2]int]map[int]int // the components of a result at a local node that are ready to be stored
	missing   map[[2]int]int         // how many are not
	fields    []field
	arguments gotypes.Component
	vectors   map[field]reg.Register

	nodes, geometry, cells reg.Register // the last may be nil
}

// writeAssembly writes a kernel for one target.
func writeAssembly(name string, c cell, t target, program []node, order []int) {
	build.TEXT(name+t.name, 0, "func"+signature(t.bits))
	build.Pragma("noescape")
	base := func(name string) reg.Register { return build.Load(build.Param(name).Base(), build.GP64()) }
	l := &lowering{
		target: t, allocator: newAllocator(t), cell: c, program: program,
		results: map[[2]int]map[int]int{}, missing: map[[2]int]int{},
		values: map[int]int{}, gathered: map[[2]int][4]int{},
		nodes: base("nodes"), geometry: base("geometry"),
		vectors: map[field]reg.Register{},
	}
	l.arguments = build.Dereference(build.Param("a"))
	var hasCells bool
	if l.fields, hasCells = fieldsOf(program, order); hasCells {
		l.cells = base("cells")
	}
	for _, f := range l.fields {
		list, index := f.place()
		l.vectors[f] = build.Load(l.arguments.Field(list).Index(index).Base(), build.GP64())
	}
	for _, id := range order {
		if n := program[id]; n.op == store {
			l.missing[[2]int{int(n.field), n.index / 4}]++
		}
	}
	for _, id := range order {
		l.lower(id)
	}

	rows, rounds := build.Load(build.Param("nodes").Len(), build.GP64()), build.GP64()
	build.Label("batch")
	build.MOVQ(operand.U32(batchLanes/t.lanes()), rounds)
	build.Label("round")
	l.emit(l.prefetches())
	l.advance(t.lanes(), t.lanes())
	if hasCells {
		build.ADDQ(operand.U32(t.bytes), l.cells)
	}
	build.DECQ(rounds)
	build.JNZ(operand.LabelRef("round"))
	l.advance(c.nodeCount()*batchLanes, (c.geometryCount()-1)*batchLanes)
	build.SUBQ(operand.U8(c.nodeCount()+1), rows)
	build.JNZ(operand.LabelRef("batch"))
	build.VZEROUPPER()
	build.RET()
}

func (l *lowering) advance(offsets, numbers int) {
	build.ADDQ(operand.U32(4*offsets), l.nodes)
	build.ADDQ(operand.U32(l.numberBytes()*numbers), l.geometry)
}

// prefetches returns one round's share of the loads for later batches: their own
// data, and the groups of four nodes that the batch's last row of offsets names.
// The hardware foresees neither well.
func (l *lowering) prefetches() (all []func()) {
	const line, ahead = 64, 3
	rows := func(batch reg.Register, count, laneBytes int) {
		rowBytes := batchLanes * laneBytes
		for row := range count {
			for offset := 0; offset < l.lanes()*laneBytes; offset += line {
				all = append(all, func() { build.PREFETCHT0(operand.Mem{Base: batch, Disp: (ahead*count+row)*rowBytes + offset}) })
			}
		}
	}
	rows(l.nodes, l.cell.nodeCount()+1, 4)
	rows(l.geometry, l.cell.geometryCount(), l.numberBytes())
	for lane := range l.lanes() {
		all = append(all, func() {
			at := l.address(l.fields[0], l.cell.nodeCount(), lane)
			for _, f := range l.fields {
				for at.Base, at.Disp = l.vectors[f], 0; at.Disp < 16*l.numberBytes(); at.Disp += line {
					build.PREFETCHT0(at)
				}
			}
		})
	}
	return all
}

func (l *lowering) lower(id int) {
	switch n := l.program[id]; n.op {
	case constant:
		l.values[id] = l.inMemory(constantVector(l.bits, n.number))
	case coefficient:
		scalar := build.Load(l.arguments.Field("C").Index(n.index), sized(0, 16))
		l.pick(build.VBROADCASTSS, build.VBROADCASTSD)(scalar, sized(0, l.bytes))
		slot := l.newSlot()
		build.VMOVUPS(sized(0, l.bytes), slot)
		l.values[id] = l.inMemory(slot)
	case geometry:
		l.values[id] = l.inMemory(operand.Mem{Base: l.geometry, Disp: n.index * batchLanes * l.numberBytes()})
	case cellwise:
		l.values[id] = l.inMemory(operand.Mem{Base: l.cells})
	case inverseRoot:
		root := l.append(step{binary: func(ops ...operand.Op) { l.pick(build.VSQRTPS, build.VSQRTPD)(ops[1:]...) }, operands: slices.Repeat(l.operands(n), 2)})
		l.values[id] = l.append(step{binary: l.pick(build.VDIVPS, build.VDIVPD), operands: []int{l.inMemory(constantVector(l.bits, 1)), root}})
	case load: // gathered when first used
	case store:
		l.store(n)
	case add, subtract, multiply:
		l.values[id] = l.append(step{binary: l.arithmetic(n.op), commutes: n.op != subtract, operands: l.operands(n)})
	default:
		intoTerm, intoFactor := l.fused(n.op)
		l.values[id] = l.append(step{intoTerm: intoTerm, intoFactor: intoFactor, operands: l.operands(n)})
	}
}

func (l *lowering) operands(n node) (values []int) {
	for _, id := range n.operands() {
		if source := l.program[id]; source.op == load {
			l.values[id] = l.gather(source.field, source.index/4)[source.index%4]
		}
		values = append(values, l.values[id])
	}
	return values
}

func (l *lowering) shuffle(with instruction, a, b int) int {
	return l.append(step{binary: with, operands: []int{a, b}})
}

// address loads the offset of a lane's local node, and returns where a field has that node.
func (l *lowering) address(f field, local, lane int) operand.Mem {
	offset := build.GP64()
	build.MOVL(operand.Mem{Base: l.nodes, Disp: 4 * (local*batchLanes + lane)}, offset.As32())
	return operand.Mem{Base: l.vectors[f], Index: offset, Scale: uint8(l.numberBytes())}
}

func (l *lowering) gather(f field, local int) [4]int {
	key := [2]int{int(f), local}
	if components, found := l.gathered[key]; found {
		return components
	}
	var rows [4]int
	for row := range rows {
		rows[row] = l.append(step{produce: func(register int) {
			build.VMOVUPS(l.address(f, local, l.lane(row, 0)), sized(register, 4*l.numberBytes()))
			for slot := 1; slot < l.slots(); slot++ {
				l.insert(slot, l.address(f, local, l.lane(row, slot)), sized(register, l.bytes))
			}
		}})
	}
	l.gathered[key] = l.transpose(l.shuffle, rows)
	return l.gathered[key]
}

// store scatters a local node once all its components are known. It adds lane
// after lane, so the elements of a batch may share nodes.
func (l *lowering) store(n node) {
	if n.field == cellTest {
		l.append(step{operands: l.operands(n), consume: func(register, scratch int) {
			l.arithmetic(add)(operand.Mem{Base: l.cells}, l.register(register), l.register(scratch))
			build.VMOVUPS(l.register(scratch), operand.Mem{Base: l.cells})
		}})
		return
	}
	local := n.index / 4
	key := [2]int{int(n.field), local}
	if l.results[key] == nil {
		l.results[key] = map[int]int{}
	}
	l.results[key][n.index%4] = l.operands(n)[0]
	if l.missing[key]--; l.missing[key] > 0 {
		return
	}
	var components [4]int
	for c := range components {
		var found bool
		if components[c], found = l.results[key][c]; !found {
			components[c] = l.inMemory(constantVector(l.bits, 0))
		}
	}
	for row, value := range l.untranspose(l.shuffle, components) {
		l.append(step{operands: []int{value}, consume: func(register, scratch int) {
			total := sized(scratch, 4*l.numberBytes())
			for slot := range l.slots() {
				part := sized(register, 4*l.numberBytes())
				if slot > 0 {
					part = total
					l.extract(slot, sized(register, l.bytes), part)
				}
				at := l.address(n.field, local, l.lane(row, slot))
				l.arithmetic(add)(at, part, total)
				build.VMOVUPS(total, at)
			}
		}})
	}
}

// The constants of all kernels, each as wide as the widest register.
var constants = map[int][]float64{}

func constantVector(bits int, number float64) operand.Mem {
	if !slices.Contains(constants[bits], number) {
		constants[bits] = append(constants[bits], number)
	}
	symbol := operand.NewStaticSymbol(fmt.Sprint("constants", bits))
	return operand.NewDataAddr(symbol, 64*slices.Index(constants[bits], number))
}

func writeConstants() {
	for _, bits := range []int{32, 64} {
		build.GLOBL(fmt.Sprint("constants", bits), build.RODATA|build.NOPTR)
		for i, number := range constants[bits] {
			for offset := 64 * i; offset < 64*(i+1); offset += bits / 8 {
				if bits == 32 {
					build.DATA(offset, operand.F32(number))
				} else {
					build.DATA(offset, operand.F64(number))
				}
			}
		}
	}
}
