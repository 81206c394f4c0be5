package opt_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
)

type wrongArguments struct{ opt.Problem }

func (wrongArguments) Bounds() (lower, upper []float64) { return nil, nil }

type halfASolver struct{ opt.Problem }

func (halfASolver) Solve(_, _ []float64, _ float64) error { return nil }

type pointerReceiver struct{ opt.Problem }

func (*pointerReceiver) Riesz(gradient, derivative []float64) { copy(gradient, derivative) }

func TestCheckReportsMethodsThatWouldBeIgnored(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		p := testproblem.New(c, testproblem.Config{})
		for _, v := range []struct {
			problem      opt.Problem
			method, want string
		}{
			{wrongArguments{p}, "Bounds", "must be a func([]float64, []float64)"},
			{halfASolver{p}, "SolveT", "opt.LinearSolver: it is missing"},
			{pointerReceiver{p}, "Riesz", "pointer receiver"},
		} {
			report, err := opt.Check(v.problem, opt.CheckSettings{})
			if !slices.Equal(report.Wrong(), []string{v.method}) || !strings.Contains(err.Error(), v.want) {
				t.Errorf("%T: got %v, want %q", v.problem, err, v.want)
			}
		}
		if _, err := opt.Check(&pointerReceiver{p}, opt.CheckSettings{}); err != nil {
			t.Error(err)
		}
	})
}

func TestCheckKeepsToTheBounds(t *testing.T) {
	for _, cs := range slices.Concat(nlp.All(), nlp.Hard()) {
		p, err := cs.Guarded(func(x []float64) { t.Fatalf("%s was evaluated at %v", cs.Name, x) }).On(dist.Self())
		must(t, err)
		if _, err := opt.Check(p, opt.CheckSettings{}); err != nil && cs.HasBounds() {
			t.Errorf("%s: %v", cs.Name, err)
		}
	}
}
