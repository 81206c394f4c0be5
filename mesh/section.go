package mesh

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// A section is a plane domain that is filled with points but not yet triangulated.
// It is convex but for its holes.
type section struct {
	columns []column
	// The first fixed columns stay where they are. They include those on the boundary.
	fixed int
	// holes holds the centre of each circular hole.
	holes [][2]float64
	// size is the wanted edge length, up to a factor.
	size func(at [2]float64) float64
}

func (s *section) add(at [2]float64, sides uint8) {
	s.columns = append(s.columns, column{at: at, sides: sides})
}

// setLayers spaces each column in proportion to the size there, with the given number of intervals at size 1.
func (s *section) setLayers(layers int) {
	for i := range s.columns {
		s.columns[i].intervals = int32(math.Round(float64(layers) / s.size(s.columns[i].at)))
	}
}

// triangulate alternates Delaunay triangulation with smoothing, and staggers the columns.
func (s *section) triangulate() [][3]int32 {
	const rounds, sweeps = 5, 4
	triangles := s.delaunay()
	for range rounds {
		for range sweeps {
			s.smooth(triangles)
		}
		triangles = s.delaunay()
	}
	s.stagger(triangles)
	// In this order, a range of triangles is a strip of the section.
	slices.SortStableFunc(triangles, func(a, b [3]int32) int {
		return cmp.Compare(s.columns[a[0]].at[0], s.columns[b[0]].at[0])
	})
	return triangles
}

func (s *section) delaunay() [][3]int32 {
	points := make([][2]float64, len(s.columns))
	for i, c := range s.columns {
		points[i] = c.at
	}
	inHole := func(t [3]int32) bool { return int(max(t[0], t[1], t[2])) >= len(s.columns) }
	return slices.DeleteFunc(delaunay(append(points, s.holes...)), inHole)
}

// smooth moves each free point to the centroid of its triangles, under the density 1/size².
func (s *section) smooth(triangles [][3]int32) {
	moments := make([][3]float64, len(s.columns))
	for _, t := range triangles {
		a, b, c := s.columns[t[0]].at, s.columns[t[1]].at, s.columns[t[2]].at
		centre := [2]float64{(a[0] + b[0] + c[0]) / 3, (a[1] + b[1] + c[1]) / 3}
		size := s.size(centre)
		mass := math.Abs(twiceArea(a, b, c)) / (size * size)
		for _, v := range t {
			moments[v][0] += mass * centre[0]
			moments[v][1] += mass * centre[1]
			moments[v][2] += mass
		}
	}
	for v := s.fixed; v < len(s.columns); v++ {
		s.columns[v].at = [2]float64{moments[v][0] / moments[v][2], moments[v][1] / moments[v][2]}
	}
}

// stagger shifts each column against its neighbours. Taken as angles, the shifts of
// a triangle settle 120° apart, where the tetrahedra are those of the body-centred
// cubic lattice.
func (s *section) stagger(triangles [][3]int32) {
	const sweeps = 8
	around := newBuckets(3*len(triangles), len(s.columns), func(i int) int32 { return triangles[i/3][i%3] })
	phases := make([]complex128, len(s.columns))
	for range sweeps {
		// The inner columns go first, in the order of their rings, so that one pattern spreads outwards.
		for i := range phases {
			v := (i + s.fixed) % len(phases)
			sum := complex(1e-3, 1e-3*float64(v%3)) // breaks the symmetry of the start
			for _, corner := range around.of(v) {
				t := triangles[corner/3]
				sum += phases[t[(corner+1)%3]] + phases[t[(corner+2)%3]]
			}
			phases[v] = cmplx.Rect(1, cmplx.Phase(-sum))
		}
	}
	for v, phase := range phases {
		s.columns[v].shift = cmplx.Phase(phase) / (2 * math.Pi)
	}
}

// states estimates the number of Taylor-Hood unknowns with the velocity given on the
// whole boundary. By Euler's formula an inner point has six neighbours on average,
// and a boundary point two that it does not share the boundary with.
func (s *section) states() (states float64) {
	for _, c := range s.columns {
		n := float64(c.intervals)
		if states += n + 1; c.sides == 0 {
			states += 3 * 4 * (2*n - 1)
		} else {
			states += 3 * (2*n - 1)
		}
	}
	return states
}
