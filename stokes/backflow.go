package stokes

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// backflow keeps a flow with inertia stable where it enters through a pressure opening.
//
// What enters brings kinetic energy that no equation bounds. The usual cure is
// the traction ½s₋²·n for the outward speed s, with s₋ = min(s, 0), but it would
// flatten the profile at an inlet. So only the excess over the developed flow U
// with the same flux is resisted: the normal traction gains ½(s₋² − U₋²), less its
// mean. That is the usual cure at an outlet, vanishes for a developed flow in
// either direction, and leaves the mean pressure as it was given.
//
// Each connected piece of the openings has its own flux and mean. Its methods do
// nothing if it is nil, and are collective.
type backflow struct {
	comm  *dist.Comm
	nodes []openNode
	// At the nodes: the weight of a flux, that of a mean, the developed profile of
	// unit flux, ones, and the developed flow of no flux, which a moving rim drags.
	area, share, profile, ones, dragged []float64
	// At the current flow: s₋ and U₋.
	entering, developed []float64

	work [3][]float64
	sums []float64 // by piece
}

// openNode is an owned node that may move in one direction only, out of an opening.
type openNode struct {
	node, piece int32
	outwards    space3.Vector
}

// lumpedAreas returns the diagonal of a face's mass matrix, scaled to sum to its area.
// Unlike the integrals of the basis, these weights are positive at the vertices too.
func lumpedAreas(f *fem.Face) (areas [6]float64) {
	for a := range f.AllNodes() {
		areas[a] = f.Mass(a, a)
	}
	floats.Scale(f.Area/floats.Sum(areas[:]), areas[:])
	return areas
}

// newBackflow needs the prescribed velocities in the current flow. Collective.
func newBackflow(p *Problem) (*backflow, error) {
	s := p.space
	isOpening := func(b *boundary) bool { return b.Kind == Pressure }
	profile, normalAt, err := p.developedProfile(isOpening)
	if err != nil {
		return nil, fmt.Errorf("a pressure opening: %w", err)
	}
	areas := fem.NewField[float64](s)
	for i := range s.Faces {
		if f := &s.Faces[i]; isOpening(p.boundaries.ofFace(f)) {
			lumped := lumpedAreas(f)
			for a, n := range f.AllNodes() {
				areas[4*n] += lumped[a]
			}
		}
	}
	s.Collect(areas)
	b := &backflow{comm: p.comm, sums: make([]float64, profile.Pieces)}
	for n := range int32(s.Free) {
		axes := p.frames.At(n).Axes
		if areas[4*n] == 0 || len(axes) != 1 {
			continue
		}
		sign := math.Copysign(1, space3.Dot(axes[0], normalAt(n)))
		b.nodes = append(b.nodes, openNode{n, profile.Piece[n], space3.Scale(sign, axes[0])})
		b.area, b.ones = append(b.area, areas[4*n]), append(b.ones, 1)
		b.profile, b.dragged = append(b.profile, profile.Driven[n]), append(b.dragged, profile.Dragged[n])
	}
	for _, v := range []*[]float64{&b.share, &b.entering, &b.developed, &b.work[0], &b.work[1], &b.work[2]} {
		*v = make([]float64, len(b.nodes))
	}
	b.normalise(b.share, b.area, b.ones)
	b.normalise(b.profile, b.profile, b.area)
	b.spread(b.work[0], b.profile, b.area, b.dragged)
	for i, v := range b.work[0] {
		b.dragged[i] -= v
	}
	b.moveTo(p.point)
	return b, nil
}

// spread sets dst = left·Σ right·v, with the sum over each node's piece.
func (b *backflow) spread(dst, left, right, v []float64) {
	clear(b.sums)
	for i, n := range b.nodes {
		b.sums[n.piece] += right[i] * v[i]
	}
	b.comm.Allreduce(dist.Sum, b.sums)
	for i, n := range b.nodes {
		dst[i] = left[i] * b.sums[n.piece]
	}
}

// normalise sets dst = v/Σ weight·v.
func (b *backflow) normalise(dst, v, weight []float64) {
	b.spread(b.work[0], b.ones, weight, v)
	for i, sum := range b.work[0] {
		dst[i] = v[i] / sum
	}
}

// speeds sets dst to the outward speeds of a field, and returns it.
func (b *backflow) speeds(dst, field []float64) []float64 {
	for i, n := range b.nodes {
		dst[i] = space3.Dot(n.outwards, velocityOf(field, n.node))
	}
	return dst
}

func (b *backflow) push(y []float64, i int, force float64) {
	n := &b.nodes[i]
	setVelocity(y, n.node, space3.AddScaled(velocityOf(y, n.node), force, n.outwards))
}

func (b *backflow) moveTo(flow []float64) {
	if b == nil {
		return
	}
	b.spread(b.developed, b.profile, b.area, b.speeds(b.entering, flow))
	for i := range b.nodes {
		b.entering[i] = min(b.entering[i], 0)
		b.developed[i] = min(b.developed[i]+b.dragged[i], 0)
	}
}

// load adds to y the load of scale times a pressure, less its mean.
func (b *backflow) load(y []float64, scale float64, pressure []float64) {
	mean := b.work[2]
	b.spread(mean, b.ones, b.share, pressure)
	for i := range b.nodes {
		b.push(y, i, scale*b.area[i]*(pressure[i]-mean[i]))
	}
}

// loadT is the transpose of load, into dst.
func (b *backflow) loadT(dst []float64, scale float64, field []float64) []float64 {
	mean := b.work[2]
	b.spread(mean, b.ones, b.share, b.speeds(dst, field))
	for i := range b.nodes {
		dst[i] = scale * b.area[i] * (dst[i] - mean[i])
	}
	return dst
}

func (b *backflow) addResidual(y []float64, reynolds float64) {
	if b == nil {
		return
	}
	pressure := b.work[0]
	for i, s := range b.entering {
		pressure[i] = (b.developed[i]*b.developed[i] - s*s) / 2
	}
	b.load(y, reynolds, pressure)
}

func (b *backflow) addJacobian(y []float64, reynolds float64, x []float64) {
	if b == nil {
		return
	}
	step, pressure := b.speeds(b.work[0], x), b.work[1]
	b.spread(pressure, b.profile, b.area, step)
	for i, s := range b.entering {
		pressure[i] = b.developed[i]*pressure[i] - s*step[i]
	}
	b.load(y, reynolds, pressure)
}

func (b *backflow) addJacobianT(y []float64, reynolds float64, adjoint []float64) {
	if b == nil {
		return
	}
	weight := b.loadT(b.work[0], reynolds, adjoint)
	for i := range b.nodes {
		b.push(y, i, -b.entering[i]*weight[i])
		weight[i] *= b.developed[i]
	}
	b.pushDeveloped(y, weight)
}

// addHessian adds the second derivative of the term against an adjoint, times x.
func (b *backflow) addHessian(y []float64, reynolds float64, adjoint, x []float64) {
	if b == nil {
		return
	}
	weight, step, developedStep := b.loadT(b.work[0], reynolds, adjoint), b.speeds(b.work[1], x), b.work[2]
	b.spread(developedStep, b.profile, b.area, step)
	for i := range b.nodes {
		b.push(y, i, -indicator(b.entering[i] < 0)*weight[i]*step[i])
		weight[i] *= indicator(b.developed[i] < 0) * developedStep[i]
	}
	b.pushDeveloped(y, weight)
}

// pushDeveloped adds to y the derivative of Σ weight·U, and overwrites the weights.
func (b *backflow) pushDeveloped(y, weight []float64) {
	b.spread(weight, b.area, b.profile, weight)
	for i, force := range weight {
		b.push(y, i, force)
	}
}

// hasInlet reports whether the current flow enters through some piece on the whole.
func (b *backflow) hasInlet() bool {
	return b != nil && b.comm.Any(slices.ContainsFunc(b.developed, func(speed float64) bool { return speed < 0 }))
}

// drag returns the diagonal part of the term's Jacobian at a node, for the preconditioner. Not collective.
func (b *backflow) drag(reynolds float64) func(node int32) float64 {
	if b == nil {
		return nil
	}
	drags := map[int32]float64{}
	for i, n := range b.nodes {
		drags[n.node] = -reynolds * b.area[i] * b.entering[i]
	}
	return func(node int32) float64 { return drags[node] }
}
