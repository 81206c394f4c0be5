package zerocurve

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// The paper gives no single value for any of these. They are those of its authors' code for the quadratic program.
const (
	correctorTolerance  = 0.1       // εₖ of (14)
	maxCorrectors       = 3         // for one μ > 0
	maxLastCorrectors   = 15        // at μ = 0
	krylovTolerance     = 1e-4      // of (11) and (15)
	leastFall, mostFall = 5e-4, 0.9 // dμ_min and dμ_max
	negligibleMu        = 1e-7      // ε of line 2
	toBoundary          = 0.995     // the fraction to the boundary
)

// onBoundary is the part of μ within which a slack or a multiplier may change its
// sign without limiting the predictor. One that line 10 has set to zero would allow no step at all.
const onBoundary = 0.01

// Parameters are those of Algorithms 1 and 2 that depend on the problem.
type Parameters struct {
	Linear
	// FirstStep, Distance and Angle are α₀, δ₀ and φ₀.
	FirstStep, Distance, Angle float64
}

// Tracker is Algorithm 1. Those of its methods that return a bool report whether the run goes on.
type Tracker struct {
	*Map
	run        *driver.Reduction
	comm       *dist.Comm
	parameters Parameters
	solver     *Solver
	status     opt.Status // why to stop, or ""
	failure    error      // the cause, if that is an error of the problem

	alpha                float64 // α
	tangent, lastTangent tangent
	rhs, step            []float64
	from                 []float64 // q before a step
	predicted            []float64 // q′
}

// tangent is the unit vector t of (12).
type tangent struct {
	q  []float64
	mu float64
}

// NewTracker starts a curve at the run's design. Not collective.
func NewTracker(run *driver.Reduction, p Parameters) *Tracker {
	m := newMap(run.Reduced)
	t := &Tracker{
		Map: m, run: run, comm: run.Reduced.Comm(), parameters: p,
		solver: NewSolver(m, run.Gauge.Designs, p.Linear), alpha: p.FirstStep,
	}
	work.Allocate(len(m.Q), &t.tangent.q, &t.lastTangent.q, &t.rhs, &t.step, &t.from, &t.predicted)
	return t
}

// Follow goes along the curve until the run has a status, or with the status ""
// until it has corrected a point whose μ is below the given one. Call it once.
func (t *Tracker) Follow(below float64) (opt.Status, error) {
	if t.survives(t.evaluate()) && t.check() && t.findTangent() {
		for t.predict() && t.correct() && t.Mu >= below && t.findTangent() {
			t.adaptStep()
		}
	}
	return t.status, t.failure
}

// findTangent is lines 1 and 11: t = τ/‖τ‖ for τ = ((∂H/∂q)⁻¹·∂H/∂μ, −1).
func (t *Tracker) findTangent() bool {
	t.tangent, t.lastTangent = t.lastTangent, t.tangent
	t.Slope(t.rhs)
	if !t.solve(t.tangent.q) {
		return false
	}
	norm := math.Hypot(vec.Norm(t.comm, t.tangent.q), 1)
	vec.Scale(t.tangent.q, 1/norm, t.tangent.q)
	t.tangent.mu = -1 / norm
	return true
}

// adaptStep is lines 12 and 13: α ← α/ζ for ζ = max(√(δ/δ₀), φ/φ₀), where δ is
// the length of the correction and φ the angle between the last two tangents.
func (t *Tracker) adaptStep() {
	vec.Sum(t.step, 1, t.Q, -1, t.predicted)
	delta := vec.Norm(t.comm, t.step)
	cosine := vec.Dot(t.comm, t.tangent.q, t.lastTangent.q) + t.tangent.mu*t.lastTangent.mu
	phi := math.Acos(min(max(cosine, -1), 1))
	t.alpha /= max(math.Sqrt(delta/t.parameters.Distance), phi/t.parameters.Angle)
}

// predict is lines 13 to 15, 3 and 4: (q′, μ) = (q, μ) + α·t for α = min(α_μ, α_s, α_λ).
func (t *Tracker) predict() bool {
	rate := -t.tangent.mu
	fall := min(max(t.alpha*rate, leastFall), mostFall, t.Mu)
	t.alpha = t.move(min(fall/rate, t.stepToBoundary()), func(alpha float64) {
		vec.Axpy(t.Q, alpha, t.tangent.q)
		t.clipSigns()
	})
	t.Mu -= t.alpha * rate
	if t.Mu < negligibleMu {
		t.Mu = 0
	}
	copy(t.predicted, t.Q)
	return t.status == "" && t.check()
}

// stepToBoundary returns min(α_s, α_λ), which keep s ≥ 0 and λ_g ≤ 0 along the tangent.
func (t *Tracker) stepToBoundary() float64 {
	_, s, lambda := t.split(t.Q)
	_, ds, dLambda := t.split(t.tangent.q)
	shortest, alpha := onBoundary*t.Mu/-t.tangent.mu, math.Inf(1)
	limit := func(room, approach float64) {
		if approach > 0 && room > shortest*approach {
			alpha = min(alpha, toBoundary*room/approach)
		}
	}
	for i := range s {
		limit(s[i], -ds[i])
		limit(-lambda[t.equalities+i], dLambda[t.equalities+i])
	}
	return t.comm.Reduce(dist.Min, alpha)
}

// correct is lines 5 to 10: Newton's steps ∂H/∂q·Δq = −H, which is (15), until ‖H‖
// has fallen as (14) asks. At μ = 0 only the test of convergence is enough.
func (t *Tracker) correct() bool {
	t.Value(t.rhs)
	target, steps := correctorTolerance*vec.Norm(t.comm, t.rhs), maxCorrectors
	if t.Mu == 0 {
		target, steps = 0, maxLastCorrectors
	}
	newton := func(length float64) { vec.Axpy(t.Q, -length, t.step) }
	for range steps {
		if !t.solve(t.step) || t.move(1, newton) == 0 || !t.check() {
			return false
		}
		t.Value(t.rhs)
		if vec.Norm(t.comm, t.rhs) <= target {
			break
		}
	}
	if t.Mu == 0 {
		t.status = opt.Stalled
		return false
	}
	return !t.clipSigns() || t.survives(t.evaluate())
}

// solve sets v ≈ (∂H/∂q)⁻¹·rhs.
func (t *Tracker) solve(v []float64) bool {
	_, err := t.solver.Solve(v, t.rhs, krylovTolerance, func(_ int, residual float64) bool {
		t.problem.Counts().KrylovIterations++
		t.status = t.run.Inside(residual)
		return t.status != ""
	})
	return t.survives(err)
}

// move changes q by a step, which it halves until the problem is defined at its
// end. It returns the length taken, or 0 if the run has stalled.
func (t *Tracker) move(length float64, step func(length float64)) float64 {
	const leastPart = 1e-12
	copy(t.from, t.Q)
	length = linesearch.Backtrack(length, leastPart*length, func(length float64) (float64, float64) {
		copy(t.Q, t.from)
		step(length)
		if t.evaluate() != nil {
			return linesearch.Refused, 0
		}
		return linesearch.Accepted, 0
	})
	if length == 0 {
		t.status = opt.Stalled
		return 0
	}
	t.problem.Accept()
	t.problem.Counts().Iterations++
	return length
}

// check gives the point to the common test of convergence.
func (t *Tracker) check() bool {
	_, _, lambda := t.split(t.Q)
	copy(t.run.Multipliers, lambda[:t.constraints])
	t.status = t.run.Check(t.gradient)
	return t.status == ""
}

// survives ends the run if there is an error.
func (t *Tracker) survives(err error) bool {
	if err != nil {
		t.status, t.failure = opt.Failed, err
	}
	return t.status == ""
}
