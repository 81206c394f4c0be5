package byrank

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

type message struct {
	Rank int
	Data []int32
}

func TestSortIsStableAndJoinUndoesSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ranks := rapid.SliceOf(rapid.SampledFrom([]int{0, 1, 5, 1 << 30})).Draw(t, "ranks")
		order, runs := Sort(len(ranks), func(item int) int { return ranks[item] })
		want := make([]int32, len(ranks))
		for i := range want {
			want[i] = int32(i)
		}
		slices.SortStableFunc(want, func(a, b int32) int { return ranks[a] - ranks[b] })
		parts := Split[message](runs, order, 1)
		for _, p := range parts {
			if len(p.Data) == 0 || slices.ContainsFunc(p.Data, func(item int32) bool { return ranks[item] != p.Rank }) {
				t.Fatalf("%v is not the part of its rank", p)
			}
		}
		joined, again := Join(parts)
		if !slices.Equal(order, want) || !slices.Equal(joined, want) || !slices.Equal(again, runs) {
			t.Fatalf("sorted %v and joined %v, want %v", order, joined, want)
		}
	})
}
