package lnks

import (
	"errors"
	"math"

	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// space is the problem on KKT vectors, which hold state, design, adjoint and the
// multipliers of any further constraints.
type space struct {
	full   *opt.Full
	blocks vec.Blocks
	spare  []float64 // a design
	misses []float64 // of this rank's constraints
}

func newSpace(f *opt.Full) space {
	n := f.Sizes()
	return space{f, vec.Blocks{n.States, n.Designs, n.States, n.Constraints()}, make([]float64, n.Designs), make([]float64, n.Constraints())}
}

func (s *space) split(z []float64) (state, design, adjoint []float64) {
	return s.blocks.Part(z, 0), s.blocks.Part(z, 1), s.blocks.Part(z, 2)
}

// primal returns the state and design of z as one vector.
func (s *space) primal(z []float64) []float64 { return z[:s.blocks[:2].Len()] }

// duals returns the adjoint and the multipliers of z as one vector.
func (s *space) duals(z []float64) []float64 { return z[s.blocks[:2].Len():] }

func (s *space) multipliersOf(z []float64) []float64 { return s.blocks.Part(z, 3) }
func (s *space) designOf(z []float64) []float64      { return s.blocks.Part(z, 1) }
func (s *space) adjointOf(z []float64) []float64     { return s.blocks.Part(z, 2) }
func (s *space) newState() []float64                 { return make([]float64, s.blocks[0]) }
func (s *space) newDesign() []float64                { return make([]float64, s.blocks[1]) }

// point is a KKT vector with the values there.
type point struct {
	z        []float64
	residual []float64 // −∇L, the right-hand side of the Newton step

	objective, lagrangian float64
	// The norms of the residual: in state and design, in the PDE and the constraints, and in all. They
	// leave out what the bounds take up.
	optimality, feasibility, norm float64
}

func (s *space) newPoint() *point { return &point{z: s.blocks.New(), residual: s.blocks.New()} }

var errNotFinite = errors.New("the objective, the residual or a derivative is not finite")

// visit takes p into the bounds, makes it the problem's current point and evaluates it.
func (s *space) visit(p *point) error {
	u, d, _ := s.split(p.z)
	s.clip(p.z)
	if err := s.full.MoveTo(u, d); err != nil {
		return err
	}
	return s.evaluate(p)
}

// clip keeps the design to its bounds, and the multipliers of inequalities to their sign.
func (s *space) clip(z []float64) {
	s.full.Clip(s.designOf(z))
	multipliers := s.multipliersOf(z)
	for i := s.full.Sizes().Equalities; i < len(multipliers); i++ {
		multipliers[i] = min(multipliers[i], 0)
	}
}

// evaluate fills in p, whose state and design are current.
func (s *space) evaluate(p *point) error {
	adjoint := s.adjointOf(p.z)
	ru, rd, rc := s.split(p.residual)
	s.full.Gradient(ru, rd)
	s.full.JacobianT(rc, s.spare, adjoint) // rc is free until the residual
	vec.Sum(ru, -1, ru, -1, rc)
	vec.Sum(rd, -1, rd, -1, s.spare)
	if s.full.Global().Constraints() > 0 {
		s.full.ConstraintJacobianT(rc, s.spare, s.multipliersOf(p.z))
		vec.Axpy(ru, -1, rc)
		vec.Axpy(rd, -1, s.spare)
		s.full.Constraints(s.multipliersOf(p.residual))
	}
	s.full.Residual(rc)
	vec.Scale(s.duals(p.residual), -1, s.duals(p.residual))

	var dots [4]float64
	primal, violations := s.primal(p.residual), s.violations(p)
	vec.Dots(s.full.Comm(), dots[:], vec.Pair{primal, primal}, vec.Pair{rc, rc}, vec.Pair{s.duals(p.z), s.duals(p.residual)}, vec.Pair{violations, violations})
	dots[1] += dots[3]
	if s.full.HasBounds() {
		free := s.projected(s.designOf(p.z), rd)
		dots[0] = vec.Dot(s.full.Comm(), ru, ru) + vec.Dot(s.full.Comm(), free, free)
	}
	p.objective = s.full.Objective()
	p.lagrangian = p.objective - dots[2]
	p.optimality, p.feasibility, p.norm = math.Sqrt(dots[0]), math.Sqrt(dots[1]), math.Sqrt(dots[0]+dots[1])
	if !work.Finite(p.norm + p.lagrangian) {
		return errNotFinite
	}
	return nil
}
