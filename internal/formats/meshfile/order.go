package meshfile

type order uint8

const (
	firstOrder order = iota
	secondOrder
	higherOrder
)

// SecondOrderNote is the note on a file whose Midpoints may describe curved cells.
const SecondOrderNote = `second-order elements: corners used, so curved faces become flat, unless the case has geometry = "curved"`

// The fewest and the most nodes of an element of second order.
var secondOrderNodes = [shapeCount][2]int{
	Line: {3, 3}, Triangle: {6, 7}, Quadrangle: {8, 9},
	Tetrahedron: {10, 15}, Pyramid: {13, 19}, Prism: {12, 21}, Hexahedron: {20, 27},
}

func orderOf(shape Shape, nodes int) order {
	switch {
	case nodes <= shape.Corners():
		return firstOrder
	case secondOrderNodes[shape][0] <= nodes && nodes <= secondOrderNodes[shape][1]:
		return secondOrder
	}
	return higherOrder
}

// edgesOf holds the edges whose nodes follow the corners, in the order of VTK and Medit.
// A quadrangle's centre lies on both its diagonals.
var edgesOf = [shapeCount][][3]int{
	Line:        {{0, 1, 2}},
	Triangle:    {{0, 1, 3}, {1, 2, 4}, {2, 0, 5}},
	Quadrangle:  {{0, 1, 4}, {1, 2, 5}, {2, 3, 6}, {3, 0, 7}, {0, 2, 8}, {1, 3, 8}},
	Tetrahedron: {{0, 1, 4}, {1, 2, 5}, {2, 0, 6}, {0, 3, 7}, {1, 3, 8}, {2, 3, 9}},
}

// AddNodes records the order of an element, and the midpoints of one of second order.
// It returns the corners, which come first among the nodes.
func (f *File) AddNodes(shape Shape, nodes []int32) (corners [MaxCorners]int32) {
	order := orderOf(shape, len(nodes))
	f.orders[shape.Dimension()] = max(f.orders[shape.Dimension()], order)
	for _, e := range edgesOf[shape] {
		if order == secondOrder && e[2] < len(nodes) {
			f.Midpoints = append(f.Midpoints, [3]int32{nodes[e[0]], nodes[e[1]], nodes[e[2]]})
		}
	}
	copy(corners[:shape.Corners()], nodes)
	return corners
}

func (f *File) noteOrder() {
	switch f.orders[f.Dimension()] {
	case secondOrder:
		f.Notef(SecondOrderNote)
	case higherOrder:
		f.Notef("higher-order elements: corners used, so curved faces become flat")
	case firstOrder:
	}
}
