package mesh

import (
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
)

// Description is what [Mesh.Inspect] finds.
type Description struct {
	Dimension int `json:"dimension"`
	// The cells are Triangles or Tetrahedra, of which Curved have a curved edge.
	Triangles  int64   `json:"triangles"`
	Curved     int64   `json:"curved"`
	Tetrahedra int64   `json:"tetrahedra"`
	Vertices   int64   `json:"vertices"`
	Volume     float64 `json:"volume"`
	// Lower and Upper are the corners of the bounding box.
	Lower [3]float64 `json:"lower"`
	Upper [3]float64 `json:"upper"`
	// Boundaries describes the surface groups, and Ungrouped the boundary faces in none.
	Boundaries []SurfaceSize `json:"boundaries"`
	Ungrouped  SurfaceSize   `json:"ungrouped"`
	Volumes    []VolumeSize  `json:"volumes"`
	Quality    Quality       `json:"quality"`
	Notes      []string      `json:"notes"`
}

// SurfaceSize describes a surface group. Faces and Area include the faces that lie
// inside the domain, which InteriorFaces counts.
type SurfaceSize struct {
	Tag           int     `json:"tag"`
	Name          string  `json:"name"`
	Faces         int64   `json:"faces"`
	Area          float64 `json:"area"`
	InteriorFaces int64   `json:"interior_faces"`
}

// VolumeSize describes a volume group.
type VolumeSize struct {
	Tag        int     `json:"tag"`
	Name       string  `json:"name"`
	Tetrahedra int64   `json:"tetrahedra"`
	Volume     float64 `json:"volume"`
	Triangles  int64   `json:"triangles"`
}

// Quality describes the shapes of the cells, with their edges taken for straight.
type Quality struct {
	// Min and Mean are those of the mean ratio 12(3V)^⅔/Σℓ², or 4√3·A/Σℓ² for a
	// triangle: 1 if regular, 0 if flat.
	Min  float64 `json:"min"`
	Mean float64 `json:"mean"`
	// Poor counts the tetrahedra whose mean ratio is below 0.1.
	Poor int64 `json:"poor"`
	// The extreme angles between two faces, in degrees.
	MinDihedral float64 `json:"min_dihedral"`
	MaxDihedral float64 `json:"max_dihedral"`
	// The extreme lengths of an edge.
	MinEdge float64 `json:"min_edge"`
	MaxEdge float64 `json:"max_edge"`
}

const poorRatio = 0.1

// Inspect describes the whole mesh, on every rank. Collective.
func (m *Mesh) Inspect() Description {
	d := Description{Dimension: m.shape().Dimension, Vertices: m.Vertices, Notes: append([]string{}, m.Notes...)}
	d.Lower, d.Upper = m.Bounds()
	d.Boundaries, d.Ungrouped = m.surfaceSizes()
	cells := m.newTally()
	for t := range m.Cells() {
		volume, curved := m.volume(t)
		cells.add(m.TetLabels[t], volume)
		if curved {
			d.Curved++
		}
	}
	d.Curved = m.Comm.ReduceInt(dist.Sum, d.Curved)
	m.Comm.Allreduce(dist.Sum, cells)
	var count int64
	for label := range m.Labels {
		count += int64(cells[2*label])
		d.Volume += cells[2*label+1]
	}
	d.Triangles, d.Tetrahedra = m.byShape(count)
	d.Volumes = make([]VolumeSize, len(m.Volumes))
	for i, sum := range cells.byGroup(m.Labels, m.Volumes) {
		d.Volumes[i] = VolumeSize{Tag: m.Volumes[i].Tag, Name: m.Volumes[i].Name, Volume: sum[1]}
		d.Volumes[i].Triangles, d.Volumes[i].Tetrahedra = m.byShape(int64(sum[0]))
	}
	if d.Quality = m.quality(count); d.Quality.Poor > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("%d %s have a mean ratio below %g, which slows the solver", d.Quality.Poor, m.shape().Plural, poorRatio))
	}
	return d
}

func (m *Mesh) byShape(cells int64) (triangles, tetrahedra int64) {
	if m.Plane {
		return cells, 0
	}
	return 0, cells
}

func (m *Mesh) volume(cell int) (volume float64, curved bool) {
	shape, curved := m.cellMap(cell)
	if !curved {
		return m.chordVolume(cell), false
	}
	for _, p := range shape.Rule {
		volume += p.Weight * shape.Volume(p.Lambda)
	}
	return volume, true
}

func (m *Mesh) area(f Face) (area float64) {
	shape, curved := m.cellMap(int(f.Tet))
	if !curved {
		return space3.Norm(m.sideNormal(int(f.Tet), f.Side))
	}
	face := shape.Face(f.Side)
	for _, p := range face.Rule {
		area += p.Weight * space3.Norm(face.Area(p.Lambda))
	}
	return area
}

// Bounds returns the corners of the whole mesh's bounding box. Collective.
func (m *Mesh) Bounds() (lower, upper [3]float64) {
	box := slices.Repeat([]float64{math.Inf(1)}, 6)
	for _, p := range m.Points {
		for k, x := range p {
			box[k], box[3+k] = min(box[k], x), min(box[3+k], -x)
		}
	}
	m.Comm.Allreduce(dist.Min, box)
	return [3]float64(box[:3]), [3]float64{-box[3], -box[4], -box[5]}
}

// CheckBoundaries refuses, as bad input, any of the surface groups with these tags
// that cannot carry a boundary condition because it has no face on the boundary.
// Collective.
func (m *Mesh) CheckBoundaries(tags []int) error {
	sizes, _ := m.surfaceSizes()
	for i, s := range sizes {
		switch {
		case !slices.Contains(tags, s.Tag):
		case s.Faces == 0:
			return input.Errorf("surface %s has no faces in the mesh, so it cannot take a boundary condition", m.Surfaces[i])
		case s.Faces == s.InteriorFaces:
			return input.Errorf("surface %s lies inside the domain, so it cannot take a boundary condition", m.Surfaces[i])
		}
	}
	return nil
}

// A tally holds a count and a measure for each label.
type tally []float64

func (m *Mesh) newTally() tally { return make(tally, 2*len(m.Labels)) }

func (t tally) add(label int32, measure float64) {
	t[2*label]++
	t[2*label+1] += measure
}

func (t tally) byGroup(labels [][]int, groups []Group) [][2]float64 {
	sums := make([][2]float64, len(groups))
	for label, tags := range labels {
		for _, tag := range tags {
			if i, found := slices.BinarySearchFunc(groups, tag, func(g Group, tag int) int { return g.Tag - tag }); found {
				sums[i][0] += t[2*label]
				sums[i][1] += t[2*label+1]
			}
		}
	}
	return sums
}

func (m *Mesh) surfaceSizes() (groups []SurfaceSize, ungrouped SurfaceSize) {
	measure := func(faces []Face) tally {
		t := m.newTally()
		for _, f := range faces {
			t.add(f.Label, m.area(f))
		}
		m.Comm.Allreduce(dist.Sum, t)
		return t
	}
	boundary := measure(m.Faces)
	outer, inner := boundary.byGroup(m.Labels, m.Surfaces), measure(m.Interior).byGroup(m.Labels, m.Surfaces)
	groups = make([]SurfaceSize, len(m.Surfaces))
	for i, g := range m.Surfaces {
		groups[i] = SurfaceSize{g.Tag, g.Name, int64(outer[i][0] + inner[i][0]), outer[i][1] + inner[i][1], int64(inner[i][0])}
	}
	return groups, SurfaceSize{Faces: int64(boundary[0]), Area: boundary[1]}
}

func (m *Mesh) quality(cells int64) Quality {
	var sum, poor float64
	ratio, shortest, longest, leastCos, greatestCos := 1.0, math.Inf(1), 0.0, 1.0, -1.0
	for t := range m.Cells() {
		q := m.meanRatio(t)
		sum, ratio = sum+q, min(ratio, q)
		if q < poorRatio {
			poor++
		}
		_, least, greatest := m.squaredEdges(t)
		shortest, longest = min(shortest, least), max(longest, greatest)
		var normals [simplex.MaxCorners][3]float64
		for side := range m.Corners(t) {
			normals[side] = m.sideNormal(t, int32(side))
		}
		for _, e := range m.shape().Edges {
			a, b := normals[e[0]], normals[e[1]]
			cos := -dot(a, b) / math.Sqrt(dot(a, a)*dot(b, b))
			leastCos, greatestCos = min(leastCos, cos), max(greatestCos, cos)
		}
	}
	c := m.Comm
	degrees := func(cos float64) float64 { return math.Acos(max(-1, min(cos, 1))) * 180 / math.Pi }
	return Quality{
		Min: c.Reduce(dist.Min, ratio), Mean: c.Reduce(dist.Sum, sum) / float64(cells), Poor: int64(c.Reduce(dist.Sum, poor)),
		MinDihedral: degrees(c.Reduce(dist.Max, greatestCos)), MaxDihedral: degrees(c.Reduce(dist.Min, leastCos)),
		MinEdge: math.Sqrt(c.Reduce(dist.Min, shortest)), MaxEdge: math.Sqrt(c.Reduce(dist.Max, longest)),
	}
}
