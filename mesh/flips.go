package mesh

import "slices"

// The costs of a solid's cut, which turning diagonals lowers.
const (
	fairCutCost    = 0
	centredCutCost = 1
	sliverCutCost  = 10
	noCutCost      = 1000
)

// maxFlipSweeps bounds the search. A sweep tries each chord and each face once, so its work is linear in the mesh.
const maxFlipSweeps = 8

// A flipSearch turns diagonals where solids have no fair cut.
type flipSearch struct {
	*diagonals
	costs []int // of each solid
	// Scratch space: the solids that a flip touches, and their costs after it.
	touched  []int32
	newCosts []int
}

// improve turns whole chords, and then single faces, wherever that lowers the total cost.
// Every other sweep also makes turns that only move a fault, which another may then remove.
func (d *diagonals) improve(chords [][]link) {
	s := flipSearch{diagonals: d, costs: make([]int, len(d.file.Solids))}
	for solid := range s.costs {
		s.costs[solid] = s.cost(int32(solid))
	}
	for sweep := 0; sweep < maxFlipSweeps && slices.Max(s.costs) > fairCutCost; sweep++ {
		sideways := sweep%2 == 1 && sweep < maxFlipSweeps-1
		for _, chord := range chords {
			s.try(chord, sideways)
			if len(chord) == 1 {
				continue
			}
			for i := range chord {
				s.try(chord[i:i+1], sideways && s.worstAt(chord[i]) == noCutCost)
			}
		}
	}
}

func (s *flipSearch) cost(solid int32) int {
	cell := newSolidCell(s.file.Points, s.file.Solids[solid])
	switch best := cell.bestCut(s.ofSolid(solid)); {
	case best.pattern == nil:
		return noCutCost
	case !best.isFair():
		return sliverCutCost
	case best.centred:
		return centredCutCost
	}
	return fairCutCost
}

func (s *flipSearch) worstAt(l link) (worst int) {
	for _, side := range s.quads[l.quad].sides {
		worst = max(worst, s.costs[side/maxQuads])
	}
	return worst
}

func (s *flipSearch) turn(links []link) {
	for _, l := range links {
		if q := &s.quads[l.quad]; !q.fixed {
			q.diagonal ^= 1
		}
	}
}

// try turns the diagonals of some faces if their solids' cost falls, or with sideways if it does not rise.
func (s *flipSearch) try(links []link, sideways bool) {
	if !slices.ContainsFunc(links, func(l link) bool { return s.worstAt(l) > fairCutCost }) {
		return
	}
	s.touched, s.newCosts = s.touched[:0], s.newCosts[:0]
	for _, l := range links {
		for _, side := range s.quads[l.quad].sides {
			s.touched = append(s.touched, side/maxQuads)
		}
	}
	slices.Sort(s.touched)
	s.touched = slices.Compact(s.touched)
	s.turn(links)
	gain := 0
	for i, solid := range s.touched {
		s.newCosts = append(s.newCosts, s.cost(solid))
		gain += s.costs[solid] - s.newCosts[i]
	}
	if gain < 0 || gain == 0 && !sideways {
		s.turn(links)
		return
	}
	for i, solid := range s.touched {
		s.costs[solid] = s.newCosts[i]
	}
}
