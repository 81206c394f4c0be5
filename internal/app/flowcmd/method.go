package flowcmd

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/internal/app/methods"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

const (
	defaultMethod = "lnks"
	forwardMethod = "forward"
	designMethod  = "asymptotes" // the default for a topology
)

var boundedPresets = []string{defaultMethod, "lnks-i", "lnks-ii", "lnks-iii"}

var kktPreconditioners = map[string]lnks.KKTPreconditioner{
	"p2-approximate": lnks.P2Approximate, "p4-approximate": lnks.P4Approximate,
	"p2": lnks.P2, "p4": lnks.P4, "none": lnks.Unpreconditioned,
}

var hessianPreconditioners = map[string]struct {
	first lnks.DesignPreconditioner
	pairs int // of L-BFGS updates: the default, or none
}{
	"control": {lnks.FromProblem, 0}, "lbfgs": {lnks.TwoStep, 0}, "two-step": {lnks.TwoStep, -1}, "identity": {lnks.Identity, -1},
}

// paperMethods returns the methods that the LNKS paper compares.
func paperMethods() []string {
	return slices.DeleteFunc(lnks.Presets(), func(name string) bool { return name == defaultMethod })
}

func methodVars() map[string]string {
	list := func(names []string) string { return strings.Join(names, ", ") }
	return map[string]string{
		"methods": list(slices.Concat(lnks.Presets(), []string{forwardMethod, designMethod}, methods.Names(0))),
		"presets": list(paperMethods()),
		"reduced": list(slices.DeleteFunc(methods.Names(0), func(name string) bool { return name == methods.Automatic })),
		"kkt":     list(slices.Sorted(maps.Keys(kktPreconditioners))),
		"hessian": list(slices.Sorted(maps.Keys(hessianPreconditioners))),
	}
}

func (f *flags) checkMethod() error {
	name := valueOr(f.Method, defaultMethod)
	preset, notPreset := lnks.Preset(name)
	switch {
	case f.KKTPC != nil && (notPreset != nil || preset.Step != lnks.FullSpace):
		return input.Errorf("--method %s has no KKT preconditioner: --kkt-pc is for the LNKS methods", name)
	case f.HessianPC != nil && notPreset != nil:
		return input.Errorf("--method %s takes no --hessian-pc, which is for the LNKS and RSQP methods", name)
	}
	return nil
}

func (f *flags) flowPreconditioner() stokes.Preconditioner {
	if slices.Contains(paperMethods(), valueOr(f.Method, defaultMethod)) {
		return stokes.Preconditioner(valueOr(f.StokesPC, "psc3"))
	}
	return stokes.Preconditioner(valueOr(f.StokesPC, "mg"))
}

// bytesPerState is somewhat less than the peak memory that was measured, so that
// what is refused by it surely does not fit.
func (f *flags) bytesPerState(s source) float64 {
	switch {
	case f.describing():
		return 40
	case f.flowPreconditioner() != "mg" && f.flowPreconditioner() != "none":
		return 1900 // assembled matrices and their incomplete factors
	case valueOr(f.Reynolds, 0) > 0 || s.file != nil && s.file.NavierStokes():
		return 900 // without the GMRES basis, which has a limit of its own
	}
	return 520
}

// chooseMethod returns the name of the method for this problem, or says why there is none.
func (f *flags) chooseMethod(s source, p *stokes.Problem) (string, error) {
	name := methods.Resolve(valueOr(f.Method, defaultMethod), p)
	if s.hasTopology() && valueOr(f.Method, methods.Automatic) == methods.Automatic {
		name = designMethod
	}
	needs := driver.Needs(opt.NewFull(p))
	able := slices.Concat(boundedPresets, methods.Names(needs))
	const without = "; --method forward solves the flow without"
	switch _, controls := p.Counts(); {
	case name == forwardMethod:
	case name == designMethod && !s.hasTopology():
		return "", input.Errorf("--method %s designs a [topology], and %s has none", name, f.title(s))
	case name == designMethod && (f.KKTPC != nil || f.HessianPC != nil):
		return "", input.Errorf("a topology is designed by --method %s, which takes no --kkt-pc or --hessian-pc", name)
	case controls == 0:
		return "", input.Errorf(`%s has no controls to optimise: it needs a [force_control], or a boundary of type = "control" `+
			"with nodes that no wall or velocity boundary shares"+without, f.title(s))
	case s.file != nil && !s.file.HasObjective:
		return "", input.Errorf("%s has no [objective] to minimise"+without, f.Case)
	case needs != 0 && name != designMethod && !slices.Contains(able, name):
		return "", input.Errorf("--method %s cannot keep the bounds or the net flux in %s: leave it out, or name one of %s",
			name, f.Case, strings.Join(able, ", "))
	}
	return name, nil
}

// designs reports whether the run optimises a topology.
func (f *flags) designs(s source) bool {
	return s.hasTopology() && valueOr(f.Method, "") != forwardMethod
}

func (f *flags) tolerance(s source) float64 {
	if f.designs(s) {
		return valueOr(f.Rtol, stokes.DesignTolerance)
	}
	return valueOr(f.Rtol, defaultTolerance)
}

func (f *flags) run(ctx context.Context, name string, p *stokes.Problem, s opt.Settings) (opt.Result, error) {
	switch name {
	case forwardMethod:
		return p.Forward(ctx, s)
	case designMethod:
		return p.Design(ctx, s)
	}
	if reduced, err := methods.Named(name); err == nil {
		return reduced.Minimize(ctx, p, methods.Options{Settings: s})
	}
	preset, err := lnks.Preset(name)
	if err != nil {
		return opt.Result{}, err
	}
	preset.Settings = s
	if f.KKTPC != nil {
		preset.KKT = kktPreconditioners[*f.KKTPC]
	}
	if f.HessianPC != nil {
		chosen := hessianPreconditioners[*f.HessianPC]
		preset.Design, preset.Pairs = chosen.first, chosen.pairs
	}
	return lnks.Minimize(ctx, p, preset)
}
