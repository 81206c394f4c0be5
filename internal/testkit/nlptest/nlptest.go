// Package nlptest is the conformance test that every reduced-space optimiser passes.
package nlptest

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
)

// Method is an optimiser under test.
type Method struct {
	Name string
	// Takes is what it accepts. It must refuse the rest.
	Takes    driver.Takes
	Minimize func(context.Context, opt.Problem, opt.Settings) (opt.Result, error)
	// Misses gives the reason for each case of the tables that it is known not to
	// solve. Even there, what it reports must be true.
	Misses map[string]string
	// HardMisses is the number of [nlp.Hard] cases that it may fail to solve.
	HardMisses int
}

// Conform runs all the tests, as subtests.
func Conform(t *testing.T, m Method) {
	t.Run("tables", m.tables)
	t.Run("truth", m.truth)
	t.Run("truth-in-any-units", m.truthInAnyUnits)
	t.Run("bounds", m.keepsBounds)
	t.Run("cancelled", m.cancelledAnywhere)
	t.Run("ranks", m.ranks)
	t.Run("differenced", m.differenced)
	t.Run("pde", m.pde)
	t.Run("monitor", m.monitor)
	t.Run("iteration-limit", m.iterationLimit)
	t.Run("restart", m.restart)
	t.Run("abort", m.abort)
	t.Run("checkpoint-fails", m.checkpointFails)
	t.Run("trial-fails", m.trialFails)
	t.Run("undefined-start", m.undefinedStart)
}

func (m Method) takes(cs nlp.Case) bool {
	return driver.Needs(opt.NewFull(cs.On(dist.Self())))&^m.Takes == 0
}

func (m Method) run(t *testing.T, p opt.Problem, s opt.Settings) opt.Result {
	t.Helper()
	result, err := m.Minimize(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func summary(r opt.Result) string {
	return fmt.Sprintf("%s after %d iterations with objective %.9g, optimality %.2g, feasibility %.2g. %s",
		r.Status, r.Counts.Iterations, r.Objective, r.Optimality, r.Feasibility, r.Message)
}

func (m Method) tables(t *testing.T) {
	for _, cs := range nlp.All() {
		t.Run(cs.Name, func(t *testing.T) {
			if m.takes(cs) {
				m.solve(t, dist.Self(), cs, cs.Functions())
				return
			}
			_, err := m.Minimize(t.Context(), cs.On(dist.Self()), opt.Settings{})
			if !input.IsBad(err) || !strings.Contains(err.Error(), "auglag") {
				t.Errorf("got %v, want a refusal that names another method", err)
			}
		})
	}
}

// sample returns a few cases of every kind that the method solves.
func (m Method) sample() []nlp.Case {
	names := []string{"hs7", "hs40", "hs35", "hs71", "double-well", "log-domain", "infeasible-planes"}
	return slices.DeleteFunc(nlp.All(), func(cs nlp.Case) bool {
		return !slices.Contains(names, cs.Name) || m.Misses[cs.Name] != "" || !m.takes(cs)
	})
}

func (m Method) ranks(t *testing.T) {
	cases := m.sample()
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, cs := range cases {
			m.solve(t, c, cs, cs.Functions())
		}
	})
}

func (m Method) differenced(t *testing.T) {
	for _, cs := range m.sample() {
		f := cs.Functions()
		f.Gradient, f.Jacobian, f.Hessian = nil, nil, nil
		m.solve(t, dist.Self(), cs, f)
	}
}

func (m Method) solve(t *testing.T, c *dist.Comm, cs nlp.Case, f opt.Functions) {
	t.Helper()
	p, err := f.On(c)
	if err != nil {
		t.Fatal(err)
	}
	result := m.run(t, p, opt.Settings{})
	switch reason, known := m.Misses[cs.Name]; {
	case cs.Solved(result):
	case known:
		t.Logf("%s: %s: %s", cs.Name, reason, summary(result))
	default:
		t.Errorf("%s: want %s with objective %g, got %s", cs.Name, cs.Status, cs.Optimum, summary(result))
	}
	if result.Counts.LinearSolves() != 0 {
		t.Errorf("%s has no PDE, but solves were counted: %+v", cs.Name, result.Counts)
	}
	if result.Status != opt.Converged {
		if result.Message == "" {
			t.Errorf("%s: the status %s has no message", cs.Name, result.Status)
		}
		return
	}
	equalities := p.Sizes().Equalities
	mu := append(dist.Allgather(c, slices.Clone(result.Multipliers[:equalities])), dist.Allgather(c, result.Multipliers[equalities:])...)
	result.Design, result.Multipliers = dist.Allgather(c, result.Design), mu
	if err := cs.Judge(result); err != nil {
		t.Errorf("%s: %v", cs.Name, err)
	}
	if want := f.Objective(result.Design); math.Abs(result.Objective-want) > 1e-12*(1+math.Abs(want)) {
		t.Errorf("%s: the objective is reported as %g, and is %g", cs.Name, result.Objective, want)
	}
}

// control returns a nonlinear PDE problem with those of the constraints that the method takes.
func (m Method) control(constraints driver.Takes) testproblem.Config {
	constraints &= m.Takes
	return testproblem.Config{
		Points: 12, Reaction: 2, Metric: true,
		Equality:   constraints&driver.Equalities != 0,
		Inequality: constraints&driver.Inequalities != 0,
		Bounds:     constraints&driver.Bounds != 0,
	}
}

func (m Method) pde(t *testing.T) {
	for name, v := range map[string]struct {
		cfg   testproblem.Config
		ranks []int
	}{
		"linear":       {testproblem.Config{Points: 12}, []int{1, 7}},
		"first-order":  {testproblem.Config{Points: 12, Reaction: 2, Metric: true, FirstOrder: true}, []int{2}},
		"equalities":   {m.control(driver.Equalities), []int{1, 3}},
		"bounds":       {m.control(driver.Bounds), []int{1}},
		"inequalities": {m.control(driver.Inequalities), []int{1}},
		"all":          {m.control(driver.All), []int{1, 3}},
	} {
		want := testproblem.Reference(v.cfg)
		for _, ranks := range v.ranks {
			t.Run(fmt.Sprintf("%s/ranks=%d", name, ranks), func(t *testing.T) {
				disttest.On(t, ranks, func(t *testing.T, c *dist.Comm) {
					result := m.run(t, testproblem.New(c, v.cfg), opt.Settings{})
					compare(t, c, result, want)
					if n := result.Counts; n.StateSolves == 0 || n.AdjointSolves == 0 || n.Iterations == 0 {
						t.Errorf("work is not counted: %+v", n)
					}
				})
			})
		}
	}
}

func compare(t *testing.T, c *dist.Comm, got opt.Result, want testproblem.Solution) {
	t.Helper()
	if got.Status != opt.Converged || got.Residual > 1e-6 || math.Abs(got.Objective/want.Objective-1) > 1e-4 {
		t.Errorf("want the objective %.9g, got %s", want.Objective, summary(got))
		return
	}
	if miss := floats.Distance(dist.Allgather(c, got.Design), want.Design, math.Inf(1)); miss > 2e-3 {
		t.Errorf("the design is wrong by %g", miss)
	}
	if miss := floats.Distance(dist.Allgather(c, got.State), want.State, math.Inf(1)); miss > 1e-3 {
		t.Errorf("the state is wrong by %g", miss)
	}
	if miss := floats.Distance(dist.Allgather(c, got.Adjoint), want.Adjoint, math.Inf(1)); miss > 1e-4 {
		t.Errorf("the adjoint is wrong by %g", miss)
	}
}
