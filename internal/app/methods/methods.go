// Package methods runs the reduced-space optimisers by the names that the commands give them.
package methods

import (
	"context"
	"slices"

	"github.com/lnks-solver/lnks/auglag"
	"github.com/lnks-solver/lnks/auto"
	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/homotopy"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/mad"
	"github.com/lnks-solver/lnks/opt"
)

// Options holds what a command can tell a method. The zero value works.
type Options struct {
	opt.Settings
	// Unpreconditioned turns off the homotopy method's preconditioner.
	Unpreconditioned bool
}

// Method is an optimiser with its default settings.
type Method struct {
	Name, Summary string
	// Takes is the kinds of constraint that it accepts. It refuses the others as bad input.
	Takes driver.Takes
	// Minimize is collective.
	Minimize func(context.Context, opt.Problem, Options) (opt.Result, error)
}

var all = []Method{
	{
		"flecs", "Newton-Krylov steps by FLECS, with a filter", driver.Equalities,
		func(ctx context.Context, p opt.Problem, o Options) (opt.Result, error) {
			return flecs.Minimize(ctx, p, flecs.Settings{Settings: o.Settings})
		},
	},
	{
		"composite", "normal and tangential steps, with a filter", driver.Equalities,
		func(ctx context.Context, p opt.Problem, o Options) (opt.Result, error) {
			return flecs.MinimizeComposite(ctx, p, flecs.Settings{Settings: o.Settings})
		},
	},
	{
		"mad", "multisecant accelerated descent, from first derivatives", driver.All,
		func(ctx context.Context, p opt.Problem, o Options) (opt.Result, error) {
			return mad.Minimize(ctx, p, mad.Settings{Settings: o.Settings})
		},
	},
	{
		"homotopy", "predictor-corrector path following", driver.All,
		func(ctx context.Context, p opt.Problem, o Options) (opt.Result, error) {
			return homotopy.Minimize(ctx, p, homotopy.Settings{Settings: o.Settings, Unpreconditioned: o.Unpreconditioned})
		},
	},
	{"auglag", "augmented Lagrangian, with exact Hessian products", driver.All, augmentedLagrangian(auglag.Exact)},
	{"auglag-split", "the same from first derivatives, with two secant Hessians", driver.All, augmentedLagrangian(auglag.Split)},
	{"auglag-broyden", "the same with a dense secant Jacobian, for the fewest solves", driver.All, augmentedLagrangian(auglag.Broyden)},
	{
		Automatic, "the method that suits the kind of problem", driver.All,
		func(ctx context.Context, p opt.Problem, o Options) (opt.Result, error) {
			return auto.Minimize(ctx, p, o.Settings)
		},
	},
}

// Automatic is the name that leaves the choice to package auto.
const Automatic = "auto"

// Resolve returns the name of the method that a name stands for on this problem. Collective.
func Resolve(name string, p opt.Problem) string {
	if name == Automatic {
		return auto.Choose(p)
	}
	return name
}

func augmentedLagrangian(model auglag.Model) func(context.Context, opt.Problem, Options) (opt.Result, error) {
	return func(ctx context.Context, p opt.Problem, o Options) (opt.Result, error) {
		return auglag.Minimize(ctx, p, auglag.Settings{Settings: o.Settings, Model: model})
	}
}

// All returns the methods.
func All() []Method { return slices.Clone(all) }

// Names returns the names of the methods that take these kinds of constraint; for 0, of all.
func Names(needs driver.Takes) []string {
	var names []string
	for _, m := range all {
		if needs&^m.Takes == 0 {
			names = append(names, m.Name)
		}
	}
	return names
}

// Named returns a method. An unknown name is bad input.
func Named(name string) (Method, error) {
	for _, m := range all {
		if m.Name == name {
			return m, nil
		}
	}
	return Method{}, input.Errorf("unknown method %q: %s", name, input.Suggest(name, Names(0)))
}
