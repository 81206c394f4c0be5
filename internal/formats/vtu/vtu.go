// Package vtu parses VTK's XML format for unstructured grids, and the .vtp
// files in which SimVascular keeps a grid's boundaries.
package vtu

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// A cell is an element of any dimension, with the indices of its corners in the whole grid.
type cell struct {
	shape   meshfile.Shape
	ghost   bool // another piece owns it
	corners [meshfile.MaxCorners]int32
}

// A grid is the pieces of a document, joined.
type grid struct {
	*document
	file  *meshfile.File
	cells []cell
	// cellCounts holds the number of cells of each piece.
	cellCounts []int
	// earlier finds the points of the earlier pieces by their place.
	earlier map[[3]float64]int32
	// nodes finds points by SimVascular's GlobalNodeID.
	nodes map[float64]int32
}

// Parse parses the contents of a .vtu file. The boundaries come from the .vtp files of
// mesh-surfaces in the folder beside, if there are any, and otherwise from the cell data.
func Parse(data []byte, beside string) (*meshfile.File, error) {
	d, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	surfaces, err := surfaceFiles(beside)
	if err != nil {
		return nil, err
	}
	g := grid{document: d, file: &meshfile.File{}, earlier: map[[3]float64]int32{}}
	if len(surfaces) > 0 {
		g.nodes = map[float64]int32{}
	}
	if err := g.readPieces(); err != nil {
		return nil, err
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
		g.file.Notef("no boundary has a label: that takes faces with integer cell data, or .vtp files in a folder %s beside the mesh", surfaceFolder)
	}
	return g.file, nil
}

func (g *grid) readPieces() error {
	if len(g.Grid) == 0 {
		return errors.New("the file has no Piece of an UnstructuredGrid")
	}
	for i := range g.Grid {
		err := g.readPiece(&g.Grid[i], i == len(g.Grid)-1)
		if err != nil && len(g.Grid) > 1 {
			return fmt.Errorf("piece %d: %w", i, err)
		}
		if err != nil {
			return err
		}
	}
	if len(g.Grid) > 1 {
		g.file.Notef("the file's %d pieces are joined where their points coincide", len(g.Grid))
	}
	return nil
}

func (g *grid) readPiece(p *piece, isLast bool) error {
	points, err := g.readPoints(p)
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
		ids, err := g.optional(p.PointData, nodeIDs, len(points))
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

func (g *grid) addCells(p *piece, n int, indices []int32) error {
	const duplicateCell = 1 // a bit of vtkGhostType
	list, err := g.readCells(p.Cells, n, len(indices))
	if err != nil {
		return err
	}
	types, err := g.required(p.Cells, "types", n)
	if err != nil {
		return err
	}
	ghosts, err := g.optional(p.CellData, "vtkGhostType", n)
	if err != nil {
		return err
	}
	g.cells = slices.Grow(g.cells, n)
	for i, code := range types {
		points := list.of(i)
		shape, err := shapeOf(code, len(points))
		if err != nil {
			return fmt.Errorf("cell %d %w", i, err)
		}
		c := cell{shape: shape, ghost: ghosts != nil && int(ghosts[i])&duplicateCell != 0}
		for k, point := range points[:min(len(points), shape.Corners())] {
			c.corners[k] = indices[int(point)]
		}
		if code == pixel || code == voxel { // their corners are in lexical order
			c.corners[2], c.corners[3] = c.corners[3], c.corners[2]
			c.corners[6], c.corners[7] = c.corners[7], c.corners[6]
		}
		if i == 0 || code != types[i-1] {
			g.file.NoteOrder(shape, len(points))
		}
		g.cells = append(g.cells, c)
	}
	return nil
}

// addElements gives the file its cells and their groups, and its faces if they are to be labelled.
func (g *grid) addElements(labelFaces bool) error {
	labels := make([]int32, len(g.cells))
	if labelFaces {
		if err := g.readLabels(2, labels); err != nil {
			return err
		}
	}
	if err := g.readLabels(3, labels); err != nil {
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
	if ghosts > 0 && len(g.Grid) == 1 {
		return fmt.Errorf("the file has %d ghost cells, so it is only a piece of a partitioned mesh: save the mesh as one file", ghosts)
	}
	g.file.GroupByLabel(labelled)
	return nil
}
