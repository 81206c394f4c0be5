package mesh

import (
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// maxSolids keeps the number of their faces within 32 bits, and of their tetrahedra near the limit on those.
const maxSolids = maxLocalTets / maxQuads

// cutSolids replaces a file's pyramids, prisms and hexahedra by tetrahedra, and its
// quadrangles by triangles. Each quadrilateral face gets one diagonal, which both its
// cells respect, so the result conforms. A tetrahedron keeps its cell's number and groups.
func cutSolids(file *meshfile.File) error {
	if len(file.Solids) > maxSolids {
		return fmt.Errorf("the mesh has %d pyramids, prisms and hexahedra, and the limit is %d", len(file.Solids), maxSolids)
	}
	d := chooseDiagonals(file)
	d.cutQuadrangles()
	if len(file.Solids) == 0 {
		return nil
	}
	var census meshfile.Census
	points, tets := len(file.Points), len(file.Tets)
	firstTet := make([]int32, 0, len(file.Solids)+1)
	for i, solid := range file.Solids {
		firstTet = append(firstTet, int32(len(file.Tets)))
		census[solid.Shape]++
		if err := addCut(file, solid, d.ofSolid(int32(i))); err != nil {
			return err
		}
	}
	firstTet = append(firstTet, int32(len(file.Tets)))
	for i := range file.Volumes {
		volume := &file.Volumes[i]
		for _, solid := range volume.Solids {
			for t := firstTet[solid]; t < firstTet[solid+1]; t++ {
				volume.Tets = append(volume.Tets, t)
			}
		}
	}
	centres := ""
	if added := len(file.Points) - points; added > 0 {
		centres = fmt.Sprintf(", with a new vertex at the centre of %d of the cells", added)
	}
	file.Notef("%v were cut into %d tetrahedra%s", census, len(file.Tets)-tets, centres)
	return nil
}

func addCut(file *meshfile.File, solid meshfile.Solid, diagonals int) error {
	cell := newSolidCell(file.Points, solid)
	best := cell.bestCut(diagonals)
	if best.pattern == nil {
		return fmt.Errorf("%v %d, at %.6g, is flat, tangled or too warped to cut into tetrahedra that fit its neighbours: "+
			"check the order of its corners, or mesh that place again", solid.Shape, solid.Number, cell.points[centreCorner])
	}
	if best.centred {
		cell.vertices[centreCorner] = int32(len(file.Points))
		file.Points = append(file.Points, cell.points[centreCorner])
	}
	for _, corners := range best.pattern {
		if tet, distinct := cell.tet(corners); distinct {
			file.Tets = append(file.Tets, tet)
			file.TetNumbers = append(file.TetNumbers, solid.Number)
		}
	}
	return nil
}

// A solidCell is a pyramid, a prism or a hexahedron in its place, with its centre as a further corner.
type solidCell struct {
	reference *referenceCell
	vertices  [centreCorner + 1]int32
	points    [centreCorner + 1][3]float64
}

func newSolidCell(points [][3]float64, solid meshfile.Solid) solidCell {
	cell := solidCell{reference: referenceCells()[solid.Shape]}
	corners := solid.Shape.Corners()
	for k, v := range solid.Corners[:corners] {
		cell.vertices[k], cell.points[k] = v, points[v]
	}
	cell.vertices[centreCorner], cell.points[centreCorner] = -1, mean(cell.points[:corners])
	return cell
}

// tet returns the vertices at four corners. They repeat in a cell with collapsed
// edges, such as a prism that is stored as a hexahedron; that tetrahedron is left out.
func (c *solidCell) tet(corners [4]int) (tet [4]int32, distinct bool) {
	for k, corner := range corners {
		tet[k] = c.vertices[corner]
	}
	return tet, allDistinct(tet[:])
}

func allDistinct(vertices []int32) bool {
	for i, v := range vertices {
		if slices.Contains(vertices[:i], v) {
			return false
		}
	}
	return true
}

// A cut is a pattern on a cell. One without a pattern is none.
type cut struct {
	pattern pattern
	centred bool
	// evenness is the least volume over the mean. Stretching does not change it, so a
	// thin cell of a wall layer is judged like a thick one.
	evenness float64
	// quality is the least mean ratio.
	quality float64
}

// fairEvenness separates cuts with a needless sliver from those of a merely tapered cell.
const fairEvenness = 0.1

func (c cut) isFair() bool { return c.evenness >= fairEvenness }

// judge returns the cut by a pattern, if its tetrahedra all have volume and the same orientation.
func (c *solidCell) judge(p pattern) cut {
	least, total, count, quality := math.Inf(1), 0.0, 0.0, 1.0
	for _, k := range p {
		if _, distinct := c.tet(k); !distinct {
			continue
		}
		corners := [4][3]float64{c.points[k[0]], c.points[k[1]], c.points[k[2]], c.points[k[3]]}
		volume := signedVolume(corners)
		if !(volume*total >= 0) || isFlat(simplex.Tetrahedron, corners) {
			return cut{}
		}
		least, quality = min(least, math.Abs(volume)), min(quality, meanRatio(corners))
		total += volume
		count++
	}
	if count == 0 {
		return cut{}
	}
	return cut{pattern: p, evenness: least * count / math.Abs(total), quality: quality}
}

// bestCut cuts the cell along the given diagonals. It adds the centre if they admit
// no cut without, or only one with a sliver that the centre avoids.
func (c *solidCell) bestCut(diagonals int) (best cut) {
	const margin = 1 + 1e-6 // so that rounding does not choose between equal cuts
	for _, p := range c.reference.plain[diagonals] {
		next := c.judge(p)
		if best.isFair() && next.isFair() && next.quality > margin*best.quality || !best.isFair() && next.evenness > margin*best.evenness {
			best = next
		}
	}
	if best.isFair() {
		return best
	}
	centred := c.judge(c.reference.centred[diagonals])
	if centred.evenness > 2*best.evenness {
		centred.centred = true
		return centred
	}
	return best
}
