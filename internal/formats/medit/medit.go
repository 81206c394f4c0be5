// Package medit parses the ASCII .mesh format of Medit, which Mmg, FreeFEM and TetGen write too.
package medit

import (
	"regexp"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// shapes holds the keywords of elements, in lower case.
var shapes = map[string]meshfile.Shape{
	"edges": meshfile.Line, "triangles": meshfile.Triangle,
	"quadrilaterals": meshfile.Quadrangle, "quadrangles": meshfile.Quadrangle,
	"tetrahedra": meshfile.Tetrahedron, "pyramids": meshfile.Pyramid,
	"prisms": meshfile.Prism, "pentahedra": meshfile.Prism,
	"hexahedra": meshfile.Hexahedron, "hexaedra": meshfile.Hexahedron,
}

// orderSuffix ends the keyword of higher-order elements, as in TetrahedraP2.
var orderSuffix = regexp.MustCompile(`[pq]\d+$`)

type parser struct {
	scanner
	file     *meshfile.File
	labelled meshfile.Labelled
	// The vertices may follow the elements, so the greatest one in use is checked last.
	greatest       int64
	greatestPlace  place
	labelsVertices bool
	twoCoordinates bool
}

// Parse parses the contents of a file. The elements' references become the tags of their groups.
func Parse(data []byte) (*meshfile.File, error) {
	p := parser{scanner: scanner{data: data}, file: &meshfile.File{}}
	p.readSections()
	if p.err == nil && p.greatest > int64(len(p.file.Points)) {
		p.place = p.greatestPlace
		p.failf("an element uses vertex %d, but the file has %d", p.greatest, len(p.file.Points))
	}
	if p.err != nil {
		return nil, p.err
	}
	if err := p.file.CheckCells("mesh the volume, and save its elements"); err != nil {
		return nil, err
	}
	p.file.GroupByLabel(p.labelled)
	if p.labelsVertices && len(p.file.Surfaces) == 0 {
		p.file.Notef("the references of vertices are ignored: a boundary needs Triangles or Quadrilaterals with a reference, or in a plane Edges")
	}
	return p.file, nil
}

func (p *parser) readSections() {
	for p.err == nil {
		word := p.token()
		if len(word) == 0 {
			if p.file.Dimension() < 3 && !p.twoCoordinates {
				p.failf("the file has no cells and no End: it is truncated, or holds only a surface")
			}
			p.file.Notef("the file has no End: if it is truncated, elements or labels are missing")
			return
		}
		if !isKeyword(word) {
			p.failf("found %.40q in place of a keyword: the section holds more than its header claims", word)
			return
		}
		p.section = string(word)
		if strings.EqualFold(p.section, "End") {
			p.checkEnd()
			return
		}
		p.readSection(strings.ToLower(p.section))
	}
}

func (p *parser) checkEnd() {
	switch word := p.token(); {
	case strings.EqualFold(string(word), "MeshVersionFormatted"):
		p.failf("the file holds a second mesh: keep one")
	case isKeyword(word):
		p.file.Notef("what follows End is ignored")
	}
}

func (p *parser) readSection(keyword string) {
	shape, isElement := shapes[orderSuffix.ReplaceAllString(keyword, "")]
	switch {
	case isElement:
		p.readElements(shape, orderSuffix.MatchString(keyword))
	case keyword == "vertices":
		p.readVertices()
	case keyword == "dimension":
		p.readDimension()
	case keyword == "polyhedra", keyword == "polygons":
		p.failf("these elements are not supported: mesh with tetrahedra, pyramids, prisms or hexahedra")
	case strings.HasSuffix(keyword, "ordering"):
		p.failf("an order of the nodes other than the usual one is not supported: save a mesh of first order")
	default:
		p.skipNumbers()
	}
}

func (p *parser) readDimension() {
	switch dimension := p.integer(); dimension {
	case 2, 3:
		p.twoCoordinates = dimension == 2
	default:
		p.failf("the dimension is %d, and must be 2 or 3", dimension)
	}
}

func (p *parser) readVertices() {
	if p.file.Points != nil {
		p.failf("the file has a second list of vertices: keep one mesh")
	}
	n, coordinates := p.count("vertices", 3), 3
	// Gmsh writes z even where it says that there are two dimensions.
	if ahead := p.scanner; p.twoCoordinates && ahead.skipNumbers() != 4*n {
		coordinates = 2
	}
	p.file.Points = make([][3]float64, 0, n)
	for i := 0; i < n && p.err == nil; i++ {
		var x [3]float64
		for k := range coordinates {
			x[k] = p.float()
		}
		p.file.Points = append(p.file.Points, x)
		if p.label() != 0 {
			p.labelsVertices = true
		}
	}
}

// nodesPerElement measures the n elements that follow. A keyword does not give their nodes, since
// elements may be incomplete, and Gmsh writes those above second order under the plain keyword.
func (p *parser) nodesPerElement(shape meshfile.Shape, n int, higherOrder bool) int {
	onFirstLine := p.fieldsOnLine()
	if n == 0 || !higherOrder && onFirstLine <= shape.Corners()+1 {
		return shape.Corners()
	}
	ahead := p.scanner
	numbers := ahead.skipNumbers()
	switch nodes := numbers/n - 1; {
	case numbers == n*onFirstLine && nodes >= shape.Corners():
		return nodes
	case higherOrder && numbers%n == 0 && nodes > shape.Corners():
		return nodes
	case higherOrder:
		p.failf("the header claims %d elements, but %d numbers follow: the file is truncated or damaged", n, numbers)
	}
	return shape.Corners()
}

func (p *parser) readElements(shape meshfile.Shape, higherOrder bool) {
	f := p.file
	n := p.count("elements", shape.Corners()+1)
	nodes := p.nodesPerElement(shape, n, higherOrder)
	if len(f.Tets)+len(f.Solids)+n > meshfile.MaxCount {
		p.failf("there are more elements than the limit of %d", meshfile.MaxCount)
		return
	}
	if shape == meshfile.Tetrahedron {
		f.Tets, f.TetNumbers = slices.Grow(f.Tets, n), slices.Grow(f.TetNumbers, n)
	}
	var vertices []int32
	for i := 0; i < n && p.err == nil; i++ {
		vertices = vertices[:0]
		for range nodes {
			vertices = append(vertices, p.vertex())
		}
		corners := f.AddNodes(shape, vertices)
		f.Add(p.labelled.Of(shape, p.label()), shape, corners, int64(f.Census[shape]+1))
	}
}

// vertex reads the number of a vertex, and returns its index.
func (p *parser) vertex() int32 {
	number := p.integer()
	if number < 1 {
		p.failf("an element uses vertex %d, but vertices count from 1", number)
	}
	if number > p.greatest {
		p.greatest, p.greatestPlace = number, p.place
	}
	return int32(number - 1)
}
