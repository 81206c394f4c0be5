// Package byrank sorts items by the rank that they go to, at a cost that does
// not depend on the number of ranks in the job.
package byrank

import (
	"maps"
	"slices"
)

// Run is the stretch [First, End) of the sorted items that goes to one rank.
type Run struct{ Rank, First, End int }

// Sort returns the items 0 to n−1 by ascending rank, and otherwise in their own
// order, with a run for each rank that has any. It asks once for each item's rank.
func Sort(n int, rankOf func(item int) int) (order []int32, runs []Run) {
	groupOfRank, groupOfItem := map[int]int32{}, make([]int32, n)
	var counts []int
	lastRank, group := 0, int32(0)
	for item := range n {
		rank := rankOf(item)
		if item == 0 || rank != lastRank { // neighbouring items mostly go to the same rank
			known, found := groupOfRank[rank]
			if !found {
				known = int32(len(counts))
				groupOfRank[rank], counts = known, append(counts, 0)
			}
			lastRank, group = rank, known
		}
		groupOfItem[item] = group
		counts[group]++
	}
	next, first := make([]int, len(counts)), 0
	for _, rank := range slices.Sorted(maps.Keys(groupOfRank)) {
		group := groupOfRank[rank]
		next[group] = first
		runs = append(runs, Run{rank, first, first + counts[group]})
		first += counts[group]
	}
	order = make([]int32, n)
	for item, group := range groupOfItem {
		order[next[group]] = int32(item)
		next[group]++
	}
	return order, runs
}

// Part is the data for one rank, or from it. A dist.Message is one.
type Part[T any] interface {
	~struct {
		Rank int
		Data []T
	}
}

// Split cuts data, of which each sorted item has width entries, into the parts of the runs.
func Split[P Part[T], T any](runs []Run, data []T, width int) []P {
	parts := make([]P, len(runs))
	for i, run := range runs {
		parts[i] = P{run.Rank, data[run.First*width : run.End*width]}
	}
	return parts
}

// Join is the inverse of [Split] for a width of 1. A single part is not copied.
func Join[P Part[T], T any](parts []P) (data []T, runs []Run) {
	type part struct {
		Rank int
		Data []T
	}
	if len(parts) == 1 {
		only := part(parts[0])
		return only.Data, []Run{{only.Rank, 0, len(only.Data)}}
	}
	total := 0
	for _, p := range parts {
		total += len(part(p).Data)
	}
	data = make([]T, 0, total)
	for _, p := range parts {
		first := len(data)
		data = append(data, part(p).Data...)
		runs = append(runs, Run{part(p).Rank, first, len(data)})
	}
	return data, runs
}
