package stokes

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
)

// digest is a hash of a set of records, whatever their order.
type digest uint64

// add records some numbers, to about 7 digits: processors may round the last ones differently.
func (d *digest) add(kind uint64, id int64, values ...float64) {
	hash := kind<<56 ^ uint64(id)
	for _, v := range values {
		hash = (hash ^ math.Float64bits(v+0)>>29) * 0x9e3779b97f4a7c15
		hash ^= hash >> 31
	}
	*d += digest(hash)
}

// Fingerprint identifies the mesh, the equations and the data, whatever the
// partition. Checkpoints store it, so its value must not change. Collective.
func (p *Problem) Fingerprint() uint64 {
	const scalars, points, values, lowers, uppers, faces, tets, targets, forces = 0, 1, 2, 3, 4, 5, 6, 7, 8
	var d digest
	s, c := p.space, &p.data
	sample := func(kind uint64, f Field, node int32) {
		if f != nil {
			v := f(s.Points[node])
			d.add(kind, s.IDs[node], v[:]...)
		}
	}
	if p.comm.Rank() == 0 {
		d.add(scalars, 0, c.Viscosity, c.Rho, indicator(c.NavierStokes), indicator(c.Objective == Tracking))
	}
	for n := range int32(s.Owned) {
		d.add(points, s.IDs[n], s.Points[n][:]...)
		sample(targets, c.Target, n)
		sample(forces, c.BodyForce, n)
	}
	for i := range s.Faces {
		f := &s.Faces[i]
		b := p.boundaries.ofFace(f)
		for _, n := range f.Nodes {
			d.add(faces, s.IDs[n], float64(slices.Index(precedence, b.Kind)), 1)
			sample(values, b.Value, n)
			sample(lowers, b.Lower, n)
			sample(uppers, b.Upper, n)
		}
	}
	for e, nodes := range s.Tets {
		controlled := p.controls.region != nil && p.controls.inRegion[s.TetLabels[e]]
		d.add(tets, s.IDs[nodes[0]]+s.IDs[nodes[1]]+s.IDs[nodes[2]]+s.IDs[nodes[3]], indicator(controlled), 1)
	}
	for _, n := range p.controls.forceNodes {
		sample(lowers, c.Force.Lower, n)
		sample(uppers, c.Force.Upper, n)
	}
	return uint64(p.comm.ReduceInt(dist.Sum, int64(d)))
}

func indicator(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
