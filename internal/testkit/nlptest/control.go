package nlptest

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
)

// rosenbrock takes every method several iterations.
func rosenbrock(c *dist.Comm) opt.Problem {
	cs := nlp.Named("hs1")
	cs.Lower = nil
	return cs.On(c)
}

func (m Method) monitor(t *testing.T) {
	var reports []opt.Progress
	result := m.run(t, rosenbrock(dist.Self()), opt.Settings{Monitor: func(p opt.Progress) {
		if !p.Inner {
			reports = append(reports, p)
		}
	}})
	if len(reports) < 2 || !slices.IsSortedFunc(reports, func(a, b opt.Progress) int { return a.Iterations - b.Iterations }) {
		t.Fatalf("the reports are missing or out of order: %+v", reports)
	}
	if last := reports[len(reports)-1]; last.Iterations != result.Counts.Iterations || last.Objective != result.Objective {
		t.Errorf("the last report is %+v, and the result is %s", last, summary(result))
	}
	if again := m.run(t, rosenbrock(dist.Self()), opt.Settings{}); !slices.Equal(again.Design, result.Design) {
		t.Errorf("two runs gave %v and %v", result.Design, again.Design)
	}
}

func (m Method) iterationLimit(t *testing.T) {
	result := m.run(t, rosenbrock(dist.Self()), opt.Settings{MaxIterations: 1, Tolerance: 1e-10})
	if result.Status != opt.IterationLimit || result.Counts.Iterations != 1 || result.Message == "" {
		t.Errorf("a limit of one iteration gave %s", summary(result))
	}
}

func clone(it *opt.Iterate) *opt.Iterate {
	return &opt.Iterate{
		State: slices.Clone(it.State), Design: slices.Clone(it.Design),
		Adjoint: slices.Clone(it.Adjoint), Multipliers: slices.Clone(it.Multipliers),
		Counts: it.Counts, Memory: maps.Clone(it.Memory),
	}
}

// restart cancels on one rank only, and goes on from the checkpoint.
func (m Method) restart(t *testing.T) {
	cfg := m.control(driver.Equalities | driver.Bounds)
	want := testproblem.Reference(cfg)
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var saved *opt.Iterate
		stopped, err := m.Minimize(ctx, testproblem.New(c, cfg), opt.Settings{
			Monitor: func(p opt.Progress) {
				if c.Rank() == 2 && p.Iterations >= 1 {
					cancel()
				}
			},
			Checkpoint: func(it *opt.Iterate) error { saved = clone(it); return nil },
		})
		if err != nil || stopped.Status != opt.Interrupted || saved == nil {
			t.Fatalf("cancelling gave the error %v, the checkpoint %v, and %s", err, saved, summary(stopped))
		}
		var first *opt.Progress
		resumed := m.run(t, testproblem.New(c, cfg), opt.Settings{Resume: saved, Monitor: func(p opt.Progress) {
			if first == nil && !p.Inner {
				first = &p
			}
		}})
		compare(t, c, resumed, want)
		if first.Iterations < saved.Counts.Iterations || first.StateSolves < saved.Counts.StateSolves {
			t.Errorf("the counts went from %+v back to %+v", saved.Counts, first.Counts)
		}
		if first.Iterations == saved.Counts.Iterations && math.Abs(first.Objective/stopped.Objective-1) > 1e-3 {
			t.Errorf("it stopped at the objective %g and went on from %g", stopped.Objective, first.Objective)
		}
	})
}

// impatient is a problem that cancels a context in the middle of a solve.
type impatient struct {
	*opt.Full
	products, limit int
	cancel          func()
}

func (p *impatient) Precondition(du, r []float64) {
	if p.products++; p.products == p.limit && p.Comm().Rank() == 0 {
		p.cancel()
	}
	p.Full.Precondition(du, r)
}

// abort stops a run whose grace is over at once, and goes on from the checkpoint.
func (m Method) abort(t *testing.T) {
	cfg := m.control(driver.Equalities)
	want := testproblem.Reference(cfg)
	for _, limit := range []int{5, 20, 45} {
		disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
			ctx, cancel := context.WithCancel(driver.WithGrace(t.Context(), 0))
			defer cancel()
			p := &impatient{Full: opt.NewFull(testproblem.New(c, cfg)), limit: limit, cancel: cancel}
			var saved *opt.Iterate
			stopped, err := m.Minimize(ctx, struct {
				opt.Problem
				opt.Constrained
			}{p, p}, opt.Settings{Checkpoint: func(it *opt.Iterate) error { saved = clone(it); return nil }})
			if err != nil || stopped.Status != opt.Interrupted || saved == nil || math.IsInf(stopped.Residual, 0) {
				t.Fatalf("cancelling gave the error %v, the checkpoint %v, and %s", err, saved, summary(stopped))
			}
			if !slices.Equal(saved.Design, stopped.Design) || !slices.Equal(saved.Multipliers, stopped.Multipliers) || p.products > limit+12 {
				t.Errorf("it saved %+v and returned %+v, %d products late", saved, stopped.Iterate, p.products-limit)
			}
			compare(t, c, m.run(t, testproblem.New(c, cfg), opt.Settings{Resume: saved}), want)
		})
	}
}

func (m Method) checkpointFails(t *testing.T) {
	full := errors.New("the disk is full")
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		result, err := m.Minimize(t.Context(), rosenbrock(c), opt.Settings{
			CheckpointEvery: time.Nanosecond,
			Checkpoint:      func(*opt.Iterate) error { return full },
		})
		if !errors.Is(err, full) || result.Status != opt.Failed {
			t.Errorf("got the error %v and %s", err, summary(result))
		}
	})
}

// fragile is a problem whose state solver fails on some of its calls.
type fragile struct {
	*opt.Full
	solves, failures int
}

func (p *fragile) SolveState(state, design []float64, tolerance float64) error {
	switch p.solves++; p.solves {
	case 2, 3, 7:
		p.failures++
		for i := range state {
			state[i] = math.NaN()
		}
		if p.solves == 3 {
			return nil // the NaN must be noticed
		}
		return errors.New("the solver diverged")
	}
	return p.Full.SolveState(state, design, tolerance)
}

func (m Method) trialFails(t *testing.T) {
	cfg := m.control(driver.Equalities)
	want := testproblem.Reference(cfg)
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		p := &fragile{Full: opt.NewFull(testproblem.New(c, cfg))}
		compare(t, c, m.run(t, p, opt.Settings{}), want)
		if p.failures < 2 {
			t.Errorf("only %d solves were made to fail", p.failures)
		}
	})
}

func (m Method) undefinedStart(t *testing.T) {
	cs := nlp.Named("nan-beyond-step")
	cs.Start = []float64{-1, 1}
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		if result, err := m.Minimize(t.Context(), cs.On(c), opt.Settings{}); err == nil {
			t.Errorf("an objective of NaN at the start gave %s", summary(result))
		}
	})
}
