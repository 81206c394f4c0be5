package density

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// Facet is a triangle of the fluid's surface, anticlockwise from outside, or in a plane a segment
// of its outline with the fluid on the left. Facets that meet have the same bits for their points.
type Facet struct {
	Points [3]space3.Vector
	// Label is that of the mesh's face in which it lies, or [Inner].
	Label int32
}

// Inner labels a facet between fluid and solid.
const Inner = -1

// Fluid is where the density, made linear on each cell, is above a half.
type Fluid struct {
	space  *fem.Space
	levels []float64 // a field: the first number of each vertex is that density less a half
	// Piece numbers the connected parts at each local node that is a vertex, and is −1 in the solid.
	Piece  []int32
	Pieces int
}

// NewFluid gives each vertex the mean density of its cells, by volume. Collective.
func NewFluid(s *fem.Space, densities []float64) *Fluid {
	f := &Fluid{space: s, levels: fem.NewField[float64](s)}
	for e, density := range densities {
		volume := s.Cell(e).Volume
		for _, v := range s.Corners(e) {
			f.levels[4*v] += volume * (density - 0.5)
			f.levels[4*v+1] += volume
		}
	}
	s.Collect(f.levels)
	s.Update(f.levels)
	for _, v := range s.Vertices {
		f.levels[4*v] /= f.levels[4*v+1]
	}
	var wet [][]int32
	for e := range s.Cells() {
		if corners := slices.DeleteFunc(slices.Clone(s.Corners(e)), func(v int32) bool { return !(f.levels[4*v] > 0) }); len(corners) > 0 {
			wet = append(wet, corners)
		}
	}
	f.Piece, f.Pieces = connect.Pieces(s, wet)
	return f
}

// Surface returns this rank's facets of the pieces to be kept, by marching through the cells. It takes curved cells for straight.
func (f *Fluid) Surface(kept []bool) (facets []Facet) {
	s := f.space
	wet := func(v int32) bool { return f.Piece[v] >= 0 && kept[f.Piece[v]] }
	for e := range s.Cells() {
		var in, out []int32
		for _, v := range s.Corners(e) {
			if wet(v) {
				in = append(in, v)
			} else {
				out = append(out, v)
			}
		}
		if len(in) > 0 && len(out) > 0 {
			facets = f.appendPolygon(facets, f.section(in, out), Inner)
		}
	}
	for i := range s.Faces {
		facets = f.appendPolygon(facets, f.clip(s.Faces[i].Corners(), wet), s.Faces[i].Label)
	}
	return facets
}

// crossing returns the point of the surface on the edge from a wet vertex to a dry one. It keeps
// away from both, so that no facet is much smaller than its cell.
func (f *Fluid) crossing(in, out int32) space3.Vector {
	const margin = 0.15
	share := min(max(f.levels[4*in]/(f.levels[4*in]-f.levels[4*out]), margin), 1-margin)
	return space3.AddScaled(f.space.Points[in], share, space3.Sub(f.space.Points[out], f.space.Points[in]))
}

// section returns the polygon that parts a cell's corners, facing the dry ones.
func (f *Fluid) section(in, out []int32) (polygon []space3.Vector) {
	for i, v := range in {
		for k := range out {
			polygon = append(polygon, f.crossing(v, out[(k+i)%len(out)]))
		}
	}
	side := space3.Vector{2: 1}
	if len(polygon) > 2 {
		side = space3.Sub(polygon[2], polygon[0])
	}
	// The first point lies between the first corners of each kind.
	if space3.Dot(space3.Cross(space3.Sub(polygon[1], polygon[0]), side), space3.Sub(f.space.Points[out[0]], f.space.Points[in[0]])) < 0 {
		slices.Reverse(polygon)
	}
	return polygon
}

// clip returns the wet part of a face, in the order of its corners.
func (f *Fluid) clip(corners []int32, wet func(v int32) bool) (polygon []space3.Vector) {
	for k, v := range corners {
		if wet(v) {
			polygon = append(polygon, f.space.Points[v])
		}
		switch next := corners[(k+1)%len(corners)]; {
		case len(corners) == 2 && k == 1:
		case wet(v) && !wet(next):
			polygon = append(polygon, f.crossing(v, next))
		case !wet(v) && wet(next):
			polygon = append(polygon, f.crossing(next, v))
		}
	}
	return polygon
}

// appendPolygon cuts a quadrilateral along its shorter diagonal.
func (*Fluid) appendPolygon(facets []Facet, p []space3.Vector, label int32) []Facet {
	switch len(p) {
	case 0:
		return facets
	case 4:
		if space3.Norm(space3.Sub(p[0], p[2])) > space3.Norm(space3.Sub(p[1], p[3])) {
			p = []space3.Vector{p[1], p[2], p[3], p[0]}
		}
		facets = append(facets, Facet{[3]space3.Vector{p[0], p[2], p[3]}, label})
	}
	facet := Facet{Label: label}
	copy(facet.Points[:], p)
	return append(facets, facet)
}
