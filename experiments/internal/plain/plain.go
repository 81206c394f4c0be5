// Package plain gives the papers' tests of convergence, which compare unscaled
// norms with their first values, where the library scales by the present point.
package plain

import (
	"errors"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/opt"
)

// norms are those of the Lagrangian's gradient and of the constraints.
type norms struct{ optimality, feasibility float64 }

// ErrMet is the error with which a run ends when it meets the test.
var ErrMet = errors.New("the paper's test is met")

// Until returns settings that end a run on one rank when both norms have fallen
// to relative times their first values, plus absolute. They come from the method's own adjoint, at no cost in solves.
func Until(p opt.Problem, s opt.Settings, relative, absolute float64) opt.Settings {
	full, n := opt.NewFull(p), p.Sizes()
	gu, g, term, c := make([]float64, n.States), make([]float64, n.Designs), make([]float64, n.Designs), make([]float64, n.Constraints())
	var first norms
	s.CheckpointEvery = time.Nanosecond
	s.Checkpoint = func(at *opt.Iterate) error {
		full.Gradient(gu, g)
		full.JacobianT(nil, term, at.Adjoint)
		floats.Add(g, term)
		full.ConstraintJacobianT(nil, term, at.Multipliers)
		floats.Add(g, term)
		full.Constraints(c)
		now := norms{floats.Norm(g, 2), floats.Norm(c, math.Inf(1))}
		if first == (norms{}) {
			first = now
		}
		if now.optimality <= relative*first.optimality+absolute && now.feasibility <= relative*first.feasibility+absolute {
			return ErrMet
		}
		return nil
	}
	return s
}
