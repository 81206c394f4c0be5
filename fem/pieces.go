package fem

// Unreached returns a local vertex that no chain of elements joins to a seed, or
// −1. Seeds are vertices, and any rank that holds one may name it. Collective.
func (s *Space) Unreached(seeds []int32) int32 {
	// Union-find joins the local pieces; their flags then spread from rank to rank.
	parent := make([]int32, len(s.Points))
	for _, v := range s.Vertices {
		parent[v] = v
	}
	root := func(v int32) int32 {
		for parent[v] != v {
			parent[v] = parent[parent[v]]
			v = parent[v]
		}
		return v
	}
	for e := range s.Cells() {
		for _, v := range s.Corners(e)[1:] {
			a, b := root(v), root(s.Corners(e)[0])
			parent[max(a, b)] = min(a, b)
		}
	}
	reached, flags := make([]bool, len(s.Points)), NewField[float64](s)
	for _, v := range seeds {
		reached[root(v)] = true
	}
	for spreading := true; s.Comm.Any(spreading); {
		for _, v := range s.Vertices {
			if reached[root(v)] {
				flags[4*v] = 1
			}
		}
		s.Collect(flags)
		s.Update(flags)
		spreading = false
		for _, v := range s.Vertices {
			if flags[4*v] > 0 && !reached[root(v)] {
				reached[root(v)], spreading = true, true
			}
		}
	}
	for _, v := range s.Vertices {
		if !reached[root(v)] {
			return v
		}
	}
	return -1
}
