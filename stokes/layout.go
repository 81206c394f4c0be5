package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/vec"
)

// This file moves numbers between the optimiser's vectors and fields.

func (p *Problem) split(state []float64) (velocity, pressure []float64) {
	return state[:p.free.Size()], state[p.free.Size():]
}

// scalePressures chooses the unit of each pressure in a plane, which also weighs its
// equation. Unweighted, a smooth loss of mass would hardly count in the residual of a
// mesh that is a thousand cells wide, and inertia magnifies its effect. Collective.
func (p *Problem) scalePressures() {
	if !p.space.Plane {
		return
	}
	p.pressureScales = p.vertexVolumes()
	for i, area := range p.pressureScales {
		p.pressureScales[i] = 1 / math.Sqrt(area)
	}
}

// pressureScale returns the unit of the i-th pressure of a state.
func (p *Problem) pressureScale(i int) float64 {
	if p.pressureScales == nil {
		return 1
	}
	return p.pressureScales[i]
}

// pack writes a state and a design's boundary velocities to a field. Nil is zero.
func (p *Problem) pack(field, state, design []float64) {
	p.actuated.place(field, design)
	if state == nil {
		clear(field[:4*p.space.Free])
		for _, n := range p.pressure.Owned() {
			field[4*n+3] = 0
		}
		return
	}
	velocity, pressure := p.split(state)
	frame.Expand(p.free, field, velocity)
	for i, n := range p.pressure.Owned() {
		field[4*n+3] = p.pressureScale(i) * pressure[i]
	}
}

// unpack is the transpose of pack, and leaves the field zero. It skips a nil destination.
func (p *Problem) unpack(state, design, field []float64) {
	p.actuated.placeT(design, field)
	if state == nil {
		clear(field)
		return
	}
	velocity, pressure := p.split(state)
	for i, n := range p.pressure.Owned() {
		pressure[i] = p.pressureScale(i) * field[4*n+3]
	}
	p.free.Drain(velocity, field)
	clear(field[4*p.space.Free:])
}

// packNodes is pack without a design, at some owned nodes.
func (p *Problem) packNodes(field, state []float64, nodes []int32) {
	velocity, pressure := p.split(state)
	clearNodes(field, nodes)
	for _, n := range nodes {
		if int(n) < p.space.Free {
			setVelocity(field, n, p.free.Velocity(velocity, n))
		}
		if i := p.pressure.Position[n]; i >= 0 {
			field[4*n+3] = p.pressureScale(int(i)) * pressure[i]
		}
	}
}

// unpackNodes sets the entries of a state that belong to some owned nodes.
func (p *Problem) unpackNodes(state, field []float64, nodes []int32) {
	velocity, pressure := p.split(state)
	for _, n := range nodes {
		if int(n) < p.space.Free {
			p.free.SetVelocity(velocity, n, velocityOf(field, n))
		}
		if i := p.pressure.Position[n]; i >= 0 {
			pressure[i] = p.pressureScale(int(i)) * field[4*n+3]
		}
	}
}

func clearNodes[T vec.Float](field []T, nodes []int32) {
	for _, n := range nodes {
		*(*[4]T)(field[4*n:]) = [4]T{}
	}
}

// The first key of each unknown among those of its node. Checkpoints store keys.
const velocityKey, pressureKey, forceKey, keysPerNode = 0, 3, 4, 8

func appendKeys(keys []int64, id, first int64, count int) []int64 {
	for k := range int64(count) {
		keys = append(keys, keysPerNode*id+first+k)
	}
	return keys
}

// Keys names each unknown by its node and component.
func (p *Problem) Keys() (states, designs, constraints []int64) {
	sizes := p.Sizes()
	states, designs = make([]int64, 0, sizes.States), make([]int64, 0, sizes.Designs)
	for n, id := range p.space.IDs[:p.space.Free] {
		states = appendKeys(states, id, velocityKey, len(p.frames.At(int32(n)).Axes))
	}
	for _, id := range p.pressure.Keys {
		states = appendKeys(states, id, pressureKey, 1)
	}
	for _, c := range p.controls {
		designs = append(designs, c.keys()...)
	}
	if p.topology != nil {
		designs = p.topology.keys()
	}
	return states, designs, appendKeys([]int64{}, 0, 0, sizes.Constraints())
}
