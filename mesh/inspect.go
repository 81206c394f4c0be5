package mesh

import (
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
)

// Description is what [Mesh.Inspect] finds.
type Description struct {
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
}

// Quality describes the shapes of the tetrahedra.
type Quality struct {
	// Min and Mean are those of the mean ratio 12(3V)^⅔/Σℓ²: 1 if regular, 0 if flat.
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
	d := Description{Vertices: m.Vertices, Notes: append([]string{}, m.Notes...)}
	d.Lower, d.Upper = m.Bounds()
	d.Boundaries, d.Ungrouped = m.surfaceSizes()
	tets := m.newTally()
	for t, tet := range m.Tets {
		tets.add(m.TetLabels[t], signedVolume(m.corners(tet)))
	}
	m.Comm.Allreduce(dist.Sum, tets)
	for label := range m.Labels {
		d.Tetrahedra += int64(tets[2*label])
		d.Volume += tets[2*label+1]
	}
	d.Volumes = make([]VolumeSize, len(m.Volumes))
	for i, sum := range tets.byGroup(m.Labels, m.Volumes) {
		d.Volumes[i] = VolumeSize{m.Volumes[i].Tag, m.Volumes[i].Name, int64(sum[0]), sum[1]}
	}
	if d.Quality = m.quality(d.Tetrahedra); d.Quality.Poor > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("%d tetrahedra have a mean ratio below %g, which slows the solver", d.Quality.Poor, poorRatio))
	}
	return d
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
			n := sideNormal(m.corners(m.Tets[f.Tet]), f.Side)
			t.add(f.Label, math.Sqrt(dot(n, n)))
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

func (m *Mesh) quality(tetrahedra int64) Quality {
	var sum, poor float64
	ratio, shortest, longest, leastCos, greatestCos := 1.0, math.Inf(1), 0.0, 1.0, -1.0
	for _, tet := range m.Tets {
		p := m.corners(tet)
		q := meanRatio(p)
		if sum, ratio = sum+q, min(ratio, q); q < poorRatio {
			poor++
		}
		normals := [4][3]float64{sideNormal(p, 0), sideNormal(p, 1), sideNormal(p, 2), sideNormal(p, 3)}
		for _, e := range EdgeVertices {
			length, a, b := squaredDistance(p[e[0]], p[e[1]]), normals[e[0]], normals[e[1]]
			cos := -dot(a, b) / math.Sqrt(dot(a, a)*dot(b, b))
			shortest, longest = min(shortest, length), max(longest, length)
			leastCos, greatestCos = min(leastCos, cos), max(greatestCos, cos)
		}
	}
	c := m.Comm
	degrees := func(cos float64) float64 { return math.Acos(max(-1, min(cos, 1))) * 180 / math.Pi }
	return Quality{
		Min: c.Reduce(dist.Min, ratio), Mean: c.Reduce(dist.Sum, sum) / float64(tetrahedra), Poor: int64(c.Reduce(dist.Sum, poor)),
		MinDihedral: degrees(c.Reduce(dist.Max, greatestCos)), MaxDihedral: degrees(c.Reduce(dist.Min, leastCos)),
		MinEdge: math.Sqrt(c.Reduce(dist.Min, shortest)), MaxEdge: math.Sqrt(c.Reduce(dist.Max, longest)),
	}
}
