package driver

import (
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
)

// Each start is stationary, so that a method which never moves has converged there.
func TestOnlySaddlesAreLeft(t *testing.T) {
	const table = `name
minimum	2	0,0	-inf,-inf	inf,inf	x1^2+x2^4			0
minimum-on-a-line	2	0,0	-inf,-inf	inf,inf	x1^2-x2^2	x2		0
minimum-at-a-bound	2	0,0	-inf,0	inf,1	x1^2+x2-x2^2/2			0
saddle	2	0,0	-inf,-inf	inf,inf	1e9*x1^2-x2^2			0
saddle-on-a-line	3	0,0,0	-inf,-inf,-inf	inf,inf,inf	x1^2-x2*x3	x2-x3		0
saddle-of-third-order	3	0,0,0	0,0,0	1,1,1	-x1*x2*x3			0
saddle-on-a-plateau	2	0,-60	-inf,-inf	inf,inf	1+x1^2+(exp(x2)-1)^2			0`
	cases, err := nlp.Parse(table)
	if err != nil {
		t.Fatal(err)
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, cs := range cases {
			s := begin(t, cs.On(c))
			before := s.Reduced.Objective()
			s.verify(true)
			if left := s.leaveSaddle(); left != strings.HasPrefix(cs.Name, "saddle") || left && s.Reduced.Objective() >= before {
				t.Errorf("%s: left %t, from %g to %g", cs.Name, left, before, s.Reduced.Objective())
			}
		}
	})
}
