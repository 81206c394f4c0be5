package host

import (
	"fmt"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

func TestEachHostHasOneFirstRank(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		if got := firstWith(c, fmt.Sprint("node", c.Rank()%3)); got != (c.Rank() < 3) {
			t.Errorf("rank %d is first: %v", c.Rank(), got)
		}
	})
}
