package homotopy

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// preconditioner approximates the condensed matrix K = W + E + GᵀG, where the
// diagonal E comes from the anchor and the bounds, and G = D^½·J from equalities
// and inequalities alike. With orthonormal Lanczos vectors Q for G·Gᵀ,
//
//	GᵀG = U·Uᵀ + Gᵀ(I − Q·Qᵀ)G,  U = GᵀQ.
//
// The first term is kept and inverted by the Sherman-Morrison-Woodbury formula.
// Of the second, random products estimate the diagonal. Thus a few dense
// constraints and thousands of local ones are both covered.
type preconditioner struct {
	*tracker
	*scaling.Probes
	shape    []float64 // the diagonal of the problem's own approximation of W, or of the metric
	size     float64   // W ≈ size times that
	diagonal []float64 // E, and the rest of GᵀG

	lanczos      krylov.Lanczos
	u, baseU     work.List // U, and the base applied to it
	capacitance  mat.Cholesky
	coefficients *mat.VecDense

	d, e []float64 // designs
	w, q []float64 // constraints
}

func newPreconditioner(t *tracker) *preconditioner {
	p := &preconditioner{tracker: t, Probes: t.run.Gauge.Probes, lanczos: krylov.Lanczos{KeepBasis: true}}
	work.Allocate(len(t.step), &p.shape, &p.diagonal, &p.d, &p.e)
	work.Allocate(len(t.product), &p.w, &p.q)
	if p.Preconditioned {
		floats.DivTo(p.shape, work.Filled(len(p.shape), 1), p.InverseDiagonal())
	} else {
		copy(p.shape, t.scales.metric)
	}
	return p
}

// update fits the preconditioner to the present point, given E.
func (p *preconditioner) update(diagonal []float64) {
	if p.settings.Unpreconditioned {
		return
	}
	defer p.comm.Enter("preconditioner set-up").Leave()
	copy(p.diagonal, diagonal)
	p.fitSize()
	p.u, p.baseU = p.u[:0], p.baseU[:0]
	if m := p.problem.Full().Global().Constraints(); m <= 2*p.settings.Rank+scaling.Samples {
		p.takeAllRows(m) // no dearer than the approximation
	} else {
		p.takeLeadingRows()
		p.addRest()
	}
	p.factor()
}

// fitSize measures W along a random direction.
func (p *preconditioner) fitSize() {
	p.Designs.Signs(p.d, 0)
	for i, shape := range p.shape {
		p.d[i] /= math.Sqrt(shape)
	}
	p.scales.freeze(p.d)
	p.try(func() error { return p.problem.Hessian(p.e, p.d) })
	for i, shape := range p.shape {
		p.e[i] /= math.Sqrt(shape)
	}
	p.scales.freeze(p.e)
	p.size = vec.Norm(p.comm, p.e) / math.Sqrt(float64(max(p.problem.Full().Global().Designs, 1)))
}

// transposed sets dst = Gᵀq.
func (p *preconditioner) transposed(dst, q []float64) {
	for i, d := range p.constraints.weight {
		p.w[i] = math.Sqrt(d) * q[i]
	}
	p.try(func() error { return p.problem.JacobianT(dst, p.w) })
}

// takeRow appends Gᵀq to U, and returns it.
func (p *preconditioner) takeRow(q []float64) []float64 {
	u := p.u.Next(len(p.d))
	p.transposed(u, q)
	return u
}

func (p *preconditioner) takeAllRows(m int) {
	first := int(vec.NewLayout(p.comm, len(p.q)).First())
	for k := range m {
		clear(p.q)
		if i := k - first; 0 <= i && i < len(p.q) {
			p.q[i] = 1
		}
		p.takeRow(p.q)
	}
}

// takeLeadingRows runs Lanczos on G·(W + E)⁻¹·Gᵀ, whose products yield U on the way.
func (p *preconditioner) takeLeadingRows() {
	p.Constraints.Signs(p.q, scaling.Samples)
	p.lanczos.Run(p.comm, krylov.Func(func(dst, q []float64) {
		p.applyBase(p.e, p.takeRow(q))
		p.try(func() error { return p.problem.Jacobian(dst, p.e) })
		for i, d := range p.constraints.weight {
			dst[i] *= math.Sqrt(d)
		}
	}), nil, p.q, p.settings.Rank)
}

// addRest adds the mean of (Gᵀξ)² over random ξ orthogonal to Q.
func (p *preconditioner) addRest() {
	basis, _ := p.lanczos.Basis()
	along := make([]float64, len(basis))
	clear(p.e)
	for k := range scaling.Samples {
		p.Constraints.Signs(p.q, k)
		vec.Project(p.comm, along, basis, p.q)
		vec.Combine(p.q, -1, along, basis)
		p.transposed(p.d, p.q)
		for i, v := range p.d {
			p.e[i] = math.Hypot(p.e[i], v/math.Sqrt(scaling.Samples*cmp.Or(p.shape[i], math.Inf(1)))) // a fixed variable has no shape
		}
	}
	scaling.Pool(p.comm, p.e)
	for i, length := range p.e {
		p.diagonal[i] += p.shape[i] * length * length
	}
}

// factor decomposes I + Uᵀ·base·U. A little more on the diagonal keeps the
// Woodbury formula from cancelling all its digits, and positive definite.
func (p *preconditioner) factor() {
	if len(p.u) == 0 {
		return
	}
	small, column := mat.NewSymDense(len(p.u), nil), make([]float64, len(p.u))
	for j, u := range p.u {
		p.applyBase(p.baseU.Next(len(u)), u)
		vec.Project(p.comm, column, p.u[:j+1], p.baseU[j])
		column[j] += 1 + 1e-11*column[j]
		for i, v := range column[:j+1] {
			small.SetSym(i, j, v)
		}
	}
	p.coefficients = mat.NewVecDense(len(p.u), column)
	if !p.capacitance.Factorize(small) {
		p.u = p.u[:0]
	}
}

// applyBase approximates the inverse of W plus the diagonal. The problem's own
// inverse serves each variable to the degree that W outweighs the diagonal there.
func (p *preconditioner) applyBase(dst, x []float64) {
	if !p.Preconditioned || p.size == 0 {
		for i, v := range x {
			dst[i] = v / (p.size*p.shape[i] + p.diagonal[i])
		}
		p.scales.freeze(dst)
		return
	}
	for i, v := range x {
		p.d[i] = p.share(i) * v / p.size
	}
	p.scales.freeze(p.d)
	p.problem.PreconditionDesign(dst, p.d)
	for i, v := range x {
		share := p.share(i)
		dst[i] = share*dst[i] + (1-share)*v/(p.size*p.shape[i]+p.diagonal[i])
	}
	p.scales.freeze(dst)
}

func (p *preconditioner) share(i int) float64 {
	own := p.size * p.shape[i]
	return own / (own + p.diagonal[i])
}

// Apply sets dst ≈ K⁻¹·x.
func (p *preconditioner) Apply(dst, x []float64) {
	if p.settings.Unpreconditioned {
		for i, unit := range p.scales.design {
			dst[i] = x[i] * unit * unit / p.scales.objective
		}
		return
	}
	p.applyBase(dst, x)
	if len(p.u) == 0 {
		return
	}
	y := p.coefficients.RawVector().Data
	vec.Project(p.comm, y, p.u, dst)
	_ = p.capacitance.SolveVecTo(p.coefficients, p.coefficients) // the error only warns of the condition
	vec.Combine(dst, -1, y, p.baseU)
	p.comm.AddFlops(2 * len(p.u) * len(x))
}
