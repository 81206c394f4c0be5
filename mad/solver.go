package mad

import (
	"cmp"
	"errors"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/work"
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

	here, trial, step, saved sample
	changes                  work.List // of the samples, the newest first
	held                     []bool    // the design variables that a bound holds
}

// The names in an iterate's Memory.
const (
	alphaKey = "mad-alpha"
	rhoKey   = "mad-rho"
)

func newSolver(run *driver.Reduction, settings Settings) *solver {
	nested := driver.NewNested(run.Reduced)
	s := &solver{call: run, settings: settings, space: newSpace(run, nested != nil)}
	s.here, s.trial, s.step, s.saved = s.newSample(), s.newSample(), s.newSample(), s.newSample()
	s.held = make([]bool, s.n)
	s.fast, s.safe = newMultisecant(s, nested), newDescent(s)
	return s
}

// stop ends the iteration with a status.
type stop opt.Status

func (s stop) Error() string { return string(s) }

func (s *solver) minimize() (opt.Status, error) {
	err := s.solve()
	if end, ok := errors.AsType[stop](err); ok {
		return opt.Status(end), nil
	}
	return "", err
}

// solve alternates the two iterations. It returns a [stop] or another error.
func (s *solver) solve() error {
	const maxFruitless, maxRaises = 3, 6 // in a row: turns that find no step, and raises of the penalty in vain
	if err := s.begin(); err != nil {
		return err
	}
	// After each failure in a row, the multisecant iteration sits out twice as many turns.
	pause, wait, fruitless := 0, 0, 0
	for fruitless < maxFruitless && s.safe.raises < maxRaises {
		outcome, err := s.safe.run()
		if err != nil {
			return err
		}
		progress := false
		wait--
		if outcome == stuck || wait < 0 && outcome != strayed {
			progress, err = s.fast.run()
			if err != nil {
				return err
			}
			pause = 2*pause + 1
			if progress {
				pause = 0
			}
			wait = pause
		}
		fruitless++
		if progress || outcome != stuck {
			fruitless = 0
		}
		s.safe.prepare(outcome, progress)
	}
	return stop(opt.Stalled)
}

// begin takes the accepted point, and makes the first guesses of α and ρ.
func (s *solver) begin() error {
	p := &s.here
	copy(p.x, s.r.Design())
	copy(p.mu, s.call.Multipliers)
	p.f = s.r.Objective()
	copy(p.c, s.r.Constraints())
	if err := s.differentiate(*p); err != nil {
		return err
	}
	s.alpha, s.rho = s.call.Memory[alphaKey], s.call.Memory[rhoKey]
	if !(s.alpha > 0 && s.rho > 0) {
		const firstStep = 0.1 // of the design's size
		s.alpha = firstStep * s.extent(p.x) / cmp.Or(s.size(p.z), firstStep) / s.call.Stiffness()
		s.rho = 0.5 / s.alpha
	}
	s.safe.length = s.alpha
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
	t := min(1, s.extent(s.here.x)/s.size(s.step.x))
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
	p.f = s.r.Objective()
	copy(p.c, s.r.Constraints())
	return nil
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

// remember adds the change up to the trial to a list.
func (s *solver) remember(changes *work.List) {
	vec.Sum(changes.Push(s.sampleLength(), s.settings.Secants), 1, s.trial.all, -1, s.here.all)
}

// advance ends an iteration at the trial, and records the change.
func (s *solver) advance() error {
	s.r.Accept()
	s.remember(&s.changes)
	s.here, s.trial = s.trial, s.here
	s.r.Counts().Iterations++
	return s.check()
}

// retreat goes back to an earlier sample, unless its state solve now fails.
func (s *solver) retreat(to sample) {
	s.changes = s.changes[:0]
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
func (s *solver) merit(p sample, lambda []float64) float64 {
	return p.f + s.call.Augmented(p.c, lambda, func(i int) float64 { return s.rho * s.rows[i] })
}

// stationarity sets r = P·(x − clip(x − α·P⁻¹·g))/α, which is g where no bound
// holds the design. It notes where one does, and returns the norm of r.
func (s *solver) stationarity(r []float64, p sample) float64 {
	sum := 0.0
	for i, z := range p.z {
		r[i] = p.g[i]
		if s.lower != nil {
			free := p.x[i] - s.alpha*z
			clipped := min(max(free, s.lower[i]), s.upper[i])
			s.held[i] = clipped != free
			if s.held[i] {
				z = (p.x[i] - clipped) / s.alpha
				r[i] = z / s.diagonal[i]
			}
		}
		sum += r[i] * z
	}
	return math.Sqrt(math.Abs(s.comm.Reduce(dist.Sum, sum)))
}

// violation estimates the current point's distance from feasibility, in the design's units.
func (s *solver) violation() float64 {
	return s.call.Violation(func(i int) float64 { return 1 / math.Sqrt(s.rows[i]) })
}
