package stokes

import (
	"cmp"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
)

// digest is a hash of a set of records, whatever their order.
type digest uint64

// The kinds of record.
const (
	scalarRecord = iota
	pointRecord
	valueRecord
	lowerRecord
	upperRecord
	faceRecord
	elementRecord
	targetRecord
	bodyForceRecord
	termRecord
	actuatorRecord
	topologyRecord
)

// record hashes some numbers, to about 7 digits: processors may round the last ones differently.
func record(kind uint64, id int64, values ...float64) digest {
	hash := kind<<56 ^ uint64(id)
	for _, v := range values {
		hash = (hash ^ math.Float64bits(v+0)>>29) * 0x9e3779b97f4a7c15
		hash ^= hash >> 31
	}
	return digest(hash)
}

// sample records a field's value at a node, unless the field is nil.
func (d *digest) sample(kind uint64, s *fem.Space, f Field, node int32) {
	if f != nil {
		v := f(s.Points[node])
		*d += record(kind, s.IDs[node], v[:]...)
	}
}

func elementDigest(s *fem.Space, e int, marked bool) digest {
	var sum int64
	for _, v := range s.Corners(e) {
		sum += s.IDs[v]
	}
	return record(elementRecord, sum, indicator(marked), 1)
}

// markElement replaces the record of an element by one that says that a control acts in it.
func (d *digest) markElement(s *fem.Space, e int) {
	*d += elementDigest(s, e, true) - elementDigest(s, e, false)
}

// Fingerprint identifies the mesh, the equations and the data, whatever the
// partition. Checkpoints store it, so its value must not change. Collective.
func (p *Problem) Fingerprint() uint64 {
	var d digest
	s, c := p.space, &p.data
	if p.comm.Rank() == 0 {
		d += record(scalarRecord, 0, c.Viscosity, c.Rho, indicator(c.NavierStokes), indicator(c.Objective == Tracking))
		if p.upwinding != nil || c.Smoothness != 0 || c.Objective == Power {
			d += record(scalarRecord, 1, indicator(p.upwinding != nil), c.Smoothness, indicator(c.Objective == Power))
		}
	}
	for n := range int32(s.Owned) {
		d += record(pointRecord, s.IDs[n], s.Points[n][:]...)
		d.sample(targetRecord, s, c.Target, n)
		d.sample(bodyForceRecord, s, c.BodyForce, n)
	}
	for i := range s.Faces {
		f := &s.Faces[i]
		b := p.boundaries.ofFace(f)
		data := b.facing(coarseNormal(f.Normal))
		for _, n := range f.AllNodes() {
			d += record(faceRecord, s.IDs[n], b.code, 1)
			d.sample(valueRecord, s, data.Value, n)
			d.sample(lowerRecord, s, data.Lower, n)
			d.sample(upperRecord, s, data.Upper, n)
			if b.Kind == Pressure && data.Pressure != nil {
				d += record(valueRecord, s.IDs[n], data.Pressure(s.Points[n]))
			}
			if b.Direction != "" || b.NetFlux != nil {
				d += record(actuatorRecord, s.IDs[n], float64(directionRules[b.Direction]), indicator(b.NetFlux != nil), *cmp.Or(b.NetFlux, new(float64)))
			}
			if b.Kind == FlowRate {
				d += record(valueRecord, s.IDs[n], b.Rate)
			}
		}
	}
	for e := range s.Cells() {
		d += elementDigest(s, e, false)
	}
	for _, control := range p.controls {
		control.digest(&d)
	}
	for i := range c.Terms {
		d += digest(2*i+1) * p.termDigest(&c.Terms[i])
	}
	if p.topology != nil {
		p.topology.digest(&d)
	}
	return uint64(p.comm.ReduceInt(dist.Sum, int64(d)))
}

// termDigest returns this rank's part of a term's.
func (p *Problem) termDigest(t *Term) (d digest) {
	for n := range int32(p.space.Owned) {
		d.sample(targetRecord, p.space, t.Target, n)
	}
	for _, m := range t.Measurements {
		d += record(termRecord, 0, m.Point[0], m.Point[1], m.Point[2], m.Velocity[0], m.Velocity[1], m.Velocity[2], m.Weight)
	}
	if p.comm.Rank() != 0 {
		return d
	}
	numbers := slices.Concat([]float64{t.Weight}, t.Direction[:], t.Shares)
	for _, letter := range t.Kind {
		numbers = append(numbers, float64(letter))
	}
	for _, tag := range slices.Concat(t.Volumes, t.Boundaries) {
		numbers = append(numbers, float64(tag))
	}
	return d + record(termRecord, 1, numbers...)
}

// coarseNormal rounds away the last digits, which depend on the partition.
func coarseNormal(normal [3]float64) [3]float64 {
	const steps = 1 << 12
	for i, v := range normal {
		normal[i] = math.Round(v*steps) / steps
	}
	return normal
}

func indicator(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
