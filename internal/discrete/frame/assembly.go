package frame

import (
	"math"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/precond"
)

// Assembly keeps a matrix of 3×3 velocity blocks to the frames: with their
// projectors Π it becomes Π·A·Π. The dropped directions get a diagonal and no
// couplings, so that the blocks stay regular.
func (f *Frames) Assembly(s *fem.Space, how fem.Assembly) fem.Assembly {
	if len(f.nodes) == 0 {
		return how
	}
	add, addFace := how.Add, how.AddFace
	share := make([]float64, 9)
	how.Add = func(block []float64, t *fem.Cell, a, b int) {
		test, trial := s.Nodes(t.Index)[a], s.Nodes(t.Index)[b]
		if !f.Confines(test) && !f.Confines(trial) {
			add(block, t, a, b)
			return
		}
		add(share, t, a, b)
		f.moveShare(block, share, test, trial)
	}
	if addFace != nil {
		how.AddFace = func(block []float64, face *fem.Face, a, b int) {
			addFace(share, face, a, b)
			f.moveShare(block, share, face.Nodes[a], face.Nodes[b])
		}
	}
	return how
}

// moveShare adds the confined share to a block, and clears it.
func (f *Frames) moveShare(block, share []float64, test, trial int32) {
	m := space3.Matrix{space3.Vector(share), space3.Vector(share[3:]), space3.Vector(share[6:])}
	clear(share)
	confined := f.At(test).Projector.Mul(m).Mul(f.At(trial).Projector)
	if test == trial {
		confined = regularised(confined, f.At(test).Projector, math.Abs(m.Trace()))
	}
	for i := range block {
		block[i] += confined[i/3][i%3]
	}
}

// ProjectModes keeps a near-null space on some nodes to their frames, in place.
func (f *Frames) ProjectModes(modes precond.Modes, nodes []int32) {
	for i, n := range nodes {
		if !f.Confines(n) {
			continue
		}
		for mode := range modes.Count {
			v, stride := modes.Values[3*i*modes.Count+mode:], modes.Count
			u := f.Project(n, space3.Vector{v[0], v[stride], v[2*stride]})
			v[0], v[stride], v[2*stride] = u[0], u[1], u[2]
		}
	}
}
