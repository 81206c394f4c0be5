package main

import (
	"strconv"
	"testing"

	"github.com/lnks-solver/lnks/mad"
)

func TestLooseSolvesSaveWork(t *testing.T) {
	cost := func(a accuracy, s mad.Settings) int {
		p, err := newLoose(a, 0)
		if err != nil {
			t.Fatal(err)
		}
		outcome, _, err := solve(multisecant(s), p, 300)
		if _, notCount := strconv.Atoi(outcome); err != nil || notCount != nil {
			t.Fatalf("%s ended with %q: %v", describe(s), outcome, err)
		}
		return p.counted.cost
	}
	for _, s := range []mad.Settings{paper(15, 0.1, 0.5), {}} {
		if accurate, loose := cost(accuracy{state: 1e-10, linear: 1e-6}, s), cost(accuracy{state: 1e-3, linear: 1e-2}, s); 3*loose > 2*accurate {
			t.Errorf("%s cost %d with loose solves and %d with accurate ones", describe(s), loose, accurate)
		}
	}
}
