package stokes

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/discrete/stiff"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// This file fits the preconditioners to wall layers and slivers.

// thinGroups returns the groups of nodes that thin cells tie together, or nil. Collective.
func (p *Problem) thinGroups() *stiff.Groups {
	if !p.thin.sought {
		p.thin.sought = true
		p.thin.groups = stiff.Find(p.space, p.moves)
	}
	return p.thin.groups
}

// thinCells is made at its first use.
type thinCells struct {
	sought bool
	groups *stiff.Groups
	layout *stiff.Layout // of their free nodes
}

// groupForm returns the viscous form within the frames, plus a drag in each cell unless that is nil.
func (p *Problem) groupForm(drag func(t *fem.Cell) float64) stiff.Form {
	return p.frames.Assembly(p.space, fem.Assembly{Add: func(block []float64, t *fem.Cell, a, b int) {
		t.AddViscous(block, 1, a, b)
		if drag != nil {
			addIdentity(block, drag(t)*t.Mass(a, b))
		}
	}}).Add
}

// factorGroups returns the groups' solver for the velocity block, or nil if no cell is thin. A wind may be nil. Collective.
func (t *blockTriangular) factorGroups(wind *fem.Wind) *stiff.Solver {
	p := t.problem
	if p.thinGroups() == nil {
		return nil
	}
	if p.thin.layout == nil {
		p.thin.layout = p.thin.groups.Layout(p.isFree)
	}
	drags := make([]float64, p.space.Cells())
	copy(drags, t.alphas)
	for e := range drags {
		if wind != nil && slices.ContainsFunc(p.space.Nodes(e), p.thin.groups.Has) {
			drags[e] += windDrag(wind, new(p.space.Cell(e)))
		}
	}
	return p.thin.layout.Factor(p.groupForm(func(cell *fem.Cell) float64 { return drags[cell.Index] }))
}

// windDrag keeps a sweep of the groups stable under convection, as the diagonal of [fem.Wind] does
// that of the nodes. It is the square of the rate of transport, over that and the viscous rate along the cell.
func windDrag(wind *fem.Wind, t *fem.Cell) float64 {
	const transport, upwind, viscous = 2.6, 0.8, 25
	rate, gentlest := 0.0, math.Inf(1)
	matrix := wind.LinearConvection(t)
	for b, g := range t.Gradients {
		rate += math.Abs(matrix[0][b]+matrix[1][b]+matrix[2][b]+matrix[3][b]) / t.Volume // |w·∇λ|
		if slope := space3.Dot(g, g); slope > 0 {
			gentlest = min(gentlest, slope)
		}
	}
	return transport * rate * rate / (upwind*rate + viscous*gentlest)
}

// controlsThinCells reports whether a controlled node is in a group. Collective.
func (p *Problem) controlsThinCells() bool {
	s, groups, found := p.space, p.thinGroups(), false
	for n := s.Free; n < s.Free+s.Controlled; n++ {
		found = found || groups.Has(int32(n))
	}
	return groups != nil && p.options.Preconditioner.isMultigrid() && p.comm.Any(found)
}

// DesignLifting implements [opt.DesignLifter]. Collective.
func (p *Problem) DesignLifting() (lift, transposed krylov.Operator) {
	defer p.comm.Enter("preconditioner set-up").Leave()
	if !p.controlsThinCells() {
		return nil, nil
	}
	c := p.actuated
	extension := p.thinGroups().Touching(p.isControlled).Layout(p.isFree).Factor(p.groupForm(nil)).Extension(p.groupForm(nil), p.space.Number(p.isControlled))
	triples := make([]float64, 3*p.space.Controlled)
	lift = krylov.Func(func(du, dd []float64) {
		c.packing.ToTriples(triples, p.enclosure.withoutFlux(dd[:c.size()]))
		extension.Extend(p.y[0], triples)
		p.unpack(du, nil, p.y[0])
	})
	return lift, krylov.Func(func(gd, gu []float64) {
		p.pack(p.x[0], gu, nil)
		extension.ExtendT(triples, p.x[0])
		clear(gd)
		own := gd[:c.size()]
		c.packing.FromTriples(own, triples)
		copy(own, p.enclosure.withoutFlux(own))
	})
}

func (p *Problem) isFree(node int32) bool { return p.space.Marks[node] == 0 }

// condensedBlock inverts the objective's Hessian within each group that has controlled nodes, and leaves
// the others to a pointwise inverse. Both work on three numbers for each controlled node. Collective.
func (c *boundaryControl) condensedBlock(pointwise krylov.Operator) krylov.Operator {
	const groupWeight = 0.8 // of this Jacobi step
	p, s := c.problem, c.problem.space
	addCost, viscousCost := c.costForm(), c.viscousCosts()
	facesOf := map[int][]*fem.Face{}
	for i := range c.faces {
		f := &c.faces[i]
		facesOf[int(f.Tet)] = append(facesOf[int(f.Tet)], f)
	}
	form := p.frames.Assembly(s, fem.Assembly{Add: func(block []float64, t *fem.Cell, a, b int) {
		bulkCost{2 * viscousCost(t.Index), p.localCost(t.Index).mass}.addBlock(block, 1, t, a, b)
		for _, f := range facesOf[t.Index] {
			side := p.shape.Sides[f.Side]
			if i, j := slices.Index(side, a), slices.Index(side, b); i >= 0 && j >= 0 {
				addCost(block, f, i, j)
			}
		}
	}}).Add
	solver := p.thinGroups().Touching(p.isControlled).Layout(p.moves).Factor(form)
	force, velocity, rest := fem.NewField[float32](s), fem.NewField[float32](s), make([]float64, 3*s.Controlled)
	return krylov.Func(func(dst, g []float64) {
		copy(rest, g)
		for i := range s.Controlled {
			if n := s.Free + i; solver.Has(int32(n)) {
				vec.Convert(force[4*n:], g[3*i:][:3])
				clear(rest[3*i:][:3])
			}
		}
		pointwise.Apply(dst, rest)
		solver.Solve(velocity, force)
		for i := range s.Controlled {
			if n := s.Free + i; solver.Has(int32(n)) {
				vec.Convert(dst[3*i:], velocity[4*n:][:3])
				vec.Scale(dst[3*i:][:3], groupWeight, dst[3*i:][:3])
			}
		}
	})
}

func (p *Problem) moves(node int32) bool { return p.isFree(node) || p.isControlled(node) }
