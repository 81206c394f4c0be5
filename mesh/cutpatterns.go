package mesh

import (
	"slices"
	"sync"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// maxQuads is the number of quadrilateral faces of a hexahedron.
const maxQuads = 6

// centreCorner stands for a vertex that is added at the mean of a cell's corners.
const centreCorner = meshfile.MaxCorners

// A pattern is a cut of a cell into tetrahedra, each given by four of the cell's corners.
type pattern [][4]int

// A referenceCell is a pyramid, a prism or a hexahedron, with all the ways to cut it.
type referenceCell struct {
	corners   [][3]float64
	triangles [][3]int
	// A hexahedron's faces 2k and 2k+1 are opposite, and their corners correspond.
	quads [][4]int
	// The patterns are listed by the faces' diagonals: bit k is set if that of
	// face k joins its corners 1 and 3, and clear if it joins 0 and 2.
	plain   [][]pattern // there may be none
	centred []pattern
}

var referenceCells = sync.OnceValue(func() (cells [meshfile.Hexahedron + 1]*referenceCell) {
	cells[meshfile.Pyramid] = &referenceCell{
		corners:   [][3]float64{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}},
		triangles: [][3]int{{0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}},
		quads:     [][4]int{{0, 1, 2, 3}},
	}
	cells[meshfile.Prism] = &referenceCell{
		corners:   [][3]float64{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {0, 1, 1}},
		triangles: [][3]int{{0, 1, 2}, {3, 4, 5}},
		quads:     [][4]int{{0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}},
	}
	cells[meshfile.Hexahedron] = &referenceCell{
		corners: [][3]float64{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}},
		quads:   [][4]int{{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {3, 2, 6, 7}, {0, 3, 7, 4}, {1, 2, 6, 5}},
	}
	for _, cell := range cells[meshfile.Pyramid:] {
		cell.findPatterns()
	}
	return cells
})

// halves returns the triangles on each side of a quadrilateral's diagonal, which is 0 or 1.
func halves[Corner int | int32](quad [4]Corner, diagonal int) [2][3]Corner {
	a, b, c, d := quad[diagonal], quad[diagonal+1], quad[diagonal+2], quad[(diagonal+3)%4]
	return [2][3]Corner{{a, b, c}, {a, c, d}}
}

func mean(points [][3]float64) (centre [3]float64) {
	for _, p := range points {
		for k, x := range p {
			centre[k] += x / float64(len(points))
		}
	}
	return centre
}

// volumeUnder returns the signed volume of the tetrahedron from a triangle of corners to an apex.
func (r *referenceCell) volumeUnder(t [3]int, apex [3]float64) float64 {
	return signedVolume([4][3]float64{r.corners[t[0]], r.corners[t[1]], r.corners[t[2]], apex})
}

func (r *referenceCell) findPatterns() {
	centre := mean(r.corners)
	r.plain, r.centred = make([][]pattern, 1<<len(r.quads)), make([]pattern, 1<<len(r.quads))
	for diagonals := range r.plain {
		surface := slices.Clone(r.triangles)
		for k, quad := range r.quads {
			two := halves(quad, diagonals>>k&1)
			surface = append(surface, two[:]...)
		}
		for i, t := range surface {
			if r.volumeUnder(t, centre) < 0 {
				t[1], t[2] = t[2], t[1]
			}
			surface[i] = t
			r.centred[diagonals] = append(r.centred[diagonals], [4]int{t[0], t[1], t[2], centreCorner})
		}
		r.plain[diagonals] = r.fillings(surface, nil)
	}
}

// fillings returns every way to complete a pattern, given the triangles that face what is still empty.
// Positive tetrahedra whose faces cancel, but for the cell's surface, cover the cell exactly once.
func (r *referenceCell) fillings(front [][3]int, begun pattern) (patterns []pattern) {
	const mostTets = 6
	if len(front) == 0 {
		return []pattern{slices.Clone(begun)}
	}
	if len(begun) == mostTets {
		return nil
	}
	for _, t := range front {
		if !slices.ContainsFunc(r.corners, func(x [3]float64) bool { return r.volumeUnder(t, x) > 0 }) {
			return nil // it faces out of the cell
		}
	}
	base := front[0]
	for apex, x := range r.corners {
		if r.volumeUnder(base, x) <= 0 {
			continue
		}
		tet := [4]int{base[0], base[1], base[2], apex}
		next := slices.Clone(front)
		for _, side := range SideVertices {
			a, b, c := tet[side[0]], tet[side[1]], tet[side[2]]
			inwards := [][3]int{{a, c, b}, {c, b, a}, {b, a, c}}
			if i := slices.IndexFunc(next, func(t [3]int) bool { return slices.Contains(inwards, t) }); i >= 0 {
				next = slices.Delete(next, i, i+1)
			} else {
				next = append(next, [3]int{a, b, c})
			}
		}
		patterns = append(patterns, r.fillings(next, append(begun, tet))...)
	}
	return patterns
}
