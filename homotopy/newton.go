package homotopy

import (
	"math"

	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// accuracy is the relative residual of a linear solve. The directions along the
// constraints hardly show in the residual, and a looser solve leaves them behind.
const accuracy = 3e-3

// newtonSystem is the linearised map. With slacks and multipliers eliminated it
// reads K·Δx = b, where K = W + E + JᵀD·J stands for the Hessian of the merit function.
//
// Lanczos reduces K to a tridiagonal T. If that is indefinite, the same basis
// gives the damped step (K + δ·P)⁻¹·b, where P is the preconditioner.
type newtonSystem struct {
	*tracker
	diagonal []float64 // E
	damping  float64   // δ, which fades from one step to the next
	convex   bool      // the last solve had no need to raise it

	lanczos  krylov.Lanczos
	gmres    krylov.GMRES
	norm     float64   // of b, in P⁻¹
	y, ratio []float64 // the step's coefficients, and the factor of T + δ·I
}

func newNewtonSystem(t *tracker) *newtonSystem {
	return &newtonSystem{
		tracker: t, diagonal: make([]float64, len(t.step)),
		lanczos: krylov.Lanczos{KeepBasis: true},
		gmres:   krylov.GMRES{Flexible: true, Restart: t.settings.MaxKrylovIterations},
	}
}

// assemble sets E, b and the preconditioner at the accepted point.
func (k *newtonSystem) assemble() {
	// D magnifies the errors of J·v.
	tolerance := 1e-6
	if k.run.Constrained() {
		tolerance *= k.epsilon
	}
	k.problem.ProductTolerance = max(tolerance, k.run.SolveTolerance)

	c := k.constraints
	c.condense()
	for i, mu := range k.run.Multipliers {
		k.product[i] = c.estimate[i] - c.shift(i) + mu
	}
	k.try(func() error { return k.problem.JacobianT(k.rhs, k.product) })
	for i, x := range k.problem.Design() {
		k.diagonal[i] = k.theta * k.scales.metric[i]
		k.rhs[i] -= k.gradient[i] + k.diagonal[i]*(x-k.anchor[i])
	}
	k.bounds.addWeights(k.diagonal)
	k.bounds.addForces(k.rhs)
	k.scales.freeze(k.rhs)
	k.preconditioner.update(k.diagonal)
}

// Apply sets dst = K·v, for two PDE solves.
func (k *newtonSystem) Apply(dst, v []float64) {
	k.try(func() error { return k.problem.HessianFused(dst, k.product, v, k.constraints.weigh) })
	for i, e := range k.diagonal {
		dst[i] += e * v[i]
	}
	k.scales.freeze(dst)
}

// solve sets the tracker's step.
func (k *newtonSystem) solve() {
	defer k.comm.Enter("Newton system").Leave()
	k.convex = true
	if !k.settings.FGMRES || !k.solveByGMRES() {
		k.solveByLanczos()
	}
}

// monitor counts an iteration, and returns true if the solve must stop.
func (k *newtonSystem) monitor(_ int, residual float64) bool {
	if k.halt == "" {
		k.problem.Counts().KrylovIterations++
		k.halt = k.run.Inside(residual * k.stage.residual)
	}
	return k.halt != ""
}

func (k *newtonSystem) iterationLimit() int {
	return min(k.settings.MaxKrylovIterations, k.problem.Full().Global().Designs)
}

// solveByGMRES reports whether the step descends.
func (k *newtonSystem) solveByGMRES() bool {
	k.gmres.Solve(k.comm, k.step, k, k.preconditioner, k.rhs, krylov.Settings{
		Tolerance: accuracy, MaxIterations: k.iterationLimit(), Unverified: true, Monitor: k.monitor,
	})
	return vec.Dot(k.comm, k.step, k.rhs) > 0
}

func (k *newtonSystem) solveByLanczos() {
	k.norm, k.y = k.lanczos.Start(k.comm, k, k.preconditioner, k.rhs), k.y[:0]
	for beta := k.norm; beta > 0 && len(k.y) < k.iterationLimit(); {
		beta = k.lanczos.Step()
		if !k.solveTridiagonal(k.damping / 1.1) {
			least, _ := k.lanczos.Extremes()
			k.damping, k.convex = max(-1.5*least, 2*k.damping, 1e-14), false
		}
		k.solveTridiagonal(k.damping)
		residual := 1.0
		if n := len(k.y); n > 0 {
			residual = beta * math.Abs(k.y[n-1]) / k.norm
		}
		if k.monitor(len(k.y), residual) || residual <= accuracy {
			break
		}
	}
	_, basis := k.lanczos.Basis()
	clear(k.step)
	vec.Combine(k.step, 1, k.y, basis)
	k.comm.AddFlops(2 * len(basis) * len(k.step))
}

// solveTridiagonal sets y = (T + δ·I)⁻¹·‖b‖·e₁, and reports whether that matrix is positive definite.
func (k *newtonSystem) solveTridiagonal(damping float64) bool {
	diagonal, below := k.lanczos.Tridiagonal()
	k.y, k.ratio = k.y[:0], k.ratio[:0]
	carried, taken, definite := k.norm, 0.0, true
	for i, alpha := range diagonal {
		pivot := alpha + damping - taken
		definite = definite && pivot > 0
		k.y = append(k.y, carried/pivot)
		if i < len(below) {
			k.ratio = append(k.ratio, below[i]/pivot)
			carried, taken = -below[i]*k.y[i], below[i]*k.ratio[i]
		}
	}
	for i := len(k.y) - 2; i >= 0; i-- {
		k.y[i] -= k.ratio[i] * k.y[i+1]
	}
	return definite
}
