package fem

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/vec"
)

// Face is a boundary triangle, in units of the space's Length.
type Face struct {
	// Nodes holds the corners, and then the edges 01, 12 and 02.
	Nodes            [6]int32
	Tet, Side, Label int32
	Area             float64
	Normal           [3]float64 // of length one, outwards
}

// sideNodes gives the local nodes of each side of a tetrahedron, in a face's order.
var sideNodes = func() (sides [4][6]int) {
	for side, corners := range mesh.SideVertices {
		copy(sides[side][:], corners[:])
		for e, ends := range mesh.EdgeVertices[:3] {
			a, b := corners[ends[0]], corners[ends[1]]
			sides[side][3+e] = 4 + slices.Index(mesh.EdgeVertices[:], [2]int{min(a, b), max(a, b)})
		}
	}
	return sides
}()

func (s *Space) newFace(tet, side, label int32) Face {
	f := Face{Tet: tet, Side: side, Label: label}
	for i, a := range sideNodes[side] {
		f.Nodes[i] = s.Tets[tet][a]
	}
	normal := cross(s.span(f.Nodes[0], f.Nodes[1]), s.span(f.Nodes[0], f.Nodes[2]))
	length := math.Sqrt(dot(normal, normal))
	f.Area, f.Normal = length/2, [3]float64{normal[0] / length, normal[1] / length, normal[2] / length}
	return f
}

// faceMeans holds the means over a triangle of φₐφ_b and of φₐλₖ.
var faceMeans = func() (means struct {
	quadratic [6][6]float64
	linear    [6][3]float64
}) {
	inTet := [6]int{0, 1, 2, 4, 5, 6}
	for a := range 6 {
		for b := range 6 {
			means.quadratic[a][b] = meanOfProduct(2, basisPolynomial(inTet[a]), basisPolynomial(inTet[b]))
		}
		for k := range 3 {
			means.linear[a][k] = meanOfProduct(2, basisPolynomial(inTet[a]), []monomial{{1, []int{k}}})
		}
	}
	return means
}()

// Mass returns ∫φₐφ_b over the face.
func (f *Face) Mass(a, b int) float64 { return f.Area * faceMeans.quadratic[a][b] }

// Moment returns ∫φₐλₖ over the face, for its corner k.
func (f *Face) Moment(a, k int) float64 { return f.Area * faceMeans.linear[a][k] }

// Flux returns ∫u·n over the face. Only the edge nodes carry weight.
func (f *Face) Flux(u []float64) (flux float64) {
	for _, n := range f.Nodes[3:] {
		flux += f.Area / 3 * dot([3]float64(u[4*n:]), f.Normal)
	}
	return flux
}

const faceMassFlops = 252

func addFaceMass[T vec.Float](y []T, scale T, u []T, faces []Face) {
	for i := range faces {
		f := &faces[i]
		var local [6][3]T
		for b, n := range f.Nodes {
			local[b] = [3]T(u[4*n:])
		}
		weight := scale * T(f.Area)
		for a, n := range f.Nodes {
			var s0, s1, s2 T
			for b, mean := range &faceMeans.quadratic[a] {
				m := T(mean)
				s0, s1, s2 = s0+m*local[b][0], s1+m*local[b][1], s2+m*local[b][2]
			}
			to := (*[3]T)(y[4*n:])
			to[0], to[1], to[2] = to[0]+weight*s0, to[1]+weight*s1, to[2]+weight*s2
		}
	}
}

// Traction returns (∇u + ∇uᵀ − pI)·n at the corners of a face; it is linear in between.
func (s *Space) Traction(f *Face, field []float64) (traction [3][3]float64) {
	t := s.Tetrahedron(int(f.Tet))
	for corner, k := range mesh.SideVertices[f.Side] {
		for a, n := range s.Tets[f.Tet] {
			u, g := [3]float64(field[4*n:]), t.BasisGradient(a, k)
			for c := range 3 {
				traction[corner][c] += u[c]*dot(g, f.Normal) + g[c]*dot(u, f.Normal)
			}
		}
		for c := range 3 {
			traction[corner][c] -= field[4*f.Nodes[corner]+3] * f.Normal[c]
		}
	}
	return traction
}
