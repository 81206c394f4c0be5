package stokes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
)

// checkPieces refuses a mesh with a piece whose velocity or pressure is undetermined. Collective.
func (p *Problem) checkPieces() error {
	s, b := p.space, p.boundaries
	var held, open []int32
	for i := range s.Faces {
		switch f := &s.Faces[i]; {
		case b.ofFace(f).holds:
			held = append(held, f.Nodes[0])
		case b.ofFace(f).open:
			open = append(open, f.Nodes[0])
		}
	}
	if first := slices.Index(s.IDs, 0); b.enclosed && first >= 0 {
		open = append(open, int32(first))
	}
	if p.comm.Any(s.Unreached(held) >= 0) {
		if err := p.checkRigidMotions(); err != nil {
			return err
		}
	}
	closed := s.Unreached(open)
	if closed < 0 {
		return p.comm.Agree(nil)
	}
	cure := "join volumes that should touch (Gmsh: Coherence), or solve each piece by itself"
	for label, i := range b.ofLabel {
		if b.slits(int32(label)) {
			cure = "if the faces of " + b.ranked[i].name + " inside the fluid are no wall, take them out of that group; otherwise " + cure
			break
		}
	}
	return p.comm.Agree(input.Errorf("the fluid is in several pieces, and the one at %.6g has no open boundary: %s", s.Points[closed], cure))
}

// A rigid motion of unit size whose root mean square against the boundary is below
// the first of these is free. Below the second, the facets of a smooth wall may be all that holds it.
const freeMotion, looseMotion = 1e-4, 0.03

// checkRigidMotions refuses a piece of fluid that slip boundaries and openings alone
// hold, if they let it move as a rigid body. Collective.
func (p *Problem) checkRigidMotions() error {
	s := p.space
	cells := make([][]int32, s.Cells())
	for e := range s.Cells() {
		cells[e] = s.Nodes(e)
	}
	piece, pieces := connect.Pieces(s, cells)
	members := make([][]int32, pieces)
	for n := range int32(s.Owned) {
		members[piece[n]] = append(members[piece[n]], n)
	}
	for _, nodes := range members {
		if p.comm.Any(slices.ContainsFunc(nodes, func(n int32) bool { return s.Marks[n] > 0 })) {
			continue
		}
		hold, place := p.weakestHold(nodes), p.placeOfFirst(nodes)
		if hold < freeMotion {
			return input.Errorf("the fluid at %.6g touches no wall, velocity or control boundary, and could move as a rigid body", place)
		}
		if hold < looseMotion {
			p.note("the fluid at %.6g touches no wall, velocity or control boundary, and can almost move as a rigid body: "+
				"the facets of its slip boundary may decide that motion", place)
		}
	}
	return nil
}

// weakestHold returns the least, over the rigid motions of all ranks' nodes, of the share
// of the motion that their frames bar, as a root mean square over the confined nodes. Collective.
func (p *Problem) weakestHold(nodes []int32) float64 {
	nodes = slices.DeleteFunc(slices.Clone(nodes), func(n int32) bool { return !p.frames.Confines(n) })
	const count = 3
	sums := make([]float64, 4)
	for _, n := range nodes {
		*(*space3.Vector)(sums) = space3.AddScaled(space3.Vector(sums), 1, p.space.Points[n])
		sums[count]++
	}
	p.comm.Allreduce(dist.Sum, sums)
	centre := space3.Scale(1/sums[count], space3.Vector(sums))

	// The Gram matrices of the motions, and of their barred parts.
	kept := rigidMotions(p.shape)
	grams := make([]float64, 2*len(kept)*len(kept))
	whole, barred := grams[:len(grams)/2], grams[len(grams)/2:]
	for _, n := range nodes {
		var motions [6]space3.Vector
		for k, axis := range space3.Identity {
			motions[k], motions[3+k] = axis, space3.Cross(axis, space3.Sub(p.space.Points[n], centre))
		}
		for i, motion := range kept {
			u := motions[motion]
			rejected := space3.Sub(u, p.frames.Project(n, u))
			for j, other := range kept {
				v := motions[other]
				whole[len(kept)*i+j] += space3.Dot(u, v)
				barred[len(kept)*i+j] += space3.Dot(rejected, v)
			}
		}
	}
	p.comm.Allreduce(dist.Sum, grams)
	return math.Sqrt(leastRatio(len(kept), barred, whole))
}

// leastRatio returns the least of xᵀAx/xᵀBx, or zero if B is singular.
func leastRatio(order int, a, b []float64) float64 {
	var factor mat.Cholesky
	if !factor.Factorize(mat.NewSymDense(order, b)) {
		return 0
	}
	var inverse mat.TriDense
	factor.UTo(&inverse)
	_ = inverse.InverseTri(&inverse) // it warns of the lengths' units, which cancel
	var scaled mat.Dense
	scaled.Product(inverse.T(), mat.NewDense(order, order, a), &inverse)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(order, scaled.RawMatrix().Data), false) {
		return 0
	}
	return max(eigen.Values(nil)[0], 0)
}
