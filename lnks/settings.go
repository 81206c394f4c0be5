package lnks

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
)

// Settings selects a variant of the method. The zero value is the fastest.
//
// The tolerance bounds ‖∇L‖₂, over state, design and adjoint, relative to its
// value at the problem's own start with a zero adjoint, or at rest if that is
// less. The point must also pass a test by its own scales. MaxIterations defaults to
// 200 Newton steps or 5,000 quasi-Newton steps.
type Settings struct {
	opt.Settings
	// Step says how a step is computed.
	Step Step
	// KKT is the preconditioner of a [FullSpace] step.
	KKT KKTPreconditioner
	// Design is the first approximation B_z of the reduced Hessian.
	Design DesignPreconditioner
	// TwoSteps is the number of iterations in [TwoStep]. The default is 3.
	TwoSteps int
	// Pairs is the memory of the L-BFGS updates that improve B_z from step to
	// step. The default is 30, and a negative number turns them off.
	Pairs int
	// GMRESRestart, if positive, solves the KKT system by GMRES with cycles of this
	// length, and if negative by symmetric QMR. GMRES stores a KKT vector for each
	// iteration of a cycle, but does not stall where the state's Jacobian is far from
	// symmetric. By default a quadratic problem uses QMR until that stalls, and
	// a nonlinear one GMRES; a cycle is what 2 GiB a rank hold, from 50 to 500.
	GMRESRestart int
	// MaxKrylovIterations limits one linear solve. The default is 5,000 for a
	// nonlinear problem and 50,000 for a quadratic one.
	MaxKrylovIterations int
	// SolveTolerance is the relative tolerance of exact state and adjoint solves.
	// The default is a hundredth of the tolerance, and at least 1e-11.
	SolveTolerance float64
}

// Step is a way to compute a step.
type Step int

// The ways to compute a step.
const (
	// FullSpace solves the whole KKT system by a preconditioned Krylov method.
	FullSpace Step = iota
	// NewtonRSQP solves with the reduced Hessian by conjugate gradients, at two
	// exact solves an iteration and four more a step.
	NewtonRSQP
	// QuasiNewtonRSQP puts B_z in place of the reduced Hessian, at two exact solves a step.
	QuasiNewtonRSQP
)

// KKTPreconditioner is a block factorisation of the KKT matrix, with B_z in
// place of the reduced Hessian. The digit counts its state and adjoint solves.
type KKTPreconditioner int

// The preconditioners of section 3.1 of the paper.
const (
	P2Approximate KKTPreconditioner = iota // P̃₂: P₂ with the problem's preconditioner for each solve
	P4Approximate                          // P̃₄: P₄ likewise
	P2                                     // exact solves, and no second derivatives but B_z
	P4                                     // exact solves, and all second derivatives
	Unpreconditioned
)

// DesignPreconditioner is an approximation of the reduced Hessian.
type DesignPreconditioner int

// The approximations.
const (
	// FromProblem is the problem's [opt.DesignPreconditioner], or else its
	// metric, scaled to the reduced Hessian.
	FromProblem DesignPreconditioner = iota
	// TwoStep is Frankel's stationary iteration on the reduced Hessian with
	// approximate solves, on bounds that Lanczos estimates at each Newton step.
	TwoStep
	// Identity is the identity.
	Identity
)

// paperLimit is the number of Krylov iterations after which the paper gives up.
const paperLimit = 500_000

var presets = []struct {
	name     string
	settings Settings
}{
	{"lnks", Settings{}},
	{"lnk", Settings{KKT: Unpreconditioned, Design: Identity, GMRESRestart: -1, MaxKrylovIterations: paperLimit}},
	{"lnks-i", Settings{KKT: P2, Design: TwoStep, GMRESRestart: -1, MaxKrylovIterations: paperLimit}},
	{"lnks-ii", Settings{Design: TwoStep, GMRESRestart: -1, MaxKrylovIterations: paperLimit}},
	{"lnks-iii", Settings{Design: Identity, Pairs: -1, GMRESRestart: -1, MaxKrylovIterations: paperLimit}},
	{"qn-rsqp", Settings{Step: QuasiNewtonRSQP}},
	{"n-rsqp", Settings{Step: NewtonRSQP, Design: TwoStep}},
}

// Presets returns the names that [Preset] knows.
func Presets() []string {
	var names []string
	for _, p := range presets {
		names = append(names, p.name)
	}
	return names
}

// Preset returns the settings of the default method, "lnks", or of one that the
// paper compares: "lnk", "lnks-i", "lnks-ii", "lnks-iii", "qn-rsqp" or "n-rsqp".
func Preset(name string) (Settings, error) {
	i := slices.Index(Presets(), name)
	if i < 0 {
		return Settings{}, input.Errorf("there is no method %q: %s", name, input.Suggest(name, Presets()))
	}
	return presets[i].settings, nil
}

func (s Settings) validate() error {
	switch {
	case s.Step < FullSpace || s.Step > QuasiNewtonRSQP:
		return input.Errorf("lnks: %d is no Step", s.Step)
	case s.KKT < P2Approximate || s.KKT > Unpreconditioned:
		return input.Errorf("lnks: %d is no KKTPreconditioner", s.KKT)
	case s.Design < FromProblem || s.Design > Identity:
		return input.Errorf("lnks: %d is no DesignPreconditioner", s.Design)
	}
	return nil
}

func (s Settings) iterationLimit() int {
	if s.Step == QuasiNewtonRSQP {
		return 5000
	}
	return 200
}

// withDefaults needs the tolerance to be filled in.
func (s Settings) withDefaults(quadratic bool) Settings {
	if s.TwoSteps <= 0 {
		s.TwoSteps = 3
	}
	if s.Pairs == 0 {
		s.Pairs = 30
	}
	if s.MaxKrylovIterations <= 0 {
		s.MaxKrylovIterations = 5000
		if quadratic {
			s.MaxKrylovIterations = 50_000
		}
	}
	if s.SolveTolerance <= 0 {
		s.SolveTolerance = max(min(s.Tolerance, 1e-2)/100, 1e-11)
	}
	return s
}

// takes returns the constraints that a method keeps. They need a preconditioner that knows of them.
func (s Settings) takes() driver.Takes {
	if s.Step == FullSpace && s.KKT != Unpreconditioned {
		return driver.All
	}
	return 0
}

// isDefault reports whether the method is P̃₂ with the problem's design preconditioner, and may use GMRES.
func (s Settings) isDefault() bool {
	return s.Step == FullSpace && s.KKT == P2Approximate && s.Design == FromProblem && s.GMRESRestart >= 0
}
