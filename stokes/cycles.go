package stokes

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/precond"
)

// With more ranks than this, and fewer vertices on each, an exchange of a P1 vector
// with the neighbours takes longer than a product with its matrix.
const fewRanks, latencyBoundVertices = 8, 5000

func (p *Problem) isLatencyBound() bool {
	ranks := int64(p.comm.Size())
	return ranks > fewRanks && p.pressure.Layout.Global() < latencyBoundVertices*ranks
}

// cycleSettings returns those of an algebraic multigrid cycle on some vertices. Where
// latency bounds it, one smoothing step in place of two halves its exchanges, and
// costs a few percent of iterations. In a plane, with thrice the vertices for each
// state, the finest level smooths once at no such cost.
func (p *Problem) cycleSettings(vertices *fem.Numbering) precond.AMGSettings {
	settings := precond.AMGSettings{Keys: vertices.Keys, Burden: &p.burden}
	if p.space.Plane {
		settings.Degree = 1
	}
	if p.isLatencyBound() {
		settings.Degree, settings.CoarseDegree = 1, 1
	}
	return settings
}

// controlBurden is that of a rank whose elements all touch a control, in the units of
// [precond.AMGSettings]. Their products cost it about as much as leading a coarse level.
const controlBurden = 60
