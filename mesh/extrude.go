package mesh

import (
	"math"
	"math/bits"

	"github.com/lnks-solver/lnks/dist"
)

// An extrusion is a triangulated section, swept along an axis. Above each point of
// the section stands a column of vertices with a spacing of its own, so that the
// mesh can be graded and still isotropic.
//
// A front rises through the three columns of a triangle, one interval at a time,
// and each step sweeps out one tetrahedron. All triangles take the intervals in
// the same order, that of their midpoints, so neighbours cut their common wall alike.
// Every tetrahedron has a vertical edge over a triangle of the section: none is a sliver.
type extrusion struct {
	columns   []column
	triangles [][3]int32 // anticlockwise
	length    float64
	axis      int // the section's coordinates follow it cyclically
	// The labels of the two ends.
	bottom, top int32
	surfaces    []Group // with tags 1, 2, …, which are also their labels
	curves      curves
}

// round says that some surfaces lie on a circle of the section.
func (e *extrusion) round(centre [2]float64, radius float64, tags ...int32) {
	i, j := (e.axis+1)%3, (e.axis+2)%3
	e.curves.exact = map[int32]func([3]float64) [3]float64{}
	for _, tag := range tags {
		e.curves.exact[tag] = func(x [3]float64) [3]float64 {
			at := onCircle(centre, radius, math.Atan2(x[j]-centre[1], x[i]-centre[0]))
			x[i], x[j] = at[0], at[1]
			return x
		}
	}
}

type column struct {
	at        [2]float64
	intervals int32
	// shift raises the inner vertices by a fraction of the spacing.
	shift float64
	// sides has bit t set if the column lies on the side with tag t.
	sides uint8
	// Where midpoints are level, the column of greater depth is the nearer to the ends in the order.
	depth int32
}

// height returns the place of vertex k, from 0 to 1. The shift fades out towards the ends.
func (c *column) height(k int32) float64 {
	fade := float64(min(k, c.intervals-k, 2)) / 2
	return (float64(k) + c.shift*fade) / float64(c.intervals)
}

// turn returns the place of interval k in the order of the front. Inner columns take
// the first step and the last, which gives every tetrahedron a vertex off the boundary.
func (c *column) turn(k int32) float64 {
	const tieBreak = 1e-13
	middle := (c.height(k) + c.height(k+1)) / 2
	switch {
	case k == c.intervals:
		return 3
	case c.sides == 0 && k == 0:
		middle--
	case c.sides == 0 && k == c.intervals-1:
		middle++
	}
	if 2*k < c.intervals {
		return middle - tieBreak*float64(c.depth)
	}
	return middle + tieBreak*float64(c.depth)
}

const fluidTag = 10

// mesh makes this rank's even share of the tetrahedra, without communication.
func (e *extrusion) mesh(c *dist.Comm) *Mesh {
	m := &Mesh{Comm: c, Surfaces: e.surfaces, Volumes: []Group{{fluidTag, "fluid"}}, Labels: [][]int{nil}, curves: e.curves}
	for _, s := range e.surfaces {
		m.Labels = append(m.Labels, []int{s.Tag})
	}
	m.Labels = append(m.Labels, []int{fluidTag})
	s := sweeper{extrusion: e, m: m, firstID: make([]int64, len(e.columns)), local: make([][]int32, len(e.columns))}
	for i := range e.columns {
		s.firstID[i] = m.Vertices
		m.Vertices += int64(e.columns[i].intervals) + 1
	}
	var total int64
	for _, triangle := range e.triangles {
		total += e.steps(triangle)
	}
	first, end := total*int64(c.Rank())/int64(c.Size()), total*int64(c.Rank()+1)/int64(c.Size())
	m.Tets = make([][4]int32, 0, end-first)
	m.TetLabels = filled(int(end-first), int32(len(m.Labels)-1))
	for _, triangle := range e.triangles {
		steps := e.steps(triangle)
		if first < steps && end > 0 {
			s.sweep(triangle, first, min(end, steps))
		}
		first, end = first-steps, end-steps
	}
	return m
}

func (e *extrusion) steps(triangle [3]int32) int64 {
	return int64(e.columns[triangle[0]].intervals + e.columns[triangle[1]].intervals + e.columns[triangle[2]].intervals)
}

type sweeper struct {
	*extrusion
	m       *Mesh
	firstID []int64   // of each column
	local   [][]int32 // of each column's vertices, or −1
}

// sweep adds the tetrahedra of steps [first, end) above a triangle.
func (s *sweeper) sweep(triangle [3]int32, first, end int64) {
	var level [3]int32
	var turns [3]float64
	for i, col := range triangle {
		turns[i] = s.columns[col].turn(0)
	}
	for step := range end {
		i := 0
		for j := 1; j < 3; j++ {
			if turns[j] < turns[i] || turns[j] == turns[i] && triangle[j] < triangle[i] {
				i = j
			}
		}
		if step >= first {
			j, k := (i+1)%3, (i+2)%3
			a, b, c := triangle[i], triangle[j], triangle[k]
			s.m.Tets = append(s.m.Tets, [4]int32{
				s.vertex(a, level[i]), s.vertex(b, level[j]), s.vertex(c, level[k]), s.vertex(a, level[i]+1),
			})
			s.markFace(1, s.sideLabel(a, c))
			s.markFace(2, s.sideLabel(a, b))
			if step == 0 {
				s.markFace(3, s.bottom)
			}
			if step == s.steps(triangle)-1 {
				s.markFace(0, s.top)
			}
		}
		level[i]++
		turns[i] = s.columns[triangle[i]].turn(level[i])
	}
}

// sideLabel returns the side on which both columns lie, or 0.
func (e *extrusion) sideLabel(a, b int32) int32 {
	return int32(bits.Len8((e.columns[a].sides & e.columns[b].sides) >> 1))
}

func (s *sweeper) markFace(side, label int32) {
	if label != 0 {
		s.m.Faces = append(s.m.Faces, Face{int32(len(s.m.Tets) - 1), side, label})
	}
}

func (s *sweeper) vertex(col, k int32) int32 {
	c := &s.columns[col]
	if s.local[col] == nil {
		s.local[col] = filled(int(c.intervals)+1, -1)
	}
	if s.local[col][k] < 0 {
		s.local[col][k] = int32(len(s.m.Points))
		var p [3]float64
		p[s.axis], p[(s.axis+1)%3], p[(s.axis+2)%3] = s.length*c.height(k), c.at[0], c.at[1]
		s.m.Points = append(s.m.Points, p)
		s.m.IDs = append(s.m.IDs, s.firstID[col]+int64(k))
	}
	return s.local[col][k]
}
