package meshfile

import (
	"fmt"
	"math"
)

// Dimension is 3 if the file has solids, and otherwise 2.
func (f *File) Dimension() int {
	if len(f.Tets)+len(f.Solids) > 0 {
		return 3
	}
	return 2
}

// CheckCells refuses a file that has no cells, and ends the message with the format's
// cure. Polygons are cells if there are no solids, and they lie in a plane z = constant.
func (f *File) CheckCells(cure string) error {
	switch {
	case f.Dimension() == 3:
		f.Polygons = nil
	case f.Census == Census{}:
		return fmt.Errorf("the file has no elements: it is truncated, or was saved before meshing: %s", cure)
	case len(f.Polygons) == 0:
		return fmt.Errorf("the mesh has only %v, and no triangles or tetrahedra: %s", f.Census, cure)
	case !f.level():
		return fmt.Errorf("the mesh is a surface (%v) that is not in a plane z = constant, and has no tetrahedra: %s", f.Census, cure)
	}
	f.noteOrder()
	return nil
}

// level gives all points the same z, if those of the polygons differ only by rounding.
func (f *File) level() bool {
	const rounding = 1e-7
	first := f.Points[f.Polygons[0].Corners[0]]
	var width, height float64
	for _, p := range f.Polygons {
		for _, corner := range p.Corners[:p.Shape.Corners()] {
			x := f.Points[corner]
			width, height = max(width, math.Abs(x[0]-first[0]), math.Abs(x[1]-first[1])), max(height, math.Abs(x[2]-first[2]))
		}
	}
	if height > rounding*width || math.IsNaN(height) {
		return false
	}
	for i := range f.Points {
		f.Points[i][2] = first[2]
	}
	return true
}
