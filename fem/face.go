package fem

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/vec"
)

// Face is a boundary triangle, or in a plane a boundary edge, in units of the
// space's Length. Its integrals follow its curves.
type Face struct {
	// Nodes holds the corners, and then the edges 01, 12 and 02. An edge has only three.
	Nodes            [6]int32
	Tet, Side, Label int32
	Area             float64
	Normal           [3]float64 // of length one, outwards; on a curved face the mean

	plane bool
	curve *faceCurve // nil if it is straight
}

// faceCurve holds what a straight face takes from its shape.
type faceCurve struct {
	mass    [simplex.MaxNodes][simplex.MaxNodes]float64 // the means of φₐφ_b
	fluxes  [6]space3.Vector                            // ∫φₐn
	normals [6]space3.Vector                            // at the nodes
}

func (s *Space) newFace(cell, side, label int32) Face {
	f := Face{Tet: cell, Side: side, Label: label, plane: s.Plane}
	for i, a := range s.shape().Sides[side] {
		f.Nodes[i] = s.Nodes(int(cell))[a]
	}
	shape := s.mapOf(f.shape(), f.AllNodes())
	if s.curved != nil && slices.ContainsFunc(f.AllNodes(), func(n int32) bool { return s.curved[n] }) {
		f.integrateCurve(&shape)
		return f
	}
	normal := space3.Cross(shape.Points[1], [3]float64{2: 1})
	if !s.Plane {
		normal = space3.Scale(0.5, space3.Cross(shape.Points[1], shape.Points[2]))
	}
	f.Area = space3.Norm(normal)
	f.Normal = [3]float64{normal[0] / f.Area, normal[1] / f.Area, normal[2] / f.Area}
	return f
}

func (f *Face) integrateCurve(shape *simplex.Map) {
	f.curve = new(faceCurve)
	for _, p := range shape.Rule {
		normal := space3.Scale(p.Weight, shape.Area(p.Lambda))
		area, basis := space3.Norm(normal), shape.Basis(p.Lambda)
		f.Area, f.Normal = f.Area+area, space3.AddScaled(f.Normal, 1, normal)
		for a := range shape.Nodes {
			f.curve.fluxes[a] = space3.AddScaled(f.curve.fluxes[a], basis[a], normal)
			for b := range shape.Nodes {
				f.curve.mass[a][b] += area * basis[a] * basis[b]
			}
		}
	}
	f.Normal = space3.Unit(f.Normal)
	for a := range shape.Nodes {
		f.curve.normals[a] = space3.Unit(shape.Area(shape.Node(a)))
		vec.Scale(f.curve.mass[a][:], 1/f.Area, f.curve.mass[a][:])
	}
}

func (f *Face) shape() *simplex.Shape { return simplex.Of(f.plane).Side }

// AllNodes returns those of Nodes that the face has.
func (f *Face) AllNodes() []int32 { return f.Nodes[:f.shape().Nodes] }

// Corners returns the first of them.
func (f *Face) Corners() []int32 { return f.Nodes[:f.shape().Corners] }

func (f *Face) meanMass() *[simplex.MaxNodes][simplex.MaxNodes]float64 {
	if f.curve != nil {
		return &f.curve.mass
	}
	return &f.shape().Mass
}

// Mass returns ∫φₐφ_b over the face.
func (f *Face) Mass(a, b int) float64 { return f.Area * f.meanMass()[a][b] }

// Moment returns ∫φₐλₖ over the face, for its corner k.
func (f *Face) Moment(a, k int) (moment float64) {
	if f.curve == nil {
		return f.Area * f.shape().Moment[a][k]
	}
	for b := range f.AllNodes() {
		moment += f.shape().Node(b)[k] * f.Mass(a, b)
	}
	return moment
}

// Weight returns ∫φₐ over the face. It is zero at the corners of a straight triangle.
func (f *Face) Weight(a int) (weight float64) {
	if f.curve == nil {
		return f.shape().Weight(a, f.Area)
	}
	for b := range f.AllNodes() {
		weight += f.Mass(a, b)
	}
	return weight
}

// FluxWeight returns ∫φₐn over the face.
func (f *Face) FluxWeight(a int) [3]float64 {
	if f.curve == nil {
		return space3.Scale(f.Weight(a), f.Normal)
	}
	return f.curve.fluxes[a]
}

// NormalAt returns the outward unit normal at the face's node a.
func (f *Face) NormalAt(a int) [3]float64 {
	if f.curve == nil {
		return f.Normal
	}
	return f.curve.normals[a]
}

// Flux returns ∫u·n over the face.
func (f *Face) Flux(u []float64) float64 { return flux(f, u) }

func flux[T vec.Float](f *Face, field []T) (sum float64) {
	for a, n := range f.AllNodes() {
		u := field[4*n:]
		sum += space3.Dot(space3.Vector{float64(u[0]), float64(u[1]), float64(u[2])}, f.FluxWeight(a))
	}
	return sum
}

// faceMassFlops returns those of addFaceMass on one face.
func faceMassFlops(face *simplex.Shape) int { return 6 * face.Nodes * (face.Nodes + 1) }

func addFaceMass[T vec.Float](y []T, scale T, u []T, faces []Face) {
	for i := range faces {
		f := &faces[i]
		nodes, means := f.AllNodes(), f.meanMass()
		var local [6][3]T
		for b, n := range nodes {
			local[b] = [3]T(u[4*n:])
		}
		weight := scale * T(f.Area)
		for a, n := range nodes {
			var s0, s1, s2 T
			for b := range local {
				m := T(means[a][b])
				s0, s1, s2 = s0+m*local[b][0], s1+m*local[b][1], s2+m*local[b][2]
			}
			to := (*[3]T)(y[4*n:])
			to[0], to[1], to[2] = to[0]+weight*s0, to[1]+weight*s1, to[2]+weight*s2
		}
	}
}

// Traction returns (∇u + ∇uᵀ − pI)·n at the corners of a face; on a straight cell it is linear in between.
func (s *Space) Traction(f *Face, field []float64) (traction [3][3]float64) {
	for corner := range f.Corners() {
		traction[corner] = s.TractionAt(f, field, corner)
	}
	return traction
}

// TractionAt returns the traction at the face's node a.
func (s *Space) TractionAt(f *Face, field []float64, a int) (traction [3]float64) {
	nodes := s.Nodes(int(f.Tet))
	cell, normal := s.mapOf(s.shape(), nodes), f.NormalAt(a)
	l := cell.Node(cell.Sides[f.Side][a])
	gradients := cell.BasisGradients(l)
	for b, n := range nodes {
		u, g := [3]float64(field[4*n:]), gradients[b]
		traction = space3.AddScaled(space3.AddScaled(traction, space3.Dot(g, normal), u), space3.Dot(u, normal), g)
	}
	for k, n := range nodes[:cell.Corners] {
		traction = space3.AddScaled(traction, -l[k]*field[4*n+3], normal)
	}
	return traction
}
