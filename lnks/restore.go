package lnks

import (
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// restorer takes a point back near the PDE's solution for its design, by a few rough steps of Newton's method.
type restorer struct {
	*solver
	gmres *krylov.GMRES
	rough krylov.Settings
}

func newRestorer(s *solver) restorer {
	const tolerance, mostIterations = 0.1, 100
	return restorer{s, &krylov.GMRES{Restart: mostIterations, Compact: true}, krylov.Settings{
		Tolerance: tolerance, MaxIterations: mostIterations, Unverified: true,
		Monitor: func(int, float64) bool { return s.run.Cancelled() },
	}}
}

// restore corrects the state of a point, which must be current, until its error is small beside some size. It reports whether it got there.
func (r restorer) restore(p *point, size float64, mostCorrections int) bool {
	defer r.comm.Enter("state solve").Leave()
	const smallError = 0.05
	residual, correction := r.adjointOf(p.residual), r.design.approximate().u
	jacobian := krylov.Func(func(dst, du []float64) { r.full.Jacobian(dst, du, nil) })
	for range mostCorrections {
		before := vec.Norm(r.comm, residual)
		if before <= r.target() {
			return true
		}
		r.full.Counts.LinearisedSolves++
		r.gmres.Solve(r.comm, correction, jacobian, krylov.Func(r.full.Precondition), residual, r.rough)
		contraction, moved := r.correct(p, correction, before)
		if !moved || contraction*vec.Norm(r.comm, correction) <= smallError*size {
			return moved
		}
	}
	return false
}

// correct adds a correction to the state, or half of it, and returns by what that has multiplied ‖R‖. It reports false if neither helps.
func (r restorer) correct(p *point, correction []float64, before float64) (contraction float64, helps bool) {
	const leastContraction = 0.8
	state, _, _ := r.split(p.z)
	for _, share := range []float64{1, -0.5} {
		vec.Axpy(state, share, correction)
		if r.moveTo(p) {
			if contraction = vec.Norm(r.comm, r.adjointOf(p.residual)) / before; contraction <= leastContraction {
				return contraction, true
			}
		}
	}
	vec.Axpy(state, -0.5, correction)
	r.moveTo(p)
	return 1, false
}
