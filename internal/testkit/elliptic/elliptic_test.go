package elliptic

import (
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/opt"
)

func TestDerivatives(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for name, example := range Examples {
			for _, side := range []int{2, 9} { // the first leaves some ranks nothing
				if _, err := opt.Check(New(c, example, side), opt.CheckSettings{}); err != nil {
					t.Errorf("%s on %d² points: %v", name, side, err)
				}
			}
		}
	})
}
