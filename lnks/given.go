package lnks

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
)

// givenInverse is that of an [opt.FullSpacePreconditioner].
type givenInverse struct {
	krylov.Operator
	symmetric bool
	problem   opt.FullSpacePreconditioner
	held      []bool // the active set that it was made for
}

// newGivenInverse returns nil unless the problem has one that may take the place of the default P̃₂.
func newGivenInverse(s *solver) *givenInverse {
	problem, has := s.full.Problem.(opt.FullSpacePreconditioner)
	if !has || !s.settings.isDefault() || s.constraints != nil {
		return nil
	}
	g := &givenInverse{problem: problem, held: make([]bool, s.full.Sizes().Designs)}
	g.Operator, g.symmetric = problem.KKTInverse(g.held)
	if g.Operator == nil {
		return nil
	}
	return g
}

// follow renews it if the active set has changed. A nil one does nothing. Collective.
func (g *givenInverse) follow(c *dist.Comm, active activeSet) {
	if g == nil {
		return
	}
	changed := false
	for i, side := range active {
		changed = changed || g.held[i] != (side != 0)
		g.held[i] = side != 0
	}
	if c.Any(changed) {
		g.Operator = nil // its memory serves the next
		g.Operator, _ = g.problem.KKTInverse(g.held)
	}
}
