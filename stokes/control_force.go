package stokes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
)

// forceControl is the body force f in some volumes. Its load is ∫f·v.
type forceControl struct {
	problem   *Problem
	region    region
	roughness *roughness // nil without a smoothness
	nodes     []int32
	width     int       // the components at a node
	force     []float64 // a work field, zero at the other nodes
}

func newForceControl(p *Problem) (control, error) {
	if p.data.Force == nil {
		return nil, nil
	}
	region, err := p.newRegion(p.data.Force.Volumes, "the force cannot be controlled there")
	if err != nil {
		return nil, err
	}
	c := &forceControl{problem: p, region: region, nodes: region.elements.Touched(), width: p.shape.Dimension, force: fem.NewField[float64](p.space)}
	if p.data.Smoothness > 0 {
		c.roughness = p.newRoughness(c.assemble(0, 1))
	}
	return c, nil
}

// assemble returns the scalar matrix of ∫mass·u·v + stiffness·∇u·∇v in the region. It takes curved cells for straight. Collective.
func (c *forceControl) assemble(mass, stiffness float64) (*fem.Numbering, *sparse.Matrix) {
	s, viscous := c.problem.space, make([]float64, 9)
	nodes := s.Number(func(n int32) bool {
		_, found := slices.BinarySearch(c.nodes, n)
		return found
	})
	return nodes, s.Assemble(fem.Assembly{Rows: nodes, Cols: nodes, Shape: scalar, Add: func(block []float64, t *fem.Cell, a, b int) {
		if c.region.has(t.Index) {
			clear(viscous)
			t.AddViscous(viscous, stiffness, a, b) // its trace is 4·∇φₐ·∇φ_b
			block[0] += mass*t.Mass(a, b) + (viscous[0]+viscous[4]+viscous[8])/4
		}
	}})
}

func (c *forceControl) size() int { return c.width * len(c.nodes) }

func (c *forceControl) keys() (keys []int64) {
	for _, n := range c.nodes {
		keys = appendKeys(keys, c.problem.space.IDs[n], forceKey, c.width)
	}
	return keys
}

func (c *forceControl) appendBounds(b *bounds) {
	p := c.problem
	for _, n := range c.nodes {
		b.appendNode(p.space.Points[n], p.frames.Whole().Axes, p.data.Force.Lower, p.data.Force.Upper, p.units.force(), "the controlled force")
	}
}

// scatter writes a design to its nodes of a field, and returns that.
func (c *forceControl) scatter(field, design []float64) []float64 {
	for i, n := range c.nodes {
		var force [3]float64
		copy(force[:], design[c.width*i:][:c.width])
		setVelocity(field, n, force)
	}
	return field
}

// gather is the transpose of scatter, and leaves those nodes zero.
func (c *forceControl) gather(derivative, field []float64) {
	for i, n := range c.nodes {
		for k := range c.width {
			derivative[c.width*i+k] = field[4*int(n)+k]
		}
		setVelocity(field, n, [3]float64{})
	}
}

func (c *forceControl) norms(design []float64) (norm2, roughness float64) {
	p, force := c.problem, c.scatter(c.force, design)
	p.queue(fem.Mass(p.y[0], 1, force))
	return p.energy(c.region.elements, force, p.y[0]), c.roughness.of(force)
}

func (c *forceControl) norm2Unit() float64 {
	u := c.problem.units
	return u.force() * u.force() * u.length * u.length * u.depth
}

func (c *forceControl) subtractLoad(y, design []float64) {
	if design != nil {
		c.region.elements.Apply(fem.Mass(y, -1, c.scatter(c.force, design)))
	}
}

// completeRows sets the derivative to the mass matrix times σ·price·f − λ.
func (c *forceControl) completeRows(derivative []float64, sigma float64, design, adjoint []float64) {
	p, y := c.problem, c.problem.y[0]
	if design != nil {
		p.queue(fem.Mass(y, sigma*p.price(c), c.scatter(c.force, design)))
		c.roughness.add(y, sigma*p.smoothing(c), c.force)
	}
	if adjoint != nil {
		p.queue(fem.Mass(y, -1, adjoint))
	}
	p.apply(c.region.elements)
	c.gather(derivative, y)
}

func (c *forceControl) massInverse() krylov.Operator {
	const degree = 8
	return c.weightedInverse(degree, func(float64) float64 { return 1 })
}

// hessianInverse weighs the force at each node by its own cost, and by that of the eddy that it drives.
func (c *forceControl) hessianInverse() (inverse krylov.Operator, local bool) {
	const degree = 4
	const mobility = 0.05 // Mᵢᵢ/Aᵢᵢ is about this times Mᵢᵢ^(2/d), for the mass and viscous matrices
	p := c.problem
	if c.roughness != nil {
		return c.costInverse(p.price(c)), true
	}
	cost := c.meanCost()
	return c.weightedInverse(degree, func(mass float64) float64 {
		eddy := mobility * p.shape.Root(mass*mass)
		return p.price(c) + eddy*(cost.viscous+eddy*cost.mass)
	}), true
}

// meanCost returns that of the terms over the region's cells. Collective.
func (c *forceControl) meanCost() bulkCost {
	p := c.problem
	var sum bulkCost
	cells := 0.0
	for e := range p.space.Cells() {
		if c.region.has(e) {
			sum.add(1, p.localCost(e))
			cells++
		}
	}
	sums := []float64{sum.viscous, sum.mass, cells}
	p.comm.Allreduce(dist.Sum, sums)
	return bulkCost{sums[0] / sums[2], sums[1] / sums[2]}
}

// costInverse approximates that of the force's own cost at some price: with a smoothness, by a multigrid cycle for each component. Collective.
func (c *forceControl) costInverse(price float64) krylov.Operator {
	const degree = 4
	p := c.problem
	if c.roughness == nil {
		return c.weightedInverse(degree, func(float64) float64 { return price })
	}
	nodes, matrix := c.assemble(price, p.smoothing(c))
	cycle := precond.NewAMG[float32](matrix, precond.AMGSettings{Keys: nodes.Keys, Degree: 3})
	source, solution := cycle.NewVector(), cycle.NewVector()
	return krylov.Func(func(dst, g []float64) {
		for k := range c.width {
			for i := range source {
				source[i] = float32(g[c.width*i+k])
			}
			cycle.Solve(solution, source)
			for i, v := range solution {
				dst[c.width*i+k] = float64(v)
			}
		}
	})
}

// weightedInverse returns a Chebyshev iteration for the mass matrix, weighted by a function of each node's mass.
func (c *forceControl) weightedInverse(degree int, weight func(mass float64) float64) krylov.Operator {
	least, greatest := c.problem.shape.MassSpectrum[0], c.problem.shape.MassSpectrum[1]
	s, diagonal := c.problem.space, c.problem.y[0]
	for e := range s.Cells() {
		nodes := s.Nodes(e)
		if c.region.has(e) {
			t := s.Cell(e)
			for a, n := range nodes {
				diagonal[4*n] += t.Mass(a, a)
			}
		}
	}
	s.Collect(diagonal)
	level := &forceMass{control: c}
	var roots []float64
	for _, n := range c.nodes {
		root := 1 / math.Sqrt(weight(diagonal[4*n]))
		for range c.width {
			level.inverse, roots = append(level.inverse, 1/diagonal[4*n]), append(roots, root)
		}
	}
	clear(diagonal)
	level.residual = level.NewVector()
	chebyshev, scaled := precond.NewChebyshev(level, degree, least, greatest), level.NewVector()
	return krylov.Func(func(dst, g []float64) {
		chebyshev.Solve(dst, floats.MulTo(scaled, roots, g))
		floats.Mul(dst, roots)
	})
}

func (c *forceControl) report(flow *Flow, design []float64) {
	p := c.problem
	p.space.Update(c.scatter(c.force, design))
	flow.Force = p.velocities(c.force, p.units.force())
}

// digest marks the elements of the region, and adds the bounds.
func (c *forceControl) digest(d *digest) {
	s, data := c.problem.space, c.problem.data.Force
	for e := range s.Cells() {
		if c.region.has(e) {
			d.markElement(s, e)
		}
	}
	for _, n := range c.nodes {
		d.sample(lowerRecord, s, data.Lower, n)
		d.sample(upperRecord, s, data.Upper, n)
	}
}

// forceMass is the forces' mass matrix, matrix-free, as a [precond.Level].
type forceMass struct {
	control           *forceControl
	inverse, residual []float64
}

func (m *forceMass) Owned() int           { return len(m.inverse) }
func (m *forceMass) NewVector() []float64 { return make([]float64, m.Owned()) }

func (m *forceMass) Residual(r, x, b []float64) {
	c := m.control
	y := c.scatter(c.problem.y[0], b)
	c.subtractLoad(y, x)
	c.gather(r, y)
}

func (m *forceMass) Sweep(next, x, b []float64, p, q, w float64) {
	if x == nil {
		for i := range next {
			next[i] = w * m.inverse[i] * b[i]
		}
		return
	}
	m.Residual(m.residual, x, b)
	if q == 0 {
		clear(next)
	}
	for i, r := range m.residual {
		next[i] = p*x[i] + q*next[i] + w*m.inverse[i]*r
	}
}
