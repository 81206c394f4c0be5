package opt_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

var everything = testproblem.Config{Points: 14, Reaction: 2, Metric: true, Equality: true, Inequality: true, Bounds: true}

// seeded is a right problem with every optional method, and at most one bug.
type seeded struct {
	*opt.Full
	bug    string
	kept   []float64 // the caller's design
	cached []float64
}

func newSeeded(c *dist.Comm, bug string) *seeded {
	return &seeded{Full: opt.NewFull(testproblem.New(c, everything)), bug: bug}
}

// spoil makes a small error in one entry on the last rank.
func (p *seeded) spoil(bug string, x []float64) {
	if c := p.Comm(); p.bug == bug && c.Rank() == c.Size()-1 && len(x) > 0 {
		x[len(x)-1] *= 1.01
	}
}

func (p *seeded) MoveTo(state, design []float64) error {
	p.kept = design
	return p.Full.MoveTo(state, design)
}

func (p *seeded) Objective() float64 {
	f := p.Full.Objective()
	switch p.bug {
	case "Objective/not summed":
		f += float64(p.Comm().Rank())
	case "MoveTo/keeps the slice":
		f += vec.Norm(p.Comm(), p.kept)
	}
	return f
}

func (p *seeded) Gradient(gu, gd []float64) {
	p.Full.Gradient(gu, gd)
	p.spoil("Gradient/state", gu)
	p.spoil("Gradient/design", gd)
	if p.bug == "Gradient/stale" {
		if p.cached == nil {
			p.cached = slices.Clone(gu)
		}
		copy(gu, p.cached)
	}
}

func (p *seeded) Residual(r []float64) {
	before := slices.Clone(r)
	if p.Full.Residual(r); p.bug == "Residual/accumulates" {
		vec.Axpy(r, 1, before)
	}
}

func (p *seeded) Jacobian(r, du, dd []float64) {
	if p.bug == "Jacobian/ignores nil" && du == nil {
		return
	}
	dd = slices.Clone(dd)
	p.spoil("Jacobian/design", dd)
	p.Full.Jacobian(r, du, dd)
	p.spoil("Jacobian/row", r)
}

func (p *seeded) JacobianT(gu, gd, w []float64) {
	p.Full.JacobianT(gu, gd, w)
	p.spoil("JacobianT/state", gu)
	p.spoil("JacobianT/design", gd)
	p.spoil("JacobianT/changes its source", w)
}

func (p *seeded) ConstraintJacobian(dc, du, dd []float64) {
	p.Full.ConstraintJacobian(dc, du, dd)
	p.spoil("ConstraintJacobian/row", dc)
}

func (p *seeded) ConstraintJacobianT(gu, gd, w []float64) {
	if p.bug == "ConstraintJacobianT/leaves zeros unset" {
		gd = nil
	}
	p.Full.ConstraintJacobianT(gu, gd, w)
	p.spoil("ConstraintJacobianT/state", gu)
}

func (p *seeded) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	switch p.bug {
	case "Hessian/forgets the PDE":
		w.Adjoint = nil
	case "Hessian/forgets σ":
		w.Objective = 1
	}
	p.Full.Hessian(hu, hd, du, dd, w)
	p.spoil("Hessian/design", hd)
	if p.bug == "Hessian/not symmetric" && hu != nil && dd != nil {
		vec.Axpy(hu, 1e-4, dd)
	}
}

func (p *seeded) KKT(dst, x, adjoint []float64) {
	if p.bug == "KKT/forgets the adjoint" {
		adjoint = nil
	}
	p.Full.KKT(dst, x, adjoint)
	p.spoil("KKT/row", dst)
}

func (p *seeded) Precondition(du, r []float64) {
	p.Full.Precondition(du, r)
	for i := range du {
		switch p.bug {
		case "Precondition/not linear":
			du[i] += 0.01 * r[i] * r[i]
		case "float32":
			du[i] = float64(float32(du[i]))
		}
	}
}

func (p *seeded) PreconditionT(w, gu []float64) {
	p.Full.PreconditionT(w, gu)
	p.spoil("PreconditionT/row", w)
}

func (p *seeded) Riesz(gradient, derivative []float64) {
	if p.Full.Riesz(gradient, derivative); p.bug == "Riesz/negative" {
		vec.Scale(gradient, -1, gradient)
	}
}

func (p *seeded) PreconditionDesign(dd, gd []float64) {
	if p.Full.PreconditionDesign(dd, gd); p.bug == "PreconditionDesign/not symmetric" && len(dd) > 1 {
		dd[0] += gd[1]
	}
}

func (p *seeded) Solve(du, r []float64, tolerance float64) error {
	defer p.spoil("Solve/inexact", du)
	return p.Full.Solve(du, r, tolerance)
}

func (p *seeded) SolveT(w, gu []float64, tolerance float64) error {
	if p.bug == "SolveT/fails" {
		return errors.New("no factors")
	}
	return p.Full.SolveT(w, gu, tolerance)
}

func (p *seeded) SolveState(state, design []float64, tolerance float64) error {
	defer p.spoil("SolveState/inexact", state)
	return p.Full.SolveState(state, design, tolerance)
}

func (p *seeded) IsQuadratic() bool { return p.bug == "IsQuadratic/untrue" }

func (p *seeded) Keys() (states, designs, constraints []int64) {
	keys := func(n int) []int64 {
		first, all := vec.NewLayout(p.Comm(), n).First(), make([]int64, n)
		for i := range all {
			if all[i] = int64(i); p.bug != "Keys/local" {
				all[i] += first
			}
		}
		return all
	}
	n := p.Sizes()
	return keys(n.States), keys(n.Designs), keys(n.Constraints())
}

func TestCheckNamesTheWrongMethod(t *testing.T) {
	for _, bug := range []string{
		"Objective/not summed", "MoveTo/keeps the slice", "Residual/accumulates",
		"Gradient/state", "Gradient/design", "Gradient/stale",
		"Jacobian/row", "Jacobian/design", "Jacobian/ignores nil",
		"JacobianT/state", "JacobianT/design", "JacobianT/changes its source",
		"ConstraintJacobian/row", "ConstraintJacobianT/state", "ConstraintJacobianT/leaves zeros unset",
		"Hessian/forgets the PDE", "Hessian/forgets σ", "Hessian/design", "Hessian/not symmetric",
		"KKT/row", "KKT/forgets the adjoint", "Precondition/not linear", "PreconditionT/row",
		"Riesz/negative", "PreconditionDesign/not symmetric",
		"Solve/inexact", "SolveT/fails", "SolveState/inexact", "IsQuadratic/untrue", "Keys/local",
	} {
		t.Run(bug, func(t *testing.T) {
			disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
				method, _, _ := strings.Cut(bug, "/")
				report, err := opt.Check(newSeeded(c, bug), opt.CheckSettings{})
				if !slices.Equal(report.Wrong(), []string{method}) || !strings.HasPrefix(err.Error(), method+" fails") {
					t.Errorf("found %v: %v", report.Wrong(), err)
				}
			})
		})
	}
}

func TestCheckPassesRightProblems(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, p := range []opt.Problem{newSeeded(c, ""), testproblem.New(c, testproblem.Config{}), nlp.Named("hs71").On(c)} {
			if report, err := opt.Check(p, opt.CheckSettings{}); err != nil || len(report) < 10 {
				t.Errorf("%v\n%v", err, report)
			}
		}
	})
}

func TestCheckPassesTheTables(t *testing.T) {
	for _, cs := range nlp.All() {
		for seed := range uint64(3) {
			if _, err := opt.Check(cs.On(dist.Self()), opt.CheckSettings{Seed: 100 * seed}); err != nil {
				t.Errorf("%s: %v", cs.Name, err)
			}
		}
	}
}

func TestCheckAllowsSinglePrecisionWhenTold(t *testing.T) {
	if _, err := opt.Check(newSeeded(dist.Self(), "float32"), opt.CheckSettings{}); err == nil {
		t.Error("single precision passed for double")
	}
	if _, err := opt.Check(newSeeded(dist.Self(), "float32"), opt.CheckSettings{PreconditionerPrecision: 1e-4}); err != nil {
		t.Error(err)
	}
}

type panicsOnNil struct{ opt.Problem }

func (p panicsOnNil) JacobianT(gu, gd, w []float64) {
	p.Problem.JacobianT(gu, gd[:len(w)], w)
}

func TestCheckReportsAPanic(t *testing.T) {
	_, err := opt.Check(panicsOnNil{testproblem.New(dist.Self(), testproblem.Config{})}, opt.CheckSettings{})
	if err == nil || !strings.Contains(err.Error(), "JacobianT fails") || !strings.Contains(err.Error(), "panicked") {
		t.Errorf("got %v", err)
	}
}
