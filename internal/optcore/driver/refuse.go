package driver

import (
	"fmt"
	"strings"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/opt"
)

// Takes is a set of kinds of constraint, beside the PDE.
type Takes int

// The kinds of constraint.
const (
	Equalities Takes = 1 << iota
	Inequalities
	Bounds

	All = Equalities | Inequalities | Bounds
)

// Needs returns the kinds of constraint that a problem has on some rank.
func Needs(f *opt.Full) Takes {
	var needs Takes
	if f.Global().Equalities > 0 {
		needs |= Equalities
	}
	if f.Global().Inequalities > 0 {
		needs |= Inequalities
	}
	if f.HasBounds() {
		needs |= Bounds
	}
	return needs
}

// Refuse returns bad input, naming methods that would do, if the problem has a
// kind of constraint that this method does not take. The ranks agree.
func Refuse(f *opt.Full, method string, takes Takes) error {
	needs := Needs(f)
	var refused []string
	if needs&^takes&Equalities != 0 {
		refused = append(refused, fmt.Sprintf("equality constraints (%d)", f.Global().Equalities))
	}
	if needs&^takes&Inequalities != 0 {
		refused = append(refused, fmt.Sprintf("inequality constraints (%d)", f.Global().Inequalities))
	}
	if needs&^takes&Bounds != 0 {
		refused = append(refused, "bounds")
	}
	if refused == nil {
		return nil
	}
	able := "auglag, homotopy or mad"
	if needs == Equalities {
		able = "flecs, " + able
	}
	return input.Errorf("%s cannot take this problem's %s; use %s", method, strings.Join(refused, " or "), able)
}
