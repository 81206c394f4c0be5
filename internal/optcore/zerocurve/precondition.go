package zerocurve

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// leastMu is the least μ that the preconditioner is built for, since at 0 an active
// constraint has Σ = ∞. It was fitted on the sheet, where 1e-2 and 1e-4 do nearly as well.
const leastMu = 1e-3

// preconditioner is Algorithm 2. It solves (22), whose blocks (23) are here
//
//	W′ = ((1 − μ)·β + μ)·I,  A′ = (1 − μ)·A,  Λ′ = μ·I − (1 − μ)·Λ_g,
//	S′ = −(1 − μ)·S,  I″ = −(1 − μ)·I,  I′ = −μ·I,
//
// by eliminating v_s and v_λ, which leaves the matrix of (26):
//
//	B = W′ + A′ᵀΣ·A′,  Σ = (I″Λ′⁻¹S′ − I′)⁻¹.
//
// An equality is a row without a slack, so its Σ is 1/μ. The bounds' part of B
// is diagonal, and is added to W′.
type preconditioner struct {
	*Map
	rank int // k

	mu                  float64
	lambdaPrime, sPrime []float64
	sigma               []float64
	wPrime              []float64

	// The rest of A′ᵀΣ·A′ is approximated by V·T·Vᵀ, which is M·Γ·N* of (27) in the Lanczos basis.
	lanczos           krylov.Lanczos
	noise             []float64
	basis             [][]float64
	core              mat.Dense // (I + T·VᵀW′⁻¹V)⁻¹·T
	projection, terms []float64

	design, rows []float64
}

func newPreconditioner(m *Map, keys scaling.Keys, rank int) *preconditioner {
	p := &preconditioner{Map: m, rank: rank, lanczos: krylov.Lanczos{KeepBasis: true}}
	work.Allocate(m.blocks[0], &p.wPrime, &p.noise, &p.design)
	work.Allocate(m.blocks[1], &p.lambdaPrime, &p.sPrime)
	work.Allocate(m.blocks[2], &p.sigma, &p.rows)
	keys.Noise(p.noise, 0)
	return p
}

// update is lines 1 and 3, at the map's point, for 2k + 2 PDE solves. It takes
// wrong signs as zero, so that B is positive definite.
func (p *preconditioner) update() {
	comm := p.problem.Comm()
	defer comm.Enter("preconditioner set-up").Leave()
	mu := max(p.Mu, leastMu)
	p.mu = mu
	_, s, lambda := p.split(p.Q)
	for i := range p.equalities {
		p.sigma[i] = 1 / mu
	}
	for i := range s {
		row := p.equalities + i
		p.lambdaPrime[i] = mu - (1-mu)*min(lambda[row], 0)
		p.sPrime[i] = -(1 - mu) * max(s[i], 0)
		p.sigma[row] = 1 / (mu - (1-mu)*p.sPrime[i]/p.lambdaPrime[i])
	}
	beta := p.curvature()
	for j := range p.wPrime {
		p.wPrime[j] = (1-mu)*beta + mu
	}
	for k, b := range p.bounds {
		p.wPrime[b.index] += (1 - mu) * (1 - mu) * p.sigma[p.constraints+k]
	}
	p.lanczos.Run(comm, krylov.Func(p.condensed), nil, p.noise, p.rank)
	p.basis, _ = p.lanczos.Basis()
	p.factor()
}

// curvature returns β of (24), which the paper leaves open, as ‖W·z‖/‖z‖ for a random z.
func (p *preconditioner) curvature() float64 {
	comm := p.problem.Comm()
	p.record(p.design, p.problem.Hessian(p.design, p.noise))
	return vec.Norm(comm, p.design) / vec.Norm(comm, p.noise)
}

// condensed sets dst = A′ᵀΣ·A′·v, without the bounds.
func (p *preconditioner) condensed(dst, v []float64) {
	rows := p.rows[:p.constraints]
	p.record(rows, p.problem.Jacobian(rows, v))
	floats.Mul(rows, p.sigma[:p.constraints])
	floats.Scale((1-p.mu)*(1-p.mu), rows)
	p.record(dst, p.problem.JacobianT(dst, rows))
}

// factor sets the small matrix of the Sherman-Morrison formula (30).
func (p *preconditioner) factor() {
	k := len(p.basis)
	work.Allocate(k, &p.projection, &p.terms)
	if k == 0 {
		return
	}
	t, gram := mat.NewSymBandDense(k, min(1, k-1), nil), mat.NewDense(k, k, nil)
	diagonal, below := p.lanczos.Tridiagonal()
	for j, v := range p.basis {
		t.SetSymBand(j, j, diagonal[j])
		if j > 0 {
			t.SetSymBand(j-1, j, below[j-1])
		}
		floats.DivTo(p.design, v, p.wPrime)
		vec.Project(p.problem.Comm(), gram.RawRowView(j), p.basis, p.design)
	}
	var capacitance mat.Dense
	capacitance.Mul(t, gram)
	for j := range k {
		capacitance.Set(j, j, 1+capacitance.At(j, j))
	}
	p.core.Reset()
	_ = p.core.Solve(&capacitance, t) // its eigenvalues are at least 1; the error only warns of the condition
}

// Apply is lines 2, 4 and 5, for two PDE solves.
func (p *preconditioner) Apply(v, u []float64) {
	ux, us, uLambda := p.split(u)
	vx, vs, vLambda := p.split(v)
	weight := 1 - p.mu

	// v_λ = Σ·(−u_λ + I″Λ′⁻¹u_s) for now, and the right-hand side of (26) is u_x − A′ᵀv_λ.
	vec.Scale(vLambda, -1, uLambda)
	for i := range us {
		vLambda[p.equalities+i] -= weight * us[i] / p.lambdaPrime[i]
	}
	floats.Mul(vLambda, p.sigma)
	p.record(vx, p.problem.JacobianT(vx, vLambda[:p.constraints]))
	p.addBoundsT(vx, vLambda)
	vec.Sum(vx, 1, ux, -weight, vx)

	p.invert(vx)

	// (31): v_λ += Σ·A′·v_x, and v_s = Λ′⁻¹·(u_s − S′·v_g).
	p.record(p.rows, p.problem.Jacobian(p.rows[:p.constraints], vx))
	p.setBounds(p.rows, vx)
	floats.Mul(p.rows, p.sigma)
	vec.Axpy(vLambda, weight, p.rows)
	for i := range vs {
		vs[i] = (us[i] - p.sPrime[i]*vLambda[p.equalities+i]) / p.lambdaPrime[i]
	}
}

// invert multiplies x by B⁻¹ ≈ W′⁻¹ − W′⁻¹V·(I + T·VᵀW′⁻¹V)⁻¹·T·VᵀW′⁻¹, which is (30).
func (p *preconditioner) invert(x []float64) {
	floats.DivTo(p.design, x, p.wPrime)
	vec.Project(p.problem.Comm(), p.projection, p.basis, p.design)
	for i := range p.terms {
		p.terms[i] = floats.Dot(p.core.RawRowView(i), p.projection)
	}
	vec.Combine(x, -1, p.terms, p.basis)
	floats.Div(x, p.wPrime)
}
