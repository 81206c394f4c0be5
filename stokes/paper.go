package stokes

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// newPaperPreconditioner returns one of the preconditioners of Biros and Ghattas
// (2005), section 4.2, for the Stokes matrix
//
//	⎡V  Bᵀ⎤
//	⎣B  0 ⎦.
//
// Each replaces V⁻¹ by Ṽ⁻¹, block Jacobi with ILU(0) on every rank, and is symmetric.
func newPaperPreconditioner(p *Problem, kind Preconditioner) symmetricInverse {
	s := p.space
	free := s.Number(func(node int32) bool { return int(node) < s.Free })
	viscous := p.free.Restrict(precond.NewBlockJacobi(s.Assemble(p.frames.Assembly(s, fem.Assembly{
		Rows: free, Cols: free, Shape: vector,
		Add: func(block []float64, t *fem.Cell, a, b int) { t.AddViscous(block, 1, a, b) },
	}))))
	// Half the mass matrix has the scale of B·V⁻¹·Bᵀ, since ν = 1.
	mass := s.Assemble(fem.Assembly{
		Rows: p.pressure, Cols: p.pressure, Linear: true, Shape: scalar,
		Add: func(block []float64, t *fem.Cell, a, b int) { block[0] += t.LinearMass(a, b) / 2 },
	})
	if kind == BlockJacobi {
		return blockDiagonal(p, viscous, precond.NewBlockJacobi(mass))
	}
	steps := 3
	if kind == Schur7 {
		steps = 7
	}
	return newSchurFactors(p, free, viscous, mass, steps).solve
}

// blockDiagonal is the paper's (4.4).
func blockDiagonal(p *Problem, viscous, mass krylov.Operator) symmetricInverse {
	return func(dst, r []float64) {
		defer p.comm.Enter("flow preconditioner").Leave()
		force, source := p.split(r)
		velocity, pressure := p.split(dst)
		viscous.Apply(velocity, force)
		mass.Apply(pressure, source)
	}
}

// schurFactors is the paper's (4.5):
//
//	⎡I  −Ṽ⁻¹Bᵀ⎤ ⎡Ṽ⁻¹   0  ⎤ ⎡  I     0⎤
//	⎣0     I  ⎦ ⎣ 0   −S̃⁻¹⎦ ⎣−B·Ṽ⁻¹  I⎦,
//
// where S̃⁻¹ is some two-step iterations on B·Ṽ⁻¹·Bᵀ. They are scaled by the
// diagonal of the pressure's mass matrix, which matters only on graded meshes.
type schurFactors struct {
	problem                 *Problem
	viscous, complement     krylov.Operator
	divergence, gradient    *sparse.Packed[float64] // on three components a node
	triples                 []float64
	force, velocity, source []float64
}

func newSchurFactors(p *Problem, free *fem.Numbering, viscous krylov.Operator, mass *sparse.Matrix, steps int) *schurFactors {
	// The least eigenvalue is left rough on purpose: so few iterations cannot reach it.
	const lanczosSteps, margin = 10, 1.1
	b := p.space.Assemble(fem.Assembly{Rows: p.pressure, Cols: free, Shape: sparse.Shape{Rows: 1, Cols: 3}, Add: p.addDivergence})
	velocities, pressures := p.free.Size(), p.space.OwnedVertices
	f := &schurFactors{
		problem: p, viscous: viscous, triples: make([]float64, 3*p.space.Free),
		divergence: sparse.Pack[float64](b, sparse.Packing{}), gradient: sparse.Pack[float64](b.Transpose(), sparse.Packing{}),
		force: make([]float64, velocities), velocity: make([]float64, velocities), source: make([]float64, pressures),
	}
	complement := krylov.Func(func(dst, pressure []float64) {
		f.gradient.Apply(f.triples, pressure)
		p.free.FromTriples(f.force, f.triples)
		viscous.Apply(f.velocity, f.force)
		p.free.ToTriples(f.triples, f.velocity)
		f.divergence.Apply(dst, f.triples)
	})
	jacobi := precond.AsOperator(precond.NewChebyshev(precond.NewMatrixLevel[float64](mass), 1, 1, 1))
	p.pressure.Layout.FillNoise(f.source, 1)
	least, greatest := krylov.Extremes(p.comm, complement, jacobi, f.source, lanczosSteps)
	if !(greatest > 0) {
		greatest = 1 // no velocity is free
	}
	// An enclosed flow's constant pressure has the eigenvalue zero.
	f.complement = precond.NewTwoStep(complement, jacobi, pressures, steps, max(least, greatest/1000), margin*greatest)
	return f
}

// addDivergence adds −∫λₐ∇φ_b. Both factors are linear, and ∫λₐλₖ is known.
func (p *Problem) addDivergence(block []float64, t *fem.Cell, a, b int) {
	for k := range p.shape.Corners {
		for d, g := range t.BasisGradient(b, k) {
			block[d] -= t.LinearMass(a, k) * g
		}
	}
}

func (f *schurFactors) solve(dst, r []float64) {
	p := f.problem
	defer p.comm.Enter("flow preconditioner").Leave()
	force, source := p.split(r)
	velocity, pressure := p.split(dst)
	f.viscous.Apply(velocity, force)
	p.free.ToTriples(f.triples, velocity)
	f.divergence.MulAdd(f.source, source, -1, f.triples)
	f.complement.Apply(pressure, f.source)
	vec.Scale(pressure, -1, pressure)
	p.free.ToTriples(f.triples, force)
	f.gradient.MulAdd(f.triples, f.triples, -1, pressure)
	p.free.FromTriples(f.force, f.triples)
	f.viscous.Apply(velocity, f.force)
}
