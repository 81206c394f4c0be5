package mesh

import (
	"fmt"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// trianglesOf is [tetrahedraOf] for a plane mesh. A polygon that the file repeats,
// as Gmsh's version 2 does for each of its groups, is one cell.
func trianglesOf(file *meshfile.File) (l lists, numbers []int64, err error) {
	const none = -1 // a triangle's fourth corner
	var triangles [][3]int32
	first, quadrangles := make(map[[4]int32]int32, len(file.Polygons)), 0
	for _, p := range file.Polygons {
		key := [4]int32(p.Corners[:])
		if p.Shape == meshfile.Triangle {
			key[3] = none
		}
		if _, repeated := first[key]; repeated {
			continue
		}
		first[key] = int32(len(triangles))
		if p.Shape == meshfile.Triangle {
			triangles, numbers = append(triangles, [3]int32(key[:])), append(numbers, p.Number)
			continue
		}
		halves, found := cutQuadrangle(file.Points, key)
		if !found {
			return l, nil, fmt.Errorf("quadrangle %d, at %.6g, is flat or tangled: check the order of its corners", p.Number, file.Points[key[0]])
		}
		triangles, numbers = append(triangles, halves[:]...), append(numbers, p.Number, p.Number)
		quadrangles++
	}
	if quadrangles > 0 {
		file.Notef("%d quadrangles were cut into %d triangles", quadrangles, 2*quadrangles)
	}
	l = lists{plane: true, corners: simplex.Flatten(triangles)}
	for _, g := range file.Surfaces {
		l.surfaces = append(l.surfaces, members{Group{g.Tag, g.Name}, simplex.Flatten(g.Lines)})
	}
	for _, g := range file.Volumes {
		volume := members{Group: Group{g.Tag, g.Name}}
		for _, t := range g.Triangles {
			volume.items = append(volume.items, first[[4]int32{t[0], t[1], t[2], none}])
		}
		for _, q := range g.Quadrangles {
			volume.items = append(volume.items, first[q], first[q]+1)
		}
		l.volumes = append(l.volumes, volume)
	}
	return l, numbers, nil
}

// cutQuadrangle takes the diagonal that leaves the better of the worse triangles, and the
// first of two that are about as good.
func cutQuadrangle(points [][3]float64, q [4]int32) (halves [2][3]int32, found bool) {
	const clearlyBetter = 1 + 1e-6
	cuts := &Mesh{Plane: true, Points: points, Triangles: [][3]int32{{q[0], q[1], q[2]}, {q[0], q[2], q[3]}, {q[1], q[2], q[3]}, {q[1], q[3], q[0]}}}
	best := 0.0
	for t := 0; t < len(cuts.Triangles); t += 2 {
		a, b := cuts.meanRatio(t), cuts.meanRatio(t+1)
		if a < 0 { // it goes clockwise
			a, b = -a, -b
		}
		if min(a, b) > clearlyBetter*best {
			halves, best = [2][3]int32(cuts.Triangles[t:]), min(a, b)
		}
	}
	return halves, best > 0
}
