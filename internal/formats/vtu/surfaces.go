package vtu

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// SimVascular's names for the folder of a grid's boundaries, and for the array that ties their points to the grid's.
const (
	surfaceFolder = "mesh-surfaces"
	nodeIDs       = "GlobalNodeID"
)

// surfaceFiles returns the names of the .vtp files, sorted.
func surfaceFiles(beside string) (names []string, err error) {
	folder := filepath.Join(beside, surfaceFolder)
	if info, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) || err == nil && !info.IsDir() {
		return nil, nil
	}
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		name := entry.Name()
		if strings.EqualFold(filepath.Ext(name), ".vtp") && !strings.HasPrefix(name, ".") {
			names = append(names, name)
		}
	}
	return names, err
}

// readSurfaces makes a group of each file, with tags from 1.
func (g *grid) readSurfaces(beside string, names []string) error {
	finder := newCornerFinder(g)
	for i, name := range names {
		group := meshfile.Group{Tag: i + 1, Name: g.file.DecodeName(strings.TrimSuffix(name, filepath.Ext(name)))}
		if err := finder.readSurface(filepath.Join(beside, surfaceFolder, name), &group.Members); err != nil {
			return fmt.Errorf("%s/%s: %w", surfaceFolder, g.file.DecodeName(name), err)
		}
		g.file.Surfaces = append(g.file.Surfaces, group)
	}
	g.file.Notef("the surfaces are the %d .vtp files in %s", len(names), surfaceFolder)
	return nil
}

// A cornerFinder finds the points of a surface in a grid.
type cornerFinder struct {
	*grid
	isCorner []bool
	// byPlace has single precision, which one file may have without the other.
	byPlace map[[3]float32]int32
}

func single(x [3]float64) [3]float32 { return [3]float32{float32(x[0]), float32(x[1]), float32(x[2])} }

func newCornerFinder(g *grid) *cornerFinder {
	f := &cornerFinder{grid: g, isCorner: make([]bool, len(g.file.Points))}
	for _, c := range g.cells {
		if c.shape.Dimension() == 3 {
			for _, corner := range c.corners[:c.shape.Corners()] {
				f.isCorner[corner] = true
			}
		}
	}
	return f
}

// coincide allows for coordinates that were written with six digits.
func coincide(a, b [3]float64) bool {
	const rounding = 1e-5
	distance := max(math.Abs(a[0]-b[0]), math.Abs(a[1]-b[1]), math.Abs(a[2]-b[2]))
	return distance <= rounding*max(math.Abs(a[0]), math.Abs(a[1]), math.Abs(a[2]))
}

// find returns a point's index in the grid: by its ID if that leads to the same place, and else by the place.
func (f *cornerFinder) find(x [3]float64, id float64) (index int32, found bool) {
	index, found = f.nodes[id]
	if found && coincide(x, f.file.Points[index]) {
		return index, true
	}
	if f.byPlace == nil {
		f.byPlace = map[[3]float32]int32{}
		for i, point := range f.file.Points {
			if _, taken := f.byPlace[single(point)]; !taken || f.isCorner[i] {
				f.byPlace[single(point)] = int32(i)
			}
		}
	}
	index, found = f.byPlace[single(x)]
	return index, found
}

func (f *cornerFinder) readSurface(path string, to *meshfile.Members) error {
	data, err := meshfile.Load(path)
	if err != nil {
		return err
	}
	d, err := parseDocument(data)
	if err != nil {
		return err
	}
	if len(d.Surface) == 0 {
		return errors.New("the file has no Piece of PolyData")
	}
	for i := range d.Surface {
		if err := f.readPolygons(d, &d.Surface[i], to); err != nil {
			return err
		}
	}
	return nil
}

func (f *cornerFinder) readPolygons(d *document, p *piece, to *meshfile.Members) error {
	if strips, err := count("NumberOfStrips", p.NumberOfStrips); err != nil || strips > 0 {
		return errors.New("triangle strips are not supported: save the surface as triangles")
	}
	points, err := d.readPoints(p)
	if err != nil {
		return err
	}
	ids, err := d.optional(p.PointData, nodeIDs, len(points))
	if err != nil {
		return err
	}
	if ids == nil {
		ids = slices.Repeat([]float64{math.NaN()}, len(points))
	}
	n, err := count("NumberOfPolys", p.NumberOfPolys)
	if err != nil {
		return err
	}
	polygons, err := d.readCells(p.Polys, n, len(points))
	if err != nil {
		return err
	}
	var corners []int32
	for i := range n {
		corners = corners[:0]
		for _, point := range polygons.of(i) {
			index, found := f.find(points[int(point)], ids[int(point)])
			if !found {
				return fmt.Errorf("its point at %.6g is not in the mesh: save the mesh and its surfaces together, "+
					"or move a folder that belongs to another mesh", points[int(point)])
			}
			if f.isCorner[index] { // a face of second order lists its other nodes too
				corners = append(corners, index)
			}
		}
		switch len(corners) {
		case 3:
			to.Triangles = append(to.Triangles, [3]int32(corners))
		case 4:
			to.Quadrangles = append(to.Quadrangles, [4]int32(corners))
		default:
			return fmt.Errorf("polygon %d has %d corners of the mesh, and must have 3 or 4", i, len(corners))
		}
	}
	return nil
}
