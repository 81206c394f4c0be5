package flecs

import (
	"cmp"

	"github.com/lnks-solver/lnks/vec"
)

// The names in a checkpoint's memory.
const (
	penaltyKey   = "flecs-penalty"
	violationKey = "flecs-first-violation"
	curvatureKey = "flecs-curvature"
)

// penaltySteps is the part of Algorithm 4 that is its own.
type penaltySteps struct {
	*sqo
	solver  *Solver
	penalty float64
	slack   float64 // for Solver.steer
}

func newPenaltySteps(o *sqo) steps {
	system := o.problem.system()
	s := &penaltySteps{sqo: o}
	kkt := system.KKT
	system.KKT = func(hv, jv, v, w []float64) error {
		o.problem.Counts().KrylovIterations++
		return kkt(hv, jv, v, w)
	}
	s.solver = NewSolver(system)
	return s
}

func (s *penaltySteps) build(g, c []float64, limits Limits) error {
	memory := s.run.Memory
	s.penalty = cmp.Or(max(s.settings.Penalty, 0), 10)
	if s.settings.Published {
		// μ ← max(μ, μ₀‖c₀‖/‖c‖)
		if violation := s.here().violation; violation > 0 {
			memory[violationKey] = cmp.Or(memory[violationKey], violation)
			s.penalty *= memory[violationKey] / violation
		}
		s.penalty = max(s.penalty, memory[penaltyKey])
		memory[penaltyKey] = s.penalty
	} else {
		// The Jacobian is scaled to the size of the Hessian, or GMRES would see only one of them.
		s.problem.factor = cmp.Or(max(memory[curvatureKey], s.problem.dualNorm(g)/s.length), 1)
		s.penalty /= s.problem.factor * s.progress
	}
	_, _, err := s.solver.Build(g, s.problem.weigh(s.c, c), limits)
	memory[curvatureKey], s.slack = s.solver.curvature(), 0.1*limits.Tolerance
	return err
}

func (s *penaltySteps) step(p, ap []float64, radius float64) (Step, error) {
	penalty := s.penalty
	if !s.settings.Published {
		penalty = s.solver.steer(radius, penalty, s.slack)
	}
	return s.solver.Step(p, ap, radius, penalty), nil
}

func (s *penaltySteps) correct(p, c []float64, radius float64) error {
	s.solver.Correct(p, c, radius)
	return nil
}

// advance takes the dual step of flexible GMRES. That belongs to the Newton step,
// which the trust region may have refused, so then least squares has the last word.
func (s *penaltySteps) advance(taken Step) error {
	if !taken.Bounded || s.settings.Published {
		s.solver.Newton(nil, s.d)
		vec.Axpy(s.run.Multipliers, 1, s.problem.weigh(s.d, s.d))
	}
	before := s.problem.dualNorm(s.g)
	if err := s.gradient(); err != nil || s.settings.Published {
		return err
	}
	if taken.Bounded || s.problem.dualNorm(s.g) > before {
		return s.estimateMultipliers(s.multiplierForcing())
	}
	return nil
}

// compositeSteps is the part of Algorithm 5 that is its own.
type compositeSteps struct {
	*sqo
	solver  *CompositeSolver
	counted int // of the solver's products
}

func newCompositeSteps(o *sqo) steps {
	return &compositeSteps{sqo: o, solver: NewCompositeSolver(o.problem.system())}
}

func (s *compositeSteps) count() {
	s.problem.Counts().KrylovIterations += s.solver.Products() - s.counted
	s.counted = s.solver.Products()
}

func (s *compositeSteps) build(g, c []float64, limits Limits) error {
	defer s.count()
	return s.solver.Build(g, s.problem.weigh(s.c, c), limits)
}

func (s *compositeSteps) step(p, ap []float64, radius float64) (Step, error) {
	defer s.count()
	return s.solver.Step(p, ap, radius)
}

func (s *compositeSteps) correct(p, c []float64, radius float64) error {
	defer s.count()
	return s.solver.Correct(p, c, radius)
}

func (s *compositeSteps) advance(Step) error {
	if err := s.gradient(); err != nil {
		return err
	}
	return s.estimateMultipliers(min(s.solver.limits.Tolerance, s.multiplierForcing()))
}
