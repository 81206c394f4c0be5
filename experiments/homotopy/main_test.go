package main

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/opt"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestShortKrylovSolvesNeedThePreconditioner(t *testing.T) {
	runs, err := solveQuadratic(100)
	must(t, err)
	published, identity, usual := runs[0], runs[1], runs[2]
	if published.Status != opt.Converged || math.Abs(published.Objective/usual.Objective-1) > 1e-5 {
		t.Errorf("it ended as %s at %g, and the default method at %g", published.Status, published.Objective, usual.Objective)
	}
	if identity.Status != opt.Interrupted || identity.cost < qpBudget || identity.cost > qpBudget+qpBudget/100 {
		t.Errorf("without a preconditioner it ended as %s after %d products", identity.Status, identity.cost)
	}
}

func TestALargerRankSavesIterations(t *testing.T) {
	_, runs, err := solveByRank(128)
	must(t, err)
	none, low, full := len(runs[0].residuals), len(runs[1].residuals), len(runs[len(runs)-1].residuals)
	if low >= none || 4*full >= low {
		t.Errorf("no rank, a low one and the full one took %d, %d and %d iterations", none, low, full)
	}
}

func TestExperimentsWriteTablesAndPlots(t *testing.T) {
	for name, e := range experiments {
		var table strings.Builder
		folder := t.TempDir()
		must(t, e.run(output{&table, folder}, []int{72}))
		plots, err := os.ReadDir(folder)
		must(t, err)
		if rows := strings.Count(table.String(), "\n| 72 |"); rows < 3 || len(plots) != 1 {
			t.Errorf("%s wrote %d rows and the plots %v", name, rows, plots)
		}
	}
}
