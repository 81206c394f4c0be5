package mad

import (
	"errors"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// solver runs the multisecant iteration for as long as it makes progress. Before
// it, and whenever it fails, a few steps of descent on the augmented Lagrangian
// lead towards a minimiser and measure the curvature that α is chosen by.
type solver struct {
	*space
	call     *driver.Reduction
	settings Settings
	fast     *multisecant
	safe     *descent

	alpha float64 // the step along −P⁻¹·g
	rho   float64 // the step of the multipliers along D·c, and the penalty

	raisesAllowed int // of the penalty in a row, before the constraints are restored
	first         outset

	here, trial, step, saved sample
	changes                  window // of the samples
	held                     []bool // the design variables that a bound holds
}

// outset is where the iteration began, and how.
type outset struct {
	x                       []float64
	alpha, rho, feasibility float64
	returns                 int
}

// The names in an iterate's Memory.
const (
	alphaKey = "mad-alpha"
	rhoKey   = "mad-rho"
	safeKey  = "mad-descent-iterations"
)

func newSolver(run *driver.Reduction, settings Settings) *solver {
	nested := driver.NewNested(run.Reduced)
	s := &solver{call: run, settings: settings, raisesAllowed: 6, space: newSpace(run.Reduced, nested != nil)}
	s.here, s.trial, s.step, s.saved = s.newSample(), s.newSample(), s.newSample(), s.newSample()
	s.changes, s.held = window{length: s.sampleLength(), limit: settings.Secants}, make([]bool, s.n)
	s.fast, s.safe = newMultisecant(s, nested), newDescent(s)
	return s
}

// stop ends the iteration with a status.
type stop opt.Status

func (s stop) Error() string { return string(s) }

func (s *solver) minimize() (opt.Result, error) {
	for {
		err := s.solve()
		if err == nil {
			continue
		}
		end, ok := errors.AsType[stop](err)
		if !ok {
			return s.call.Fail(err)
		}
		if status := opt.Status(end); !s.tighten(status) {
			return s.call.Conclude(status, "")
		}
	}
}

// tighten makes loose solves accurate once they have done what they can.
func (s *solver) tighten(status opt.Status) bool {
	r, accurate := s.r, s.call.SolveTolerance
	if max(r.StateTolerance, r.AdjointTolerance) <= accurate || status != opt.Converged && status != opt.Stalled {
		return false
	}
	r.StateTolerance, r.AdjointTolerance = accurate, accurate
	if r.Revert(); r.MoveTo(r.Design()) != nil {
		return false
	}
	r.Accept()
	return true
}

// solve alternates the two iterations. It returns a [stop] or another error, or nil to be called again.
func (s *solver) solve() error {
	if err := s.begin(); err != nil {
		return err
	}
	// After each failure in a row, the multisecant iteration sits out twice as many turns.
	pause, wait, fruitless := 0, 0, 0
	for fruitless < 3 && s.rho < 1e40 {
		outcome, err := s.safe.run()
		if err != nil {
			return err
		}
		progress := false
		if wait--; outcome == stuck || wait < 0 && outcome != strayed {
			if progress, err = s.fast.run(); err != nil {
				return err
			}
			if pause = 2*pause + 1; progress {
				pause = 0
			}
			wait = pause
		}
		if fruitless++; progress || outcome != stuck {
			fruitless = 0
		}
		s.safe.prepare(outcome, progress)
		if s.safe.raises >= s.raisesAllowed {
			s.raisesAllowed += 2
			return s.restore()
		}
	}
	return stop(opt.Stalled)
}

// restore answers a penalty that has grown in vain. It lets Newton's method meet
// the constraints, and has the iteration begin afresh from there.
func (s *solver) restore() error {
	if !s.call.Restore() && !s.startOver() {
		return stop(opt.Stalled)
	}
	clear(s.call.Multipliers)
	return nil
}

// startOver goes back to the first design with a stiffer penalty, if that design
// was nearer to feasibility. A weak penalty can lead to where the constraints
// are flat, and no step leads back from there.
func (s *solver) startOver() bool {
	const maxReturns, stiffer = 2, 100
	o := &s.first
	if _, feasibility := s.call.Measure(s.here.g); o.returns == maxReturns || feasibility <= 2*o.feasibility || s.r.MoveTo(o.x) != nil {
		return false
	}
	s.r.Accept()
	o.alpha, o.rho, o.returns = o.alpha/stiffer, o.rho*stiffer, o.returns+1
	s.call.Memory[alphaKey], s.call.Memory[rhoKey] = o.alpha, o.rho
	return true
}

// begin takes the accepted point, and makes the first guesses of α and ρ.
func (s *solver) begin() error {
	s.changes.resize(0)
	p := &s.here
	copy(p.x, s.r.Design())
	copy(p.mu, s.call.Multipliers)
	s.read(p)
	if err := s.differentiate(*p); err != nil {
		return err
	}
	s.alpha, s.rho = s.call.Memory[alphaKey], s.call.Memory[rhoKey]
	if !(s.alpha > 0 && s.rho > 0) {
		if s.alpha = 0.1 * s.extent(p.x) / vec.NormInf(s.comm, p.z); math.IsInf(s.alpha, 0) {
			s.alpha = 1
		}
		s.rho = 0.5 / s.alpha
	}
	if s.first.x == nil {
		_, feasibility := s.call.Measure(p.g)
		s.first = outset{x: append([]float64{}, p.x...), alpha: s.alpha, rho: s.rho, feasibility: max(feasibility, s.call.Tolerance)}
	}
	s.fast.record = math.Inf(1)
	s.safe.reset()
	if err := s.check(); err != nil {
		return err
	}
	return s.chooseRows()
}

func (s *solver) check() error {
	copy(s.call.Multipliers, s.here.mu)
	s.call.Memory[alphaKey], s.call.Memory[rhoKey] = s.safe.length, s.rho
	if status := s.call.Check(s.here.g); status != "" {
		return stop(status)
	}
	return nil
}

// reach returns the fraction of the step that the limits on its length allow.
func (s *solver) reach() float64 {
	t := min(1, s.extent(s.here.x)/vec.NormInf(s.comm, s.step.x))
	if limit := s.settings.MaxStep; limit > 0 {
		t = min(t, limit/vec.Norm(s.comm, s.step.x))
	}
	return t
}

// visit sets the trial's design and values, a fraction of the step away.
func (s *solver) visit(t float64) error {
	p := &s.trial
	vec.Sum(p.x, 1, s.here.x, t, s.step.x)
	vec.Sum(p.px, 1, s.here.px, t, s.step.px)
	s.r.Full().Clip(p.x)
	if err := s.r.MoveTo(p.x); err != nil {
		return err
	}
	s.read(p)
	return nil
}

func (s *solver) read(p *sample) {
	p.f = s.r.Objective()
	copy(p.c, s.r.Constraints())
}

// differentiate completes a sample at the current point.
func (s *solver) differentiate(p sample) error {
	if err := s.r.Gradient(p.g, 1, p.mu); err != nil {
		return err
	}
	s.raise(p.z, p.g)
	for i, weight := range s.diagonal {
		p.px[i] = p.x[i] / weight
	}
	return nil
}

// advance ends an iteration at the trial, and records the change.
func (s *solver) advance() error {
	s.r.Accept()
	vec.Sum(s.changes.push(), 1, s.trial.all, -1, s.here.all)
	s.here, s.trial = s.trial, s.here
	s.r.Counts().Iterations++
	return s.check()
}

// retreat goes back to an earlier sample, unless its state solve now fails.
func (s *solver) retreat(to sample) {
	s.changes.resize(0)
	if s.r.MoveTo(to.x) == nil {
		s.r.Accept()
		s.here.set(to)
		copy(s.call.Multipliers, to.mu)
	}
}

// shifted returns Π(λ + ρ·Dᵢ·c), where Π cuts an inequality's multiplier to 0 or less.
func (s *solver) shifted(i int, lambda, c float64) float64 {
	mu := lambda + s.rho*s.rows[i]*c
	if i >= s.equalities {
		return min(mu, 0)
	}
	return mu
}

// merit returns the augmented Lagrangian for the multipliers λ.
func (s *solver) merit(p sample, multipliers []float64) float64 {
	sum := 0.0
	for i, lambda := range multipliers {
		mu, weight := s.shifted(i, lambda, p.c[i]), s.rho*s.rows[i]
		if i < s.equalities || mu < 0 {
			sum += p.c[i] * (lambda + weight*p.c[i]/2)
		} else {
			sum -= lambda * lambda / (2 * weight)
		}
	}
	return p.f + s.comm.Reduce(dist.Sum, sum)
}

// stationarity sets r = P·(x − clip(x − α·P⁻¹·g))/α, which is g where no bound
// holds the design. It notes where one does, and returns the norm of r.
func (s *solver) stationarity(r []float64, p sample) float64 {
	sum := 0.0
	for i, z := range p.z {
		if r[i] = p.g[i]; s.lower != nil {
			free := p.x[i] - s.alpha*z
			clipped := min(max(free, s.lower[i]), s.upper[i])
			if s.held[i] = clipped != free; s.held[i] {
				z = (p.x[i] - clipped) / s.alpha
				r[i] = z / s.diagonal[i]
			}
		}
		sum += r[i] * z
	}
	return math.Sqrt(math.Abs(s.comm.Reduce(dist.Sum, sum)))
}

// violation estimates a sample's distance from feasibility.
func (s *solver) violation(p sample) float64 {
	sum := 0.0
	for i, c := range p.c {
		if i < s.equalities || c < 0 {
			sum += s.rows[i] * c * c
		}
	}
	return math.Sqrt(s.comm.Reduce(dist.Sum, sum))
}
