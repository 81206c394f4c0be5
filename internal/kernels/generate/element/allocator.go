package main

import (
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// step makes the value with its own index. It is one of: a value that lives in
// memory, a binary operation, a fused one, a gather, or a scatter.
type step struct {
	operands []int

	binary               instruction
	commutes             bool
	intoTerm, intoFactor instruction
	produce              func(register int)
	consume              func(register, scratch int)

	home *operand.Mem // where memory has the value
	uses []int        // the steps that still need it
}

// allocator gives registers to straight-line code. When they run out it spills
// the value whose next use is farthest away, which avo's allocator cannot do.
type allocator struct {
	width     int // of a register, in bytes
	steps     []step
	holds     []int // the value in each register, or vacant
	now       int
	frame     reg.Register // aligned to a register's width
	freeSlots []operand.Mem
	frameSize int
}

const (
	vacant = -1
	// soon is the number of steps within which a second use repays loading a value.
	soon = 16
)

func newAllocator(t target) *allocator {
	a := &allocator{width: t.bytes, frame: build.GP64()}
	a.holds = slices.Repeat([]int{vacant}, t.registers-1) // the last one is scratch
	build.LEAQ(build.AllocLocal(t.bytes).Offset(t.bytes-1), a.frame)
	build.ANDQ(operand.I8(-t.bytes), a.frame)
	return a
}

func (a *allocator) append(s step) int {
	a.steps = append(a.steps, s)
	return len(a.steps) - 1
}

func (a *allocator) inMemory(home operand.Mem) int { return a.append(step{home: &home}) }

func (a *allocator) newSlot() operand.Mem {
	if last := len(a.freeSlots) - 1; last >= 0 {
		slot := a.freeSlots[last]
		a.freeSlots = a.freeSlots[:last]
		return slot
	}
	build.AllocLocal(a.width)
	a.frameSize += a.width
	return operand.Mem{Base: a.frame, Disp: a.frameSize - a.width}
}

// emit writes the steps that lead to a scatter, with the extras spread evenly among them.
func (a *allocator) emit(extras []func()) {
	needed := func(s *step) bool { return len(s.uses) > 0 || s.consume != nil }
	for i := len(a.steps) - 1; i >= 0; i-- {
		if needed(&a.steps[i]) {
			for _, v := range a.steps[i].operands {
				a.steps[v].uses = append(a.steps[v].uses, i) // the next use is last
			}
		}
	}
	firstSpill := a.frameSize
	done := 0
	for a.now = range a.steps {
		for ; done*len(a.steps) < (a.now+1)*len(extras); done++ {
			extras[done]()
		}
		s := &a.steps[a.now]
		switch {
		case !needed(s) || s.home != nil:
			continue
		case s.produce != nil:
			register := a.vacate()
			s.produce(register)
			a.holds[register] = a.now
		case s.consume != nil:
			s.consume(a.load(s.operands[0]), len(a.holds))
		case s.binary != nil:
			a.emitBinary(s)
		default:
			a.emitFused(s)
		}
		a.release(s, firstSpill)
	}
}

// release frees the registers and spill slots of the operands that s used last.
func (a *allocator) release(s *step, firstSpill int) {
	for _, v := range s.operands {
		used := &a.steps[v]
		if used.uses = used.uses[:len(used.uses)-1]; len(used.uses) > 0 {
			continue
		}
		if register := slices.Index(a.holds, v); register >= 0 {
			a.holds[register] = vacant
		}
		if used.home != nil && used.home.Base == a.frame && used.home.Disp >= firstSpill {
			a.freeSlots = append(a.freeSlots, *used.home)
		}
	}
}

func (a *allocator) register(index int) reg.Register { return sized(index, a.width) }

func (a *allocator) loaded(v int) bool { return slices.Contains(a.holds, v) }

// dies reports whether v is in a register that the current step may overwrite.
func (a *allocator) dies(v int) bool { return a.loaded(v) && a.steps[v].uses[0] == a.now }

func (a *allocator) nextUse(v int) int { return a.steps[v].uses[len(a.steps[v].uses)-1] }

// vacate returns an empty register.
func (a *allocator) vacate() int {
	if register := slices.Index(a.holds, vacant); register >= 0 {
		return register
	}
	victim := slices.MaxFunc(a.holds, func(v, w int) int { return a.nextUse(v) - a.nextUse(w) })
	register := slices.Index(a.holds, victim)
	if a.steps[victim].home == nil {
		slot := a.newSlot()
		a.steps[victim].home = &slot
		build.VMOVUPS(a.register(register), slot)
	}
	a.holds[register] = vacant
	return register
}

// load returns the register of v.
func (a *allocator) load(v int) int {
	register := slices.Index(a.holds, v)
	if register < 0 {
		register = a.vacate()
		build.VMOVUPS(*a.steps[v].home, a.register(register))
		a.holds[register] = v
	}
	return register
}

// anywhere returns v as the one operand of an instruction that may be in memory.
func (a *allocator) anywhere(v int) operand.Op {
	uses := a.steps[v].uses
	if a.loaded(v) || len(uses) > 1 && uses[len(uses)-2]-a.now <= soon {
		return a.register(a.load(v))
	}
	return *a.steps[v].home
}

func (a *allocator) emitBinary(s *step) {
	x, y := s.operands[0], s.operands[1]
	if s.commutes && !a.loaded(x) {
		x, y = y, x
	}
	first, second := a.load(x), a.anywhere(y)
	var result int
	switch {
	case a.dies(x):
		result = first
	case a.dies(y):
		result = a.load(y)
	default:
		result = a.vacate()
	}
	s.binary(second, a.register(first), a.register(result))
	a.holds[result] = a.now
}

func (a *allocator) emitFused(s *step) {
	x, y, term := s.operands[0], s.operands[1], s.operands[2]
	if a.dies(y) || !a.loaded(x) {
		x, y = y, x
	}
	result := a.load(x)
	if !a.dies(term) && a.dies(x) && a.loaded(y) {
		s.intoFactor(a.anywhere(term), a.register(a.load(y)), a.register(result))
		a.holds[result] = a.now
		return
	}
	first, second := a.register(result), a.anywhere(y)
	switch {
	case a.dies(term):
		result = a.load(term)
	case a.loaded(term):
		result = a.vacate()
		build.VMOVAPS(a.register(a.load(term)), a.register(result))
	default:
		result = a.vacate()
		build.VMOVUPS(*a.steps[term].home, a.register(result))
	}
	s.intoTerm(second, first, a.register(result))
	a.holds[result] = a.now
}
