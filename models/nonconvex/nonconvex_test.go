package nonconvex_test

import (
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/models/nonconvex"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

func TestDerivativesAndMinimum(t *testing.T) {
	const n = 5
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p, err := nonconvex.New(c, n)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := opt.Check(p, opt.CheckSettings{}); err != nil {
			t.Error(err)
		}
		first, end := vec.EvenLayout(c, n).Range(c.Rank())
		if err := p.MoveTo(nil, []float64{0, 1, 0, -1, 0}[first:end]); err != nil || p.Objective() != p.Minimum() {
			t.Errorf("error %v at a minimum", err)
		}
	})
	if _, err := nonconvex.New(dist.Self(), 0); !input.IsBad(err) {
		t.Errorf("size 0: %v", err)
	}
}
