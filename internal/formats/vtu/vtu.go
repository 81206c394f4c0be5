// Package vtu parses VTK's XML format for unstructured grids, and the .vtp
// files in which SimVascular keeps a grid's boundaries.
package vtu

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// A cell is an element of any dimension, with the indices of its corners in the whole grid.
type cell struct {
	shape   meshfile.Shape
	ghost   bool // another piece owns it
	corners [meshfile.MaxCorners]int32
}

// A grid is the pieces of a mesh, joined.
type grid struct {
	parts []part
	file  *meshfile.File
	cells []cell
	// cellCounts holds the number of cells of each piece.
	cellCounts []int
	// earlier finds the points of the earlier pieces by their place.
	earlier map[[3]float64]int32
	// nodes finds points by SimVascular's GlobalNodeID.
	nodes map[float64]int32
}

// Parse parses the contents of the .vtu or .pvtu file at path. The boundaries come from the
// .vtp files in a folder mesh-surfaces beside it, if there are any, and otherwise from the cell data.
func Parse(data []byte, path string) (*meshfile.File, error) {
	d, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	parts, err := partsOf(d, path)
	if err != nil {
		return nil, err
	}
	beside := filepath.Dir(path)
	surfaces, err := surfaceFiles(beside)
	if err != nil {
		return nil, err
	}
	g := grid{parts: parts, file: &meshfile.File{}, earlier: map[[3]float64]int32{}}
	if len(surfaces) > 0 {
		g.nodes = map[float64]int32{}
	}
	if err := g.readPieces(); err != nil {
		return nil, err
	}
	if g.dimension() < 3 {
		surfaces = nil
	}
	if err := g.addElements(len(surfaces) == 0); err != nil {
		return nil, err
	}
	if err := g.file.CheckCells("save the volume's cells"); err != nil {
		return nil, err
	}
	if len(surfaces) > 0 {
		return g.file, g.readSurfaces(beside, surfaces)
	}
	if len(g.file.Surfaces) == 0 {
		g.file.Notef("no boundary has a label: that takes faces, or in a plane lines, with integer cell data, or .vtp files in a folder %s beside the mesh", surfaceFolder)
	}
	return g.file, nil
}

func (g *grid) readPieces() error {
	for i, p := range g.parts {
		if err := g.readPiece(p, i == len(g.parts)-1); err != nil {
			return fmt.Errorf("%s%w", p.name, err)
		}
	}
	if len(g.parts) > 1 {
		g.file.Notef("the mesh's %d pieces are joined where their points coincide", len(g.parts))
	}
	return nil
}

func (g *grid) readPiece(p part, isLast bool) error {
	points, err := p.readPoints(p.piece)
	if err != nil {
		return err
	}
	n, err := count("NumberOfCells", p.NumberOfCells)
	if err != nil {
		return err
	}
	if len(g.file.Points)+len(points) > meshfile.MaxCount || len(g.cells)+n > meshfile.MaxCount {
		return fmt.Errorf("there are more points or cells than the limit of %d", meshfile.MaxCount)
	}
	indices := g.join(points, isLast)
	if g.nodes != nil {
		ids, err := p.optional(p.PointData, nodeIDs, len(points))
		if err != nil {
			return err
		}
		for i, id := range ids {
			g.nodes[id] = indices[i]
		}
	}
	g.cellCounts = append(g.cellCounts, n)
	return g.addCells(p, n, indices)
}

// join adds a piece's points, and returns their indices. Points that coincide
// within one piece stay apart, as the two sides of a slit do.
func (g *grid) join(points [][3]float64, isLast bool) []int32 {
	indices := make([]int32, len(points))
	for i, x := range points {
		index, found := g.earlier[x]
		if !found {
			index = int32(len(g.file.Points))
			g.file.Points = append(g.file.Points, x)
		}
		indices[i] = index
	}
	if !isLast {
		for i, x := range points {
			g.earlier[x] = indices[i]
		}
	}
	return indices
}

func (g *grid) addCells(p part, n int, indices []int32) error {
	const duplicateCell = 1 // a bit of vtkGhostType
	list, err := p.readCells(p.Cells, n, len(indices))
	if err != nil {
		return err
	}
	types, err := p.required(p.Cells, "types", n)
	if err != nil {
		return err
	}
	ghosts, err := p.optional(p.CellData, "vtkGhostType", n)
	if err != nil {
		return err
	}
	g.cells = slices.Grow(g.cells, n)
	var nodes []int32
	for i, code := range types {
		points := list.of(i)
		shape, err := shapeOf(code, len(points))
		if err != nil {
			return fmt.Errorf("cell %d %w", i, err)
		}
		nodes = nodes[:0]
		for _, point := range points {
			nodes = append(nodes, indices[int(point)])
		}
		if code >= firstBezier { // its other points are not on the cell
			nodes = nodes[:shape.Corners()]
			g.file.Notef("Bézier cells: corners used, so curved faces become flat")
		}
		c := cell{shape: shape, ghost: ghosts != nil && int(ghosts[i])&duplicateCell != 0, corners: g.file.AddNodes(shape, nodes)}
		if code == pixel || code == voxel { // their corners are in lexical order
			c.corners[2], c.corners[3] = c.corners[3], c.corners[2]
			c.corners[6], c.corners[7] = c.corners[7], c.corners[6]
		}
		g.cells = append(g.cells, c)
	}
	return nil
}

// dimension is that of the cells.
func (g *grid) dimension() int {
	if slices.ContainsFunc(g.cells, func(c cell) bool { return c.shape.Dimension() == 3 }) {
		return 3
	}
	return 2
}

// addElements gives the file its cells and their groups, and its faces if they are to be labelled.
func (g *grid) addElements(labelFaces bool) error {
	labels := make([]int32, len(g.cells))
	if labelFaces {
		if err := g.readLabels(g.dimension()-1, labels); err != nil {
			return err
		}
	}
	if err := g.readLabels(g.dimension(), labels); err != nil {
		return err
	}
	var labelled meshfile.Labelled
	ghosts := 0
	for i, c := range g.cells {
		if c.ghost {
			ghosts++
			continue
		}
		g.file.Add(labelled.Of(c.shape, labels[i]), c.shape, c.corners, int64(i))
	}
	if ghosts > 0 && len(g.parts) == 1 {
		return fmt.Errorf("the file has %d ghost cells, so it is only a piece of a partitioned mesh: save the mesh as one file", ghosts)
	}
	g.file.GroupByLabel(labelled)
	return nil
}
