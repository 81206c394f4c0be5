package stokes

import "github.com/lnks-solver/lnks/vec"

// This file moves numbers between the optimiser's vectors and fields.

// spread copies triples to the first nodes of a field, and clears their fourth places.
func spread[T vec.Float](field []T, triples []float64) {
	for ; len(triples) >= 3 && len(field) >= 4; field, triples = field[4:], triples[3:] {
		field[0], field[1], field[2], field[3] = T(triples[0]), T(triples[1]), T(triples[2]), 0
	}
}

// condense is the inverse of spread.
func condense[T vec.Float](triples []float64, field []T) {
	for ; len(triples) >= 3 && len(field) >= 4; field, triples = field[4:], triples[3:] {
		triples[0], triples[1], triples[2] = float64(field[0]), float64(field[1]), float64(field[2])
	}
}

// drain is condense, and leaves those nodes zero.
func drain(triples, field []float64) {
	for ; len(triples) >= 3 && len(field) >= 4; field, triples = field[4:], triples[3:] {
		triples[0], triples[1], triples[2] = field[0], field[1], field[2]
		*(*[4]float64)(field) = [4]float64{}
	}
}

func (p *Problem) split(state []float64) (velocity, pressure []float64) {
	return state[:3*p.space.Free], state[3*p.space.Free:]
}

func (p *Problem) splitDesign(design []float64) (boundary, force []float64) {
	return design[:3*p.space.Controlled], design[3*p.space.Controlled:]
}

// pack writes a state and a design's boundary velocities to a field. Nil is zero.
func (p *Problem) pack(field, state, design []float64) {
	p.packControls(field, design)
	if state == nil {
		clear(field[:4*p.space.Free])
		for _, n := range p.pressure.Owned() {
			field[4*n+3] = 0
		}
		return
	}
	velocity, pressure := p.split(state)
	spread(field, velocity)
	for i, n := range p.pressure.Owned() {
		field[4*n+3] = pressure[i]
	}
}

func (p *Problem) packControls(field, design []float64) {
	controlled := field[4*p.space.Free:][:4*p.space.Controlled]
	if design == nil {
		clear(controlled)
		return
	}
	boundary, _ := p.splitDesign(design)
	spread(controlled, p.enclosure.withoutFlux(boundary))
}

// unpack is the transpose of pack, and leaves the field zero. It skips a nil destination.
func (p *Problem) unpack(state, design, field []float64) {
	p.unpackControls(design, field)
	if state == nil {
		clear(field)
		return
	}
	velocity, pressure := p.split(state)
	for i, n := range p.pressure.Owned() {
		pressure[i] = field[4*n+3]
	}
	drain(velocity, field)
	clear(field[4*p.space.Free:])
}

func (p *Problem) unpackControls(design, field []float64) {
	if design != nil {
		boundary, _ := p.splitDesign(design)
		condense(boundary, field[4*p.space.Free:])
		copy(boundary, p.enclosure.withoutFlux(boundary))
	}
}

// packForce returns the field of a design's forces. Nil is zero.
func (p *Problem) packForce(design []float64) []float64 {
	c := &p.controls
	for i, n := range c.forceNodes {
		var force [3]float64
		if design != nil {
			force = [3]float64(design[3*(p.space.Controlled+i):])
		}
		setVelocity(c.force, n, force)
	}
	return c.force
}

// unpackForce is the transpose of packForce, and leaves the field zero.
func (p *Problem) unpackForce(design, field []float64) {
	for i, n := range p.controls.forceNodes {
		if design != nil {
			copy(design[3*(p.space.Controlled+i):], field[4*n:][:3])
		}
		setVelocity(field, n, [3]float64{})
	}
}

// Keys names each unknown by its node and component.
func (p *Problem) Keys() (states, designs, constraints []int64) {
	const pressure, firstForce, perNode = 3, 4, 8
	triple := func(keys []int64, node int32, first int64) []int64 {
		key := perNode*p.space.IDs[node] + first
		return append(keys, key, key+1, key+2)
	}
	sizes := p.Sizes()
	states, designs = make([]int64, 0, sizes.States), make([]int64, 0, sizes.Designs)
	for n := range int32(p.space.Free) {
		states = triple(states, n, 0)
	}
	for _, n := range p.pressure.Owned() {
		states = append(states, perNode*p.space.IDs[n]+pressure)
	}
	for n := range int32(p.space.Controlled) {
		designs = triple(designs, int32(p.space.Free)+n, 0)
	}
	for _, n := range p.controls.forceNodes {
		designs = triple(designs, n, firstForce)
	}
	return states, designs, make([]int64, sizes.Equalities)
}
