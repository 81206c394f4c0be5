package stokes

import (
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// passage is how the current flow meets an open boundary.
type passage struct {
	in, out float64 // the fluxes
	// along and across are ∫|u|² of the tangential and the normal velocity, half an element inside.
	along, across float64
}

// passages returns one for each of the ranked boundaries, which is zero unless it is open. Collective.
func (p *Problem) passages() []passage {
	const in, out, along, across, perBoundary = 0, 1, 2, 3, 4
	s := p.space
	sums := make([]float64, perBoundary*len(p.boundaries.ranked))
	for i := range s.Faces {
		f := &s.Faces[i]
		if !p.boundaries.ofFace(f).open {
			continue
		}
		sum, flux := sums[perBoundary*p.boundaries.ofLabel[f.Label]:], f.Flux(p.point)
		sum[in] += max(-flux, 0)
		sum[out] += max(flux, 0)
		for _, n := range s.Nodes(int(f.Tet))[p.shape.Corners:] {
			if !slices.Contains(f.AllNodes(), n) {
				u := velocityOf(p.point, n)
				normal := space3.Dot(u, f.Normal)
				sum[along] += cornerShare(f) * (space3.Dot(u, u) - normal*normal)
				sum[across] += cornerShare(f) * normal * normal
			}
		}
	}
	p.comm.Allreduce(dist.Sum, sums)
	var passages []passage
	for sum := range slices.Chunk(sums, perBoundary) {
		passages = append(passages, passage{sum[in], sum[out], sum[along], sum[across]})
	}
	return passages
}

// warnOfOpenings names the open boundaries that are of the wrong kind for the current
// flow: those with a free tangential velocity through which, by the caller's
// measure, it enters, and pressure openings along which it runs. Collective.
func (p *Problem) warnOfOpenings(enters func(passage) bool) (warnings []string) {
	// Below this speed, in the problem's units, the fluid is as good as at rest.
	const stagnant = 1e-3
	for i, passage := range p.passages() {
		switch b := &p.boundaries.ranked[i]; {
		case b.Kind == Pressure && passage.along > passage.across && passage.along > stagnant*stagnant:
			warnings = append(warnings, fmt.Sprintf("the flow runs along %s more than through it, and a pressure opening holds it back as a wall would: "+
				"a side that the flow passes is a slip or an outflow boundary", b.name))
		case b.Kind != Pressure && enters(passage) && passage.in > stagnant*stagnant:
			warnings = append(warnings, fmt.Sprintf("fluid enters through %s, of the type %s, which bends the flow there and does not resist backflow: "+
				"an opening at a given pressure is a pressure boundary", b.name, b.Kind))
		}
	}
	return warnings
}
