package nlptest

import (
	"context"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded" // fixes the draws
	"github.com/lnks-solver/lnks/opt"
)

// judged solves a case on one rank, and returns an error if the status is false.
func (m Method) judged(ctx context.Context, cs nlp.Case, iterations int) (opt.Result, error) {
	result, _ := m.Minimize(ctx, cs.On(dist.Self()), opt.Settings{MaxIterations: iterations}) // a failure claims nothing
	return result, cs.Judge(result)
}

func (m Method) truth(t *testing.T) {
	var missed []string
	for k, cs := range append(nlp.Hard(), nlp.Extreme()...) {
		if !m.takes(cs) {
			continue
		}
		result, err := m.judged(t.Context(), cs, 0)
		if err != nil {
			t.Errorf("%s: %v", cs.Name, err)
		}
		if k < len(nlp.Hard()) && !cs.Solved(result) {
			missed = append(missed, cs.Name)
		}
	}
	if len(missed) > m.HardMisses {
		t.Errorf("it did not solve %v", missed)
	}
}

func (m Method) truthInAnyUnits(t *testing.T) {
	const iterations = 2000
	cases := slices.DeleteFunc(nlp.All(), func(cs nlp.Case) bool { return !m.takes(cs) })
	rapid.Check(t, func(rt *rapid.T) {
		cs := cases[rapid.IntRange(0, len(cases)-1).Draw(rt, "case")]
		cs = cs.Draw(rapid.Uint64().Draw(rt, "seed"), nlp.Decades{Objective: 8, Constraints: 8, Variables: 3, Start: 3})
		if _, err := m.judged(t.Context(), cs, iterations); err != nil {
			rt.Fatalf("%s: %v", cs.Name, err)
		}
	})
}

// keepsBounds solves with exact derivatives, a differenced Hessian, and no derivatives.
func (m Method) keepsBounds(t *testing.T) {
	for _, name := range []string{"hs4", "hs45", "hs65", "hs71", "fixed-variable", "infeasible-box", "narrow-box", "start-on-small-bound", "hs62-far-start"} {
		cs := nlp.Named(name)
		if !m.takes(cs) {
			continue
		}
		exact := cs.Guarded(func(x []float64) { t.Fatalf("%s was evaluated at %v", name, x) })
		firstOrder := exact
		firstOrder.Hessian = nil
		plain := firstOrder
		plain.Gradient, plain.Jacobian = nil, nil
		for _, f := range []opt.Functions{exact, firstOrder, plain} {
			m.solve(t, dist.Self(), cs, f)
		}
	}
}

// cancelledAnywhere ends the context at each evaluation of the objective in turn.
func (m Method) cancelledAnywhere(t *testing.T) {
	const evaluations = 60
	for _, name := range []string{"hs7", "infeasible-sphere", "infeasible-planes"} {
		cs := nlp.Named(name)
		for limit := 1; limit <= evaluations; limit++ {
			ctx, cancel := context.WithCancel(t.Context())
			f, calls, checkpoints := cs.Functions(), 0, 0
			objective := f.Objective
			f.Objective = func(x []float64) float64 {
				calls++
				if calls == limit {
					cancel()
				}
				return objective(x)
			}
			p, _ := f.On(dist.Self()) // the functions are complete
			result, err := m.Minimize(ctx, p, opt.Settings{Checkpoint: func(*opt.Iterate) error { checkpoints++; return nil }})
			cancel()
			if err != nil || result.Status != cs.Status && (result.Status != opt.Interrupted || checkpoints != 1) {
				t.Fatalf("%s, cancelled at evaluation %d: error %v, %d checkpoints, %s", name, limit, err, checkpoints, summary(result))
			}
		}
	}
}
