package driver

import (
	"math"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
)

func begin(t *testing.T, p opt.Problem) *Reduction {
	t.Helper()
	s, err := BeginReduced(t.Context(), p, opt.Settings{}, "test", All, 100)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestOnlyInfeasibleProblemsAreCalledSo(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		for _, cs := range slices.Concat(nlp.All(), nlp.Hard(), nlp.Extreme()) {
			result, err := begin(t, cs.On(c)).Solve(func() (opt.Status, error) { return opt.Stalled, nil })
			if err != nil || (result.Status == opt.Infeasible) != (cs.Status == opt.Infeasible) {
				t.Errorf("%s is %s: %s %v", cs.Name, result.Status, result.Message, err)
			}
		}
	})
}

func TestRestoreMeetsTheConstraints(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, p := range []opt.Problem{
			nlp.Named("hs61").On(c), // it starts on a saddle of the violation
			nlp.Named("hs74").On(c), nlp.Named("scaled-constraints").On(c),
			testproblem.New(c, testproblem.Config{Reaction: 2, Equality: true, Inequality: true, Bounds: true}),
		} {
			s := begin(t, p)
			s.restore()
			if violation := s.Violation(func(int) float64 { return 1 }); violation > 1e-6 {
				t.Errorf("a violation of %g is left", violation)
			}
		}
	})
}

func TestRowLengths(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		lengths := begin(t, nlp.Named("scaled-constraints").On(c)).fitted.rows
		for i, want := range []float64{1000 * math.Sqrt2, 0.01 * math.Sqrt2} {
			if got := dist.Allgather(c, lengths)[i]; got < want/4 || got > 4*want {
				t.Errorf("row %d has the length %g, estimated as %g", i, want, got)
			}
		}
	})
}
