package lnks

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// lifted states a program with the PDE u = d, and its objective in the state.
type lifted struct {
	*opt.Full
	u, d []float64
}

func lift(cs nlp.Case) opt.Problem {
	n := len(cs.Start)
	// The embedding hides the optional methods, which belong to the program.
	p := &lifted{opt.NewFull(cs.On(dist.Self())), make([]float64, n), make([]float64, n)}
	return struct {
		opt.Problem
		opt.SecondOrder
		opt.Bounded
		opt.Constrained
	}{p, p, p, p}
}

func (p *lifted) Sizes() opt.Sizes {
	sizes := p.Full.Sizes()
	sizes.States = len(p.u)
	return sizes
}

func (p *lifted) ConstraintJacobian(dc, du, _ []float64) { p.Full.ConstraintJacobian(dc, nil, du) }

func (p *lifted) ConstraintJacobianT(gu, gd, w []float64) {
	p.Full.ConstraintJacobianT(nil, gu, w)
	clear(gd)
}

func (p *lifted) Bounds(lower, upper []float64) {
	if low, high := p.Limits(); p.HasBounds() {
		copy(lower, low)
		copy(upper, high)
	}
}

func (p *lifted) Start(u, d []float64) {
	p.Full.Start(nil, u)
	p.Clip(u)
	copy(d, u)
}

func (p *lifted) MoveTo(u, d []float64) error {
	copy(p.u, u)
	copy(p.d, d)
	return p.Full.MoveTo(nil, u)
}

func (p *lifted) Gradient(gu, gd []float64) {
	p.Full.Gradient(nil, gu)
	clear(gd)
}

func (p *lifted) Residual(r []float64) { p.Jacobian(r, p.u, p.d) }

func (p *lifted) Jacobian(r, du, dd []float64) {
	clear(r)
	copy(r, du)
	vec.Axpy(r[:len(dd)], -1, dd)
}

func (p *lifted) JacobianT(gu, gd, w []float64) {
	copy(gu, w)
	vec.Scale(gd, -1, w[:len(gd)])
}

func (p *lifted) Precondition(du, r []float64)  { copy(du, r) }
func (p *lifted) PreconditionT(w, gu []float64) { copy(w, gu) }

func (p *lifted) Hessian(hu, hd, du, _ []float64, w opt.Weights) {
	clear(hu)
	clear(hd)
	if hu != nil && du != nil {
		p.Full.Hessian(nil, hu, nil, du, w)
	}
}

func TestNoStatusIsFalse(t *testing.T) {
	judgeAll(t, func(constraints int) bool { return constraints == 0 }, 2.0/3)
}

func TestNoStatusIsFalseUnderConstraints(t *testing.T) {
	judgeAll(t, func(constraints int) bool { return 0 < constraints && constraints <= mostConstraints }, 0.5)
}

func judgeAll(t *testing.T, chosen func(constraints int) bool, leastSolved float64) {
	t.Helper()
	var cases []nlp.Case
	for k, cs := range slices.Concat(nlp.All(), nlp.Hard(), nlp.Extreme()) {
		if chosen(cs.Equalities + cs.Inequalities) {
			cases = append(cases, cs, cs.Draw(uint64(k), nlp.Decades{Objective: 6, Variables: 1, Start: 2}))
		}
	}
	for name, state := range map[string]func(nlp.Case) opt.Problem{
		"plain": func(cs nlp.Case) opt.Problem { return cs.On(dist.Self()) }, "with a PDE": lift,
	} {
		solved := 0
		for _, cs := range cases {
			r := minimize(t, state(cs), Settings{})
			if err := cs.Judge(r); err != nil {
				t.Errorf("%s, %s: %v", cs.Name, name, err)
			}
			if cs.Solved(r) {
				solved++
			}
		}
		t.Logf("%s: %d of %d solved", name, solved, len(cases))
		if float64(solved) < leastSolved*float64(len(cases)) {
			t.Errorf("%s: only %d of %d were solved", name, solved, len(cases))
		}
	}
}

// guessing starts a problem from a constant.
type guessing struct {
	*opt.Full
	guess float64
}

func (p guessing) Start(state, design []float64) {
	floats.AddConst(p.guess, state)
	floats.AddConst(p.guess, design)
}

func TestAWildGuessDoesNotLoosenTheTolerance(t *testing.T) {
	for _, v := range []struct{ reaction, guess float64 }{{0, 1e8}, {2, 25}} {
		cfg := testproblem.Config{Points: 14, Reaction: v.reaction, Metric: true}
		want := testproblem.Reference(cfg)
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			r := minimize(t, guessing{opt.NewFull(testproblem.New(c, cfg)), v.guess}, Settings{})
			if miss := floats.Distance(dist.Allgather(c, r.Design), want.Design, math.Inf(1)); r.Status != opt.Converged || miss > 1e-4 {
				t.Errorf("from %g it is off by %g: %s", v.guess, miss, summary(r))
			}
		})
	}
}

// cancelling ends a context at one of its moves.
type cancelling struct {
	*opt.Full
	moves  int
	cancel func()
}

func (p *cancelling) MoveTo(state, design []float64) error {
	p.moves--
	if p.moves == 0 {
		p.cancel()
	}
	return p.Full.MoveTo(state, design)
}

func TestACancelledRunIsInterrupted(t *testing.T) {
	for _, name := range Presets() {
		for moves := 1; moves < 12; moves++ {
			ctx, cancel := context.WithCancel(t.Context())
			p := &cancelling{opt.NewFull(testproblem.New(dist.Self(), testproblem.Config{Reaction: 2})), moves, cancel}
			r, err := Minimize(ctx, p, preset(t, name, 1e-20))
			if err != nil || p.moves <= 0 && r.Status != opt.Interrupted {
				t.Errorf("%s, cancelled at move %d: %v, %s", name, moves, err, summary(r))
			}
			cancel()
		}
	}
}
