package flecs

import "slices"

// pair is an objective and a constraint violation.
type pair struct{ objective, violation float64 }

// filter holds pairs that a trial point must beat, each in one measure or the other.
type filter struct {
	pairs []pair
	// margin is the part of a pair's violation by which it must be beaten.
	margin float64
}

func (f *filter) beats(trial, old pair) bool {
	return trial.violation < (1-f.margin)*old.violation || trial.objective < old.objective-f.margin*trial.violation
}

func (f *filter) accepts(trial pair) bool {
	return !slices.ContainsFunc(f.pairs, func(old pair) bool { return !f.beats(trial, old) })
}

// add inserts a pair and drops those that it dominates.
func (f *filter) add(p pair) {
	f.pairs = append(slices.DeleteFunc(f.pairs, func(old pair) bool {
		return p.objective <= old.objective && p.violation <= old.violation
	}), p)
}
