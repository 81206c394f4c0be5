package mpicheck

import (
	"slices"
	"strings"
	"testing"
)

func TestExpand(t *testing.T) {
	for list, want := range map[string][]int{"": nil, "3\n": {3}, "0-2,8,10-11": {0, 1, 2, 8, 10, 11}} {
		if got := expand(list); !slices.Equal(got, want) {
			t.Errorf("%q gives %v", list, got)
		}
	}
}

func TestPlacementWarnings(t *testing.T) {
	for name, c := range map[string]struct {
		cores [][]int
		want  string
	}{
		"bound":                      {[][]int{{0}, {1}}, ""},
		"two threads of a core":      {[][]int{{0}, {0}, {1}}, "ranks share cores on a"},
		"a crowded socket":           {[][]int{{0, 1}, {0, 1}, {0, 1}, {2, 3, 4}}, "ranks share cores on a"},
		"overlapping, too few cores": {[][]int{{0}, {1}, {0, 1}}, "ranks share cores on a"},
		"free to roam":               {[][]int{{0, 1}, {0, 1}}, "ranks are not bound to cores on a"},
	} {
		h := Host{Name: "a"}
		for _, cores := range c.cores {
			h.Ranks = append(h.Ranks, Placement{Cores: cores})
		}
		h.judge()
		got, _, _ := strings.Cut(strings.Join(placementWarnings([]Host{h}, true), ""), ":")
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
