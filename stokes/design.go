package stokes

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// designInverse approximates the inverse of a matrix with one diagonal block for
// the boundary velocities and one for the forces.
type designInverse struct {
	boundary krylov.Operator
	force    krylov.Operator // nil without such a control
	scales   [2]float64      // of the two blocks
}

const boundaryBlock, forceBlock = 0, 1

func (p *Problem) applyDesignInverse(inverse *designInverse, dst, g []float64) {
	defer p.comm.Enter("design preconditioner").Leave()
	boundary, force := p.splitDesign(dst)
	gBoundary, gForce := p.splitDesign(g)
	inverse.boundary.Apply(boundary, gBoundary)
	vec.Scale(boundary, inverse.scales[boundaryBlock], boundary)
	if inverse.force != nil {
		inverse.force.Apply(force, gForce)
		vec.Scale(force, inverse.scales[forceBlock], force)
	}
}

// PreconditionDesign applies a few Chebyshev steps on the control block of the
// objective's Hessian, which stands in for the reduced Hessian. Collective.
func (p *Problem) PreconditionDesign(dd, gd []float64) {
	inverse := p.hessianInverse()
	if p.preconditioner(); !p.controls.damped {
		p.controls.damped = true
		p.damp(inverse)
	}
	p.applyDesignInverse(inverse, dd, gd)
}

// Riesz applies a polynomial close to the inverse of the controls' mass matrix. Collective.
func (p *Problem) Riesz(gradient, derivative []float64) {
	if p.controls.riesz == nil {
		// The Jacobi-scaled P2 mass matrix of any triangulation has its spectrum here.
		level := precond.NewMatrixLevel[float64](p.controlBlock(p.space.Number(p.isControlled), 0, 1))
		boundary := precond.AsOperator(precond.NewChebyshev(level, 6, 0.39, 2.06))
		p.controls.riesz = &designInverse{boundary, p.forceInverse(8, func(float64) float64 { return 1 }), [2]float64{1, 1}}
	}
	p.applyDesignInverse(p.controls.riesz, gradient, derivative)
}

func (p *Problem) hessianInverse() *designInverse {
	if p.controls.hessianInverse == nil {
		defer p.comm.Enter("preconditioner set-up").Leave()
		nodes := p.space.Number(p.isControlled)
		level := precond.NewMatrixLevel[float32](p.controlBlock(nodes, 1, p.boundaryCost))
		top := precond.LargestEigenvalue(p.comm, level, nodes.Keys)
		boundary := precond.AsOperator(precond.NewChebyshev(level, 4, top/10, top))
		if p.target == nil && nodes.Layout.Global() > 0 {
			boundary = newHarmonicExtension(p, nodes, boundary)
		}
		p.controls.hessianInverse = &designInverse{boundary, p.forceInverse(4, p.localForceCost), [2]float64{1, 1}}
	}
	return p.controls.hessianInverse
}

// controlBlock assembles, on the controlled boundary nodes, a sum of the Hessian
// of the flow's cost and the boundary's mass matrix.
func (p *Problem) controlBlock(nodes *fem.Numbering, flowWeight, massWeight float64) *sparse.Matrix {
	return p.space.Assemble(fem.Assembly{
		Rows: nodes, Cols: nodes, Shape: vector,
		Add: func(block []float64, t *fem.Tetrahedron, a, b int) {
			if p.target != nil {
				addIdentity(block, flowWeight*t.Mass(a, b))
			} else {
				t.AddViscous(block, 2*flowWeight, a, b)
			}
		},
		AddFace: func(block []float64, f *fem.Face, a, b int) {
			if p.boundaries.ofFace(f).Kind == Control {
				addIdentity(block, massWeight*f.Mass(a, b))
			}
		},
	})
}

func addIdentity(block []float64, scale float64) {
	block[0], block[4], block[8] = block[0]+scale, block[4]+scale, block[8]+scale
}

// localForceCost returns the curvature of the objective, relative to the mass
// matrix, along the force at a node of this mass: its own cost, and that of the
// eddy that it drives.
func (p *Problem) localForceCost(mass float64) float64 {
	response := 0.05 * math.Cbrt(mass*mass) // about Mᵢᵢ/Aᵢᵢ
	if p.target != nil {
		return p.forceCost + response*response
	}
	return p.forceCost + 2*response
}

// forceInverse returns a Chebyshev iteration for the forces' mass matrix, weighted
// by a function of each node's mass; or nil without such a control.
func (p *Problem) forceInverse(degree int, weight func(mass float64) float64) krylov.Operator {
	if p.controls.region == nil {
		return nil
	}
	s, diagonal := p.space, p.y[0]
	for e, nodes := range s.Tets {
		if p.controls.inRegion[s.TetLabels[e]] {
			t := s.Tetrahedron(e)
			for a, n := range nodes {
				diagonal[4*n] += t.Mass(a, a)
			}
		}
	}
	s.Collect(diagonal)
	level := &forceMass{problem: p}
	var roots []float64
	for _, n := range p.controls.forceNodes {
		level.inverse = append(level.inverse, 1/diagonal[4*n])
		root := 1 / math.Sqrt(weight(diagonal[4*n]))
		roots = append(roots, root, root, root)
	}
	clear(diagonal)
	level.residual = level.NewVector()
	// The Jacobi-scaled P2 mass matrix of any tetrahedral mesh has its spectrum here.
	chebyshev, scaled := precond.NewChebyshev(level, degree, 0.25, 4.35), level.NewVector()
	return krylov.Func(func(dst, g []float64) {
		chebyshev.Solve(dst, floats.MulTo(scaled, roots, g))
		floats.Mul(dst, roots)
	})
}

// forceMass is the forces' mass matrix, matrix-free, as a [precond.Level].
type forceMass struct {
	problem           *Problem
	inverse, residual []float64
}

func (m *forceMass) Owned() int           { return 3 * len(m.inverse) }
func (m *forceMass) NewVector() []float64 { return make([]float64, m.Owned()) }

func (m *forceMass) Residual(r, x, b []float64) {
	c, y := &m.problem.controls, m.problem.y[0]
	for i, n := range c.forceNodes {
		setVelocity(c.force, n, [3]float64(x[3*i:]))
		setVelocity(y, n, [3]float64(b[3*i:]))
	}
	c.region.Apply(fem.Mass(y, -1, c.force))
	for i, n := range c.forceNodes {
		*(*[3]float64)(r[3*i:]) = velocityOf(y, n)
		setVelocity(y, n, [3]float64{})
	}
}

func (m *forceMass) Sweep(next, x, b []float64, p, q, w float64) {
	if x == nil {
		for i := range next {
			next[i] = w * m.inverse[i/3] * b[i]
		}
		return
	}
	if m.Residual(m.residual, x, b); q == 0 {
		clear(next)
	}
	for i, r := range m.residual {
		next[i] = p*x[i] + q*next[i] + w*m.inverse[i/3]*r
	}
}
