// Package disttest runs a test on several rank counts.
package disttest

import (
	"fmt"
	"testing"

	"github.com/lnks-solver/lnks/dist"
)

// Each runs body on 1, 2, 3 and 7 ranks, as subtests. A t.Fatal on one rank ends the others.
func Each(t *testing.T, body func(t *testing.T, c *dist.Comm)) {
	t.Helper()
	for _, ranks := range []int{1, 2, 3, 7} {
		t.Run(fmt.Sprintf("ranks=%d", ranks), func(t *testing.T) { On(t, ranks, body) })
	}
}

// On runs body on one number of ranks.
func On(t *testing.T, ranks int, body func(t *testing.T, c *dist.Comm)) {
	t.Helper()
	err := dist.Local(ranks, func(c *dist.Comm) error {
		body(t, c)
		return nil
	})
	if err != nil {
		t.Error(err)
	}
}

// Share returns this rank's range of n items. From three ranks up, rank 1 gets none.
func Share(c *dist.Comm, n int) (first, end int) {
	rank, size := c.Rank(), c.Size()
	if size >= 3 {
		if size--; rank == 1 {
			return n / size, n / size
		}
		rank = max(rank-1, 0)
	}
	return n * rank / size, n * (rank + 1) / size
}
