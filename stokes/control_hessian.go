package stokes

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/patch"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/discrete/stiff"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// This file approximates the inverse of the boundary control's block of the reduced Hessian.

// What ½∫|u|² costs a boundary velocity, for each area, where a wave's flow reaches about its length
// into the fluid. These were fitted to pipes whose whole wall is controlled, at ρ from 1e-2 to 1e-6;
// halving or doubling one costs up to 25% more iterations.
const (
	alongReach, acrossReach = 0.3, 0.6 // times the length; a normal velocity must also push fluid aside
	longestWave             = 0.5      // in hydraulic diameters; the optimiser finds the few that are longer
	// The shortest waves cost this share of their cells' mass matrix, and this many
	// faces' sizes more if they are normal. Nothing holds them at the rim of an open boundary.
	shortShare, shortReach, openRimFactor = 1.0 / 3, 0.027, 6
	// A control that costs more than its flow needs no model of its waves, but only damping as if all had this reach.
	typicalReach = 1.7
)

// hessianInverse is a few Chebyshev steps on the control block of the objective's Hessian,
// which is right for the shortest waves, and a correction for the longer ones.
func (c *boundaryControl) hessianInverse() (inverse krylov.Operator, local bool) {
	if c.inverse == nil {
		defer c.problem.comm.Enter("preconditioner set-up").Leave()
		c.inverse = c.newInverse(c.problem.space.Number(c.problem.isControlled))
	}
	return c.inverse, false
}

func (c *boundaryControl) newInverse(nodes *fem.Numbering) krylov.Operator {
	p := c.problem
	if !c.weighsGradients() || nodes.Layout.Global() == 0 {
		return c.packing.Restrict(c.trackingInverse(nodes))
	}
	block := c.shortWaves(nodes, c.assembleBlock(nodes, func(*fem.Cell) float64 { return 1 }, 0))
	if p.controlsThinCells() {
		block = c.condensedBlock(block)
	}
	if p.space.Plane {
		return newElasticExtension(c, c.packing.Restrict(block))
	}
	return c.packing.Restrict(newHarmonicExtension(p, nodes, block))
}

// weighsGradients reports whether, at the control, the terms cost the longest waves more by their gradients than by their size. Collective.
func (c *boundaryControl) weighsGradients() bool {
	const balance = 0.01
	measured := c.problem.measuredMass()
	return c.problem.comm.Any(slices.ContainsFunc(c.faces, func(f fem.Face) bool {
		cost := c.problem.localCost(int(f.Tet))
		return cost.viscous > balance*max(cost.mass, measured)
	}))
}

// isSmoothed reports whether the smoothness is most of what the shortest waves cost somewhere. Collective.
func (c *boundaryControl) isSmoothed(density float64) bool {
	p := c.problem
	return p.comm.Any(slices.ContainsFunc(c.faces, func(f fem.Face) bool {
		size := patch.Size(&f)
		return p.smoothing(c)*shortestWave/(size*size) > p.price(c)+density*acrossReach*size
	}))
}

// trackingInverse is for an objective without gradients, which the longest waves change most.
func (c *boundaryControl) trackingInverse(nodes *fem.Numbering) krylov.Operator {
	p, s := c.problem, c.problem.space
	onOpenRim := connect.Members(s, patch.New(s, func(f *fem.Face) bool { return p.boundaries.ofFace(f).open }).Cells())
	block := c.shortWaves(nodes, c.assembleBlock(nodes, func(t *fem.Cell) float64 {
		if slices.ContainsFunc(s.Corners(t.Index), func(n int32) bool { return onOpenRim[n] }) {
			return openRimFactor * shortShare
		}
		return shortShare
	}, shortReach))
	price := p.price(c)
	compliance := func(f *fem.Face, length float64) (along, across float64) {
		density := p.localCost(int(f.Tet)).mass
		return 1 / (price + density*alongReach*length), 1 / (price + density*acrossReach*length*(1+length))
	}
	controlled := c.patch()
	densest := 0.0
	for _, f := range controlled.Faces {
		densest = max(densest, p.localCost(int(f.Tet)).mass)
	}
	densest = p.comm.Reduce(dist.Max, densest)
	if c.isSmoothed(densest) {
		// The least that a wave costs beside its price, where smoothness and flow balance.
		least := min(typicalReach*densest, 2*math.Cbrt(p.smoothing(c)*densest*densest))
		return newSurfaceCorrection(p, nodes, block, least)
	}
	if densest*acrossReach*longestWave*(1+longestWave) > price {
		return controlled.Waves(nodes, longestWave, compliance, block)
	}
	damping := 1.0
	if densest > 0 {
		damping = price / (price + typicalReach*densest)
	}
	return krylov.Func(func(dst, g []float64) {
		block.Apply(dst, g)
		vec.Scale(dst, damping, dst)
	})
}

func (c *boundaryControl) shortWaves(nodes *fem.Numbering, block *sparse.Matrix) krylov.Operator {
	const degree, spectrumRatio = 4, 10
	level := precond.NewMatrixLevel[float32](block)
	top := precond.LargestEigenvalue(c.problem.comm, level, nodes.Keys)
	return precond.AsOperator(precond.NewChebyshev(level, degree, top/spectrumRatio, top))
}

// assembleBlock returns, on the controlled nodes, the Hessian of the control's cost and of a share
// of the terms in each cell. A normal velocity also moves the fluid within some faces' sizes.
func (c *boundaryControl) assembleBlock(nodes *fem.Numbering, share func(t *fem.Cell) float64, normalReach float64) *sparse.Matrix {
	p, thin := c.problem, c.problem.controlsThinCells()
	thick, addCost := new(fem.Cell), c.costForm()
	return p.space.Assemble(fem.Assembly{
		Rows: nodes, Cols: nodes, Shape: vector,
		Add: func(block []float64, t *fem.Cell, a, b int) {
			if thin { // the lifting carries a step through the layers
				*thick, t = *t, thick
				stiff.Thicken(p.space, t)
			}
			p.localCost(t.Index).addBlock(block, share(t), t, a, b)
			p.addPointsBlock(block, t.Index, a, b)
		},
		AddFace: func(block []float64, f *fem.Face, a, b int) {
			if p.boundaries.ofFace(f).Kind != Control {
				return
			}
			addCost(block, f, a, b)
			push := normalReach * patch.Size(f) * p.localCost(int(f.Tet)).mass * f.Mass(a, b)
			for i := range block {
				block[i] += push * f.Normal[i/3] * f.Normal[i%3]
			}
		},
	})
}

// costForm returns the function that adds a face's share of the Hessian of the control's own cost.
func (c *boundaryControl) costForm() func(block []float64, f *fem.Face, a, b int) {
	price, smoothing, stiffness := c.problem.price(c), c.problem.smoothing(c), c.faceStiffness()
	return func(block []float64, f *fem.Face, a, b int) {
		addIdentity(block, price*f.Mass(a, b)+smoothing*stiffness(f, a, b))
	}
}

// linearCost returns a face's share of that Hessian for linear functions, with some more price and a lumped mass.
func (c *boundaryControl) linearCost(f *fem.Face, a, b int, surcharge float64) (cost float64) {
	p := c.problem
	if p.boundaries.ofFace(f).Kind != Control {
		return 0
	}
	if a == b {
		cost = (p.price(c) + surcharge) * cornerShare(f)
	}
	if p.data.Smoothness > 0 {
		t, corners := p.space.Cell(int(f.Tet)), p.shape.SideCorners(f.Side)
		cost += p.smoothing(c) * f.Area * space3.Dot(space3.Reject(t.Gradients[corners[a]], f.Normal), t.Gradients[corners[b]])
	}
	return cost
}

// viscousCosts gives each cell's weight of the dissipation, or that at the control if it is more. An extension stands
// in for a flow, and must not turn soft where a term's volumes end. Collective.
func (c *boundaryControl) viscousCosts() func(cell int) float64 {
	p, least := c.problem, 0.0
	for _, f := range c.faces {
		least = max(least, p.localCost(int(f.Tet)).viscous)
	}
	least = p.comm.Reduce(dist.Max, least)
	return func(cell int) float64 { return max(p.localCost(cell).viscous, least) / 2 }
}
