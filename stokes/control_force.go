package stokes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/precond"
)

// forceControl is the body force f in some volumes. Its load is ∫f·v.
type forceControl struct {
	problem  *Problem
	region   *fem.Elements[float64]
	inRegion []bool // by label
	nodes    []int32
	width    int       // the components at a node
	force    []float64 // a work field, zero at the other nodes
}

func newForceControl(p *Problem, m *mesh.Mesh) (control, error) {
	if p.data.Force == nil {
		return nil, nil
	}
	s, volumes := p.space, p.data.Force.Volumes
	for _, tag := range volumes {
		inGroup := func(label int32) bool { return slices.Contains(m.Labels[label], tag) }
		if !p.comm.Any(slices.ContainsFunc(s.TetLabels, inGroup)) {
			return nil, input.Errorf("volume %s has no %s, so the force cannot be controlled there", groupName(m.Volumes, tag), p.shape.Plural)
		}
	}
	c := &forceControl{problem: p, region: p.elements, width: p.shape.Dimension, force: fem.NewField[float64](s)}
	for _, tags := range m.Labels {
		chosen := slices.ContainsFunc(tags, func(tag int) bool { return slices.Contains(volumes, tag) })
		c.inRegion = append(c.inRegion, chosen || len(volumes) == 0)
	}
	if len(volumes) > 0 {
		c.region = s.Elements(c.acts)
	}
	c.nodes = c.region.Touched()
	return c, nil
}

func (c *forceControl) acts(element int) bool { return c.inRegion[c.problem.space.TetLabels[element]] }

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

func (c *forceControl) norm2(design []float64) float64 {
	p, force := c.problem, c.scatter(c.force, design)
	p.queue(fem.Mass(p.y[0], 1, force))
	return p.energy(c.region, force, p.y[0])
}

func (c *forceControl) norm2Unit() float64 {
	u := c.problem.units
	return u.force() * u.force() * u.length * u.length * u.depth
}

func (c *forceControl) subtractLoad(y, design []float64) {
	if design != nil {
		c.region.Apply(fem.Mass(y, -1, c.scatter(c.force, design)))
	}
}

// completeRows sets the derivative to the mass matrix times σ·price·f − λ.
func (c *forceControl) completeRows(derivative []float64, sigma float64, design, adjoint []float64) {
	p, y := c.problem, c.problem.y[0]
	if design != nil {
		p.queue(fem.Mass(y, sigma*p.price(c), c.scatter(c.force, design)))
	}
	if adjoint != nil {
		p.queue(fem.Mass(y, -1, adjoint))
	}
	p.apply(c.region)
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
	return c.weightedInverse(degree, func(mass float64) float64 {
		curvature := p.price(c)
		for _, t := range p.terms {
			curvature += t.weight * t.eddyCurvature(mobility*p.shape.Root(mass*mass))
		}
		return curvature
	}), true
}

// weightedInverse returns a Chebyshev iteration for the mass matrix, weighted by a function of each node's mass.
func (c *forceControl) weightedInverse(degree int, weight func(mass float64) float64) krylov.Operator {
	least, greatest := c.problem.shape.MassSpectrum[0], c.problem.shape.MassSpectrum[1]
	s, diagonal := c.problem.space, c.problem.y[0]
	for e := range s.Cells() {
		nodes := s.Nodes(e)
		if c.acts(e) {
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
		if c.acts(e) {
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
