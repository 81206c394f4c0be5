package mesh

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// diagonals holds the diagonal of each quadrilateral face of a file's solids.
//
// The opposite faces of a hexahedron should have parallel diagonals: in a thin layer on
// a curved wall, crossed ones pass through each other. So diagonals are chosen for a whole
// chord, which is a row of faces that are opposite each other in hexahedra.
type diagonals struct {
	file  *meshfile.File
	quads []quad // sorted by corners
	// quadOf gives the index in quads of each side, which is maxQuads·solid + face.
	quadOf []int32
}

type quad struct {
	corners  [4]int32 // as canonical gives them
	sides    []int32
	diagonal int  // 0 joins corners 0 and 2, and 1 the others
	fixed    bool // by a triangle that lies on the face
}

// canonical lists a quadrilateral from its least vertex towards that one's lesser neighbour.
// twist is 1 if this exchanges the diagonals.
func canonical(v [4]int32) (corners [4]int32, twist int) {
	first := slices.Index(v[:], slices.Min(v[:]))
	next, previous := v[(first+1)%4], v[(first+3)%4]
	return [4]int32{v[first], min(next, previous), v[(first+2)%4], max(next, previous)}, first % 2
}

func chooseDiagonals(file *meshfile.File) *diagonals {
	d := &diagonals{file: file}
	if len(file.Solids) == 0 {
		return d
	}
	d.findQuads()
	d.fixByTriangles()
	chords := d.findChords()
	for _, c := range chords {
		d.orient(c)
	}
	d.improve(chords)
	return d
}

func (d *diagonals) side(side int32) (corners [4]int32, twist int) {
	solid := &d.file.Solids[side/maxQuads]
	for k, corner := range referenceCells()[solid.Shape].quads[side%maxQuads] {
		corners[k] = solid.Corners[corner]
	}
	return canonical(corners)
}

// ofSolid returns a solid's diagonals, as [referenceCell] lists its patterns.
func (d *diagonals) ofSolid(solid int32) (bits int) {
	for face := range referenceCells()[d.file.Solids[solid].Shape].quads {
		side := maxQuads*solid + int32(face)
		_, twist := d.side(side)
		bits |= (d.quads[d.quadOf[side]].diagonal ^ twist) << face
	}
	return bits
}

func (d *diagonals) findQuads() {
	var sides []int32
	corners := make([][4]int32, maxQuads*len(d.file.Solids))
	for i, solid := range d.file.Solids {
		for face := range referenceCells()[solid.Shape].quads {
			side := int32(maxQuads*i + face)
			corners[side], _ = d.side(side)
			sides = append(sides, side)
		}
	}
	slices.SortFunc(sides, func(a, b int32) int { return cmp.Or(slices.Compare(corners[a][:], corners[b][:]), cmp.Compare(a, b)) })
	d.quadOf = make([]int32, len(corners))
	first := 0
	for i, side := range sides {
		d.quadOf[side] = int32(len(d.quads))
		// A third cell on a face is an overlap, which the tetrahedra will show.
		if i+1 == len(sides) || corners[sides[i+1]] != corners[side] || i > first {
			d.quads = append(d.quads, quad{corners: corners[side], sides: sides[first : i+1]})
			first = i + 1
		}
	}
}

// fixByTriangles follows the triangles that lie on a quadrilateral face: those of a
// surface group, and those of cells that meet it with no pyramid between.
func (d *diagonals) fixByTriangles() {
	type choice struct{ quad, diagonal int }
	byEnds := map[[2]int32]choice{}
	isEnd := make([]bool, len(d.file.Points))
	ends := func(a, b int32) [2]int32 { return [2]int32{min(a, b), max(a, b)} }
	for i, q := range d.quads {
		for diagonal := range 2 {
			a, b := q.corners[diagonal], q.corners[diagonal+2]
			isEnd[a], isEnd[b] = true, true
			byEnds[ends(a, b)] = choice{i, diagonal}
		}
	}
	follow := func(triangle [3]int32) {
		if !isEnd[triangle[0]] || !isEnd[triangle[1]] || !isEnd[triangle[2]] || !allDistinct(triangle[:]) {
			return
		}
		for k, a := range triangle {
			c, found := byEnds[ends(a, triangle[(k+1)%3])]
			q := &d.quads[c.quad]
			if found && allDistinct(q.corners[:]) && slices.Contains(q.corners[:], triangle[(k+2)%3]) {
				q.diagonal, q.fixed = c.diagonal, true
			}
		}
	}
	for _, g := range d.file.Surfaces {
		for _, triangle := range g.Triangles {
			follow(triangle)
		}
	}
	for _, tet := range d.file.Tets {
		for _, v := range SideVertices {
			follow([3]int32{tet[v[0]], tet[v[1]], tet[v[2]]})
		}
	}
	for _, solid := range d.file.Solids {
		for _, v := range referenceCells()[solid.Shape].triangles {
			follow([3]int32{solid.Corners[v[0]], solid.Corners[v[1]], solid.Corners[v[2]]})
		}
	}
}

// A link is a face of a chord. Its diagonal is parallel to the first face's if they differ by twist.
type link struct {
	quad  int32
	twist int
}

func (d *diagonals) findChords() (chords [][]link) {
	links := make([]link, 0, len(d.quads))
	seen := make([]bool, len(d.quads))
	for start := range d.quads {
		if seen[start] {
			continue
		}
		first := len(links)
		links, seen[start] = append(links, link{quad: int32(start)}), true
		for i := first; i < len(links); i++ {
			for _, side := range d.quads[links[i].quad].sides {
				opposite := side ^ 1
				if d.file.Solids[side/maxQuads].Shape != meshfile.Hexahedron || seen[d.quadOf[opposite]] {
					continue
				}
				_, near := d.side(side)
				_, far := d.side(opposite)
				links = append(links, link{d.quadOf[opposite], links[i].twist ^ near ^ far})
				seen[d.quadOf[opposite]] = true
			}
		}
		chords = append(chords, links[first:])
	}
	return chords
}

// orient gives a chord's free faces parallel diagonals.
func (d *diagonals) orient(chord []link) {
	diagonal := d.preferred(chord)
	for _, l := range chord {
		if q := &d.quads[l.quad]; !q.fixed {
			q.diagonal = diagonal ^ l.twist
		}
	}
}

// preferred returns the diagonal of a chord's first face. A fixed face decides, or else
// a prism, or else the lengths of the diagonals if one is clearly shorter.
func (d *diagonals) preferred(chord []link) int {
	const clearlyShorter = 0.9
	isPrism := func(side int32) bool { return d.file.Solids[side/maxQuads].Shape == meshfile.Prism }
	if i := slices.IndexFunc(chord, func(l link) bool { return d.quads[l.quad].fixed }); i >= 0 {
		return d.quads[chord[i].quad].diagonal ^ chord[i].twist
	}
	var lengths [2]float64
	for _, l := range chord {
		q := &d.quads[l.quad]
		if slices.ContainsFunc(q.sides, isPrism) {
			return d.fromLowest(q) ^ l.twist
		}
		for diagonal := range 2 {
			lengths[diagonal^l.twist] += math.Sqrt(squaredDistance(d.file.Points[q.corners[diagonal]], d.file.Points[q.corners[diagonal+2]]))
		}
	}
	for diagonal := range 2 {
		if lengths[diagonal] < clearlyShorter*lengths[1-diagonal] {
			return diagonal
		}
	}
	return d.fromLowest(&d.quads[chord[0].quad])
}

// fromLowest returns the diagonal from the corner that is lowest along a fixed, oblique
// direction. Three such diagonals never wind round a prism, which would admit no cut,
// and they cut the cells of a regular grid all alike.
func (d *diagonals) fromLowest(q *quad) int {
	up := [3]float64{1, math.Sqrt2, math.Pi}
	lowest := slices.MinFunc(q.corners[:], func(a, b int32) int {
		return cmp.Or(cmp.Compare(dot(up, d.file.Points[a]), dot(up, d.file.Points[b])), cmp.Compare(a, b))
	})
	return slices.Index(q.corners[:], lowest) % 2
}

// cutQuadrangles replaces the quadrangles of the surface groups by the triangles of the cut.
func (d *diagonals) cutQuadrangles() {
	for i := range d.file.Surfaces {
		g := &d.file.Surfaces[i]
		stray := 0
		for _, vertices := range g.Quadrangles {
			corners, _ := canonical(vertices)
			at, found := slices.BinarySearchFunc(d.quads, corners, func(q quad, v [4]int32) int { return slices.Compare(q.corners[:], v[:]) })
			diagonal := 0
			if found {
				diagonal = d.quads[at].diagonal
			} else if allDistinct(corners[:]) {
				stray++
				continue
			}
			for _, triangle := range halves(corners, diagonal) {
				if allDistinct(triangle[:]) {
					g.Triangles = append(g.Triangles, triangle)
				}
			}
		}
		if stray > 0 {
			note := fmt.Sprintf("surface %v: %d quadrangles are no face of a cell, and are left out", Group{g.Tag, g.Name}, stray)
			d.file.Notes = append(d.file.Notes, note)
		}
	}
}
