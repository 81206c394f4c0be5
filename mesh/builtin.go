package mesh

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
)

// The tags of the surfaces of [Pipe] and [Duct].
const (
	inletTag = 1 + iota
	outletTag
	wallTag
	cylinderFrontTag
	cylinderBackTag
)

func flowSurfaces() []Group {
	return []Group{
		{inletTag, "inlet"}, {outletTag, "outlet"}, {wallTag, "wall"},
		{cylinderFrontTag, "cylinder_front"}, {cylinderBackTag, "cylinder_back"},
	}
}

const (
	// rowSpacing is the height of an equilateral triangle of side 1.
	rowSpacing = 0.8660254037844386
	// layerSpacing is the spacing of a column over that of the section.
	layerSpacing = 1.0
)

// A family is the set of meshes of one domain, by edge length h and number of layers.
type family struct {
	length   float64
	coarsest float64 // the largest h
	// section returns the points of a member, and its number of states.
	section func(h float64, layers int) (s *section, states float64)
}

// nearest returns the section of the member with about the wanted number of states.
// The number of layers is settled first, and h then takes up the remainder.
func (f family) nearest(wanted float64) (best *section) {
	const settling, tries, closeEnough = 4, 24, 0.003
	h, layers, least := f.coarsest, 0, math.Inf(1)
	for try := 0; try < tries && least > closeEnough; try++ {
		if try < settling {
			layers = int(math.Round(f.length / (layerSpacing * h)))
		}
		s, states := f.section(h, layers)
		if miss := math.Abs(states/wanted - 1); miss < least {
			best, least = s, miss
		}
		h = min(h*math.Cbrt(states/wanted), f.coarsest)
	}
	return best
}

// extrude fills in the columns and triangles of e, and makes the mesh.
func (f family) extrude(c *dist.Comm, states int64, e extrusion) (*Mesh, error) {
	const statesPerTet, mostStates = 4, 1e12
	switch {
	case states < 1 || states > mostStates:
		return nil, input.Errorf("a built-in mesh has from 1 to %g states, not %d", mostStates, states)
	case states/statesPerTet/int64(c.Size()) > maxLocalTets:
		return nil, input.Errorf("%d states are too many for %d ranks: use at least %d",
			states, c.Size(), states/statesPerTet/maxLocalTets+1)
	}
	s := f.nearest(float64(states))
	e.triangles = s.triangulate()
	e.columns, e.length = s.columns, f.length
	return e.mesh(c), nil
}

// ring adds n points on a circle, turned by half their spacing if the ring's number is odd.
func (s *section) ring(centre [2]float64, radius float64, n, number int, keep func([2]float64) bool) {
	for i := range n {
		if at := onCircle(centre, radius, 2*math.Pi*(float64(i)+float64(number%2)/2)/float64(n)); keep(at) {
			s.add(at, 0)
		}
	}
}

func onCircle(centre [2]float64, radius, angle float64) [2]float64 {
	sin, cos := math.Sincos(angle)
	return [2]float64{centre[0] + radius*cos, centre[1] + radius*sin}
}

func pointsAround(radius, spacing float64) int {
	return int(math.Round(2 * math.Pi * radius / spacing))
}

// Pipe returns a mesh of the pipe 0 ≤ x ≤ 4, y² + z² ≤ 1, with the surfaces inlet
// (tag 1, at x = 0), outlet (2) and wall (3), and the volume fluid (10).
//
// Its Taylor-Hood space, with the velocity given everywhere but on the outlet, has
// about the given number of states: within 3% from 20,000 up. Every tetrahedron has a
// vertex off the boundary. The mesh is the same on any number of ranks, and each makes
// an even share of it; [Mesh.Partition] makes the shares compact. Collective.
func Pipe(c *dist.Comm, states int64) (*Mesh, error) {
	e := extrusion{axis: 0, bottom: inletTag, top: outletTag, surfaces: flowSurfaces()[:wallTag]}
	e.round([2]float64{}, 1, wallTag)
	return pipes.extrude(c, states, e)
}

const pipeLength = 4

var pipes = family{length: pipeLength, coarsest: 0.6, section: pipeSection}

func pipeSection(h float64, layers int) (*section, float64) {
	s := &section{size: func([2]float64) float64 { return 1 }}
	s.fixed = pointsAround(1, h)
	for i := range s.fixed {
		s.add(onCircle([2]float64{}, 1, 2*math.Pi*float64(i)/float64(s.fixed)), 1<<wallTag)
	}
	s.add([2]float64{}, 0)
	rings := int(math.Round(float64(layers) * layerSpacing / (pipeLength * rowSpacing)))
	for k := 1; k < rings; k++ {
		radius := float64(k) / float64(rings)
		s.ring([2]float64{}, radius, pointsAround(radius, h), rings-k, func([2]float64) bool { return true })
	}
	s.setLayers(layers)
	onOutlet := 4*(len(s.columns)-s.fixed) + s.fixed - 3 // its inner vertices and edges
	return s, s.states() + 3*float64(onOutlet) - 9*float64(2*layers-1)
}

// Box returns a mesh of [0, size[0]] × [0, size[1]] × [0, size[2]], with six
// tetrahedra in each cell. Its surfaces are xmin, xmax, ymin, ymax, zmin and zmax
// (tags 1 to 6), and its volume is fluid (10). With two cells or more each way, every
// tetrahedron has a vertex off the boundary. Box panics unless cells and size are
// positive. Each rank makes an even share. Collective.
func Box(c *dist.Comm, cells [3]int, size [3]float64) *Mesh {
	if min(cells[0], cells[1], cells[2]) < 1 || !(min(size[0], size[1], size[2]) > 0) {
		panic("mesh: a box needs positive cells and sizes")
	}
	e := extrusion{length: size[2], axis: 2, bottom: 5, top: 6, surfaces: []Group{
		{1, "xmin"}, {2, "xmax"}, {3, "ymin"}, {4, "ymax"}, {5, "zmin"}, {6, "zmax"},
	}}
	nx, ny := int32(cells[0]), int32(cells[1])
	for i := range nx + 1 {
		for j := range ny + 1 {
			col := column{
				at:        [2]float64{float64(i) / float64(nx) * size[0], float64(j) / float64(ny) * size[1]},
				intervals: int32(cells[2]),
				depth:     min(i, nx-i) + min(j, ny-j),
			}
			for side, on := range [4]bool{i == 0, i == nx, j == 0, j == ny} {
				if on {
					col.sides |= 2 << side
				}
			}
			e.columns = append(e.columns, col)
			if i == nx || j == ny {
				continue
			}
			// The cell's corners, anticlockwise. Its diagonal points to the nearest corner of the box.
			v := i*(ny+1) + j
			q := [4]int32{v, v + ny + 1, v + ny + 2, v + 1}
			if (2*i < nx) != (2*j < ny) {
				q = [4]int32{q[1], q[2], q[3], q[0]}
			}
			e.triangles = append(e.triangles, [3]int32{q[0], q[1], q[2]}, [3]int32{q[0], q[2], q[3]})
		}
	}
	return e.mesh(c)
}
