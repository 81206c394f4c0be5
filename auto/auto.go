// Package auto solves a problem by the method that suits its kind, as
// docs/how-to/choosing.md advises.
package auto

import (
	"context"

	"github.com/lnks-solver/lnks/auglag"
	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/homotopy"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mad"
	"github.com/lnks-solver/lnks/opt"
)

// fewConstraints is as many as lnks takes at little cost.
const fewConstraints = 8

// Choose returns the name of the package whose method [Minimize] takes. It looks
// only at the problem's sizes, bounds and optional interfaces, and solves nothing.
// The choice is the same on any number of ranks, but may change with a release. Collective.
func Choose(p opt.Problem) string {
	f := opt.NewFull(p)
	n := f.Global()
	_, metric := p.(opt.Metric)
	_, preconditioned := p.(opt.DesignPreconditioner)
	switch {
	case n.States == 0:
		return "auglag"
	case n.Constraints() == 0 && !f.HasBounds():
		return "lnks"
	case n.Constraints() <= fewConstraints && preconditioned:
		return "lnks" // with bounds, mad would use only the preconditioner's diagonal
	case n.Constraints() == 0:
		return "mad"
	case n.Inequalities == 0 && !f.HasBounds():
		return "flecs"
	case metric || preconditioned:
		return "auglag"
	}
	return "homotopy"
}

// Minimize runs the chosen method with its default settings. The tolerance is in
// that method's measure. Not converging is a status, not an error. Collective.
func Minimize(ctx context.Context, p opt.Problem, s opt.Settings) (opt.Result, error) {
	switch Choose(p) {
	case "lnks":
		return lnks.Minimize(ctx, p, lnks.Settings{Settings: s})
	case "mad":
		return mad.Minimize(ctx, p, mad.Settings{Settings: s})
	case "flecs":
		return flecs.Minimize(ctx, p, flecs.Settings{Settings: s})
	case "homotopy":
		return homotopy.Minimize(ctx, p, homotopy.Settings{Settings: s})
	}
	return auglag.Minimize(ctx, p, auglag.Settings{Settings: s})
}
