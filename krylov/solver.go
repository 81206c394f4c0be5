package krylov

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// Solver is a Krylov method with its workspace. The zero value of each method
// works, and allocates nothing once it has solved a system of the same size.
type Solver interface {
	// Solve sets x ≈ A⁻¹·b. The preconditioner m approximates A⁻¹, and may be
	// nil. x and b do not overlap. Collective.
	Solve(c *dist.Comm, x []float64, a, m Operator, b []float64, s Settings) Result
	// Update makes x the current iterate. Only a monitor needs it. Collective.
	Update()
}

// Settings controls one solve. The zero value works.
type Settings struct {
	// Tolerance bounds ‖b − A·x‖₂/‖b‖₂ at convergence. The default is 1e-8.
	Tolerance float64
	// MaxIterations limits the iterations over all restarts. The default is 10,000.
	MaxIterations int
	// Guess starts from the x that is passed in, and not from zero.
	Guess bool
	// Unverified trusts the recurrence, and saves the product that recomputes the
	// residual at the end. It suits inner solves whose caller checks the outcome.
	Unverified bool
	// Monitor is called after each iteration with the estimated relative residual.
	// It returns true to stop the solve, and must do so on all ranks at once.
	Monitor func(iteration int, residual float64) (stop bool)
}

// Status says why a solve ended.
type Status string

// The statuses.
const (
	Converged         Status = "converged"
	IterationLimit    Status = "iteration-limit"
	Stopped           Status = "stopped"            // by the monitor
	Stalled           Status = "stalled"            // restarts no longer lower the residual
	Breakdown         Status = "breakdown"          // a value is not finite, or m lacks a required definiteness
	NegativeCurvature Status = "negative-curvature" // CG met a direction p with pᵀAp ≤ 0
)

// restart is the outcome of a cycle that asks for another.
const restart Status = ""

// Result describes a solve.
type Result struct {
	Status     Status
	Iterations int
	// Residual is ‖b − A·x‖₂/‖b‖₂, recomputed from x unless the solve was unverified.
	Residual float64
}

// Converged reports whether the tolerance was met.
func (r Result) Converged() bool { return r.Status == Converged }

// A method improves x in cycles, each of which starts from a true residual.
type method interface {
	cycle() Status
	// residual returns the place where the next cycle expects that.
	residual() []float64
}

// system is the solve in progress, and the restart logic that all methods share.
type system struct {
	settings Settings
	comm     *dist.Comm
	a, m     Operator
	x, b     []float64

	scale      float64 // ‖b‖
	target     float64 // Tolerance·‖b‖
	norm       float64 // of the residual: true when a cycle starts, then estimated
	iterations int
}

func newSystem(c *dist.Comm, x []float64, a, m Operator, b []float64, s Settings) system {
	if s.Tolerance <= 0 {
		s.Tolerance = 1e-8
	}
	if s.MaxIterations <= 0 {
		s.MaxIterations = 10000
	}
	return system{settings: s, comm: c, a: a, m: m, x: x, b: b}
}

// solve runs cycles until the true residual is small enough.
func (s *system) solve(method method) Result {
	s.scale = vec.Norm(s.comm, s.b)
	s.target = s.settings.Tolerance * s.scale
	if s.scale == 0 {
		clear(s.x)
		return Result{Status: Converged}
	}
	if s.settings.Guess {
		s.recompute(method.residual())
	} else {
		clear(s.x)
		copy(method.residual(), s.b)
		s.norm = s.scale
	}
	const patience = 9 // cycles in a row without progress
	status, best, idle := restart, s.norm, 0
	for {
		if status = s.verdict(status, idle >= patience); status != restart {
			return Result{Status: status, Iterations: s.iterations, Residual: s.norm / s.scale}
		}
		if status = method.cycle(); status == restart || !s.settings.Unverified {
			s.recompute(method.residual())
		}
		progress, cost := 0.999, 1
		if status == Converged {
			progress, cost = 0.5, 3 // the recurrence drifted: rounding errors may bar the way
		}
		if idle += cost; s.norm < progress*best {
			best, idle = s.norm, 0
		}
	}
}

// verdict turns the outcome of a cycle into that of the solve, or asks for a restart.
func (s *system) verdict(cycle Status, stalled bool) Status {
	switch {
	case !finite(s.norm):
		return Breakdown
	case s.norm <= s.target:
		return Converged
	case cycle != Converged && cycle != restart:
		return cycle
	case s.iterations >= s.settings.MaxIterations:
		return IterationLimit
	case stalled:
		return Stalled
	}
	return restart
}

// recompute sets r = b − A·x and takes its norm.
func (s *system) recompute(r []float64) {
	s.a.Apply(r, s.x)
	b, sum := s.b[:len(r)], 0.0
	for i := range r {
		v := b[i] - r[i]
		r[i] = v
		sum += v * v
	}
	s.comm.AddFlops(3 * len(r))
	s.norm = math.Sqrt(s.comm.Reduce(dist.Sum, sum))
}

// step records an iteration that reached this residual norm, and reports whether the cycle ends.
func (s *system) step(norm float64) (status Status, end bool) {
	s.iterations++
	s.norm = norm
	switch {
	case !finite(norm):
		return Breakdown, true
	case s.settings.Monitor != nil && s.settings.Monitor(s.iterations, norm/s.scale):
		return Stopped, true
	case norm <= s.target:
		return Converged, true
	case s.iterations >= s.settings.MaxIterations:
		return IterationLimit, true
	}
	return restart, false
}

// precondition applies m, or the identity if m is nil.
func precondition(m Operator, dst, x []float64) {
	if m == nil {
		copy(dst, x)
		return
	}
	m.Apply(dst, x)
}

// reserve gives each vector the length n. None is left nil.
func reserve(n int, vectors ...*[]float64) {
	for _, v := range vectors {
		if *v == nil || cap(*v) < n {
			*v = make([]float64, n)
		}
		*v = (*v)[:n]
	}
}

func finite(v float64) bool { return v-v == 0 }
