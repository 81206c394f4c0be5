package main

import "slices"

// cell is a Taylor-Hood simplex. With barycentric coordinates λ, the P2 basis is
// λᵢ(2λᵢ−1) at vertex i and 4λᵢλⱼ on edge ij.
//
// The geometry of a straight cell of volume V is the vectors √V·∇λᵢ for i ≥ 1, and
// then √V. A curved one has that at each point of its quintic rule, where V is the
// point's share of the volume.
type cell struct {
	name      string
	dimension int
	curved    bool
}

var cells = []cell{{"Tetrahedron", 3, false}, {"CurvedTetrahedron", 3, true}, {"Triangle", 2, false}, {"CurvedTriangle", 2, true}}

func (c cell) corners() int { return c.dimension + 1 }

// edges are in VTK's order, in which those of a lower dimension come first.
func (c cell) edges() [][2]int {
	return [][2]int{{0, 1}, {1, 2}, {0, 2}, {0, 3}, {1, 3}, {2, 3}}[:c.dimension*c.corners()/2]
}

func (c cell) nodeCount() int { return c.corners() + len(c.edges()) }

func (c cell) geometryPerPoint() int { return c.dimension*c.dimension + 1 }

func (c cell) geometryCount() int {
	if c.curved {
		return len(c.quintic()) * c.geometryPerPoint()
	}
	return c.geometryPerPoint()
}

// between returns the node on edge ij, or the vertex if i = j.
func (c cell) between(i, j int) int {
	if i == j {
		return i
	}
	return c.corners() + slices.Index(c.edges(), [2]int{min(i, j), max(i, j)})
}

// rising returns (d+1)(d+2)…(d+n). The mean of a product λ^α of n coordinates is α! over that.
func (c cell) rising(n int) float64 {
	product := 1.0
	for k := range n {
		product *= float64(c.corners() + k)
	}
	return product
}

// ends returns the vertices between which a node lies.
func (c cell) ends(node int) []int {
	if node < c.corners() {
		return []int{node}
	}
	return c.edges()[node-c.corners()][:]
}

// massRow returns row a of the means of φₐφ_b, times rising(4)/2.
func (c cell) massRow(a int) []float64 {
	// By the number of edges among the two nodes, and of the vertices that they share.
	table := map[int][3][]float64{
		2: {{-1, 6}, {-4, 0}, {8, 16, 32}},
		3: {{1, 6}, {-6, -4}, {8, 16, 32}},
	}[c.dimension]
	row := make([]float64, c.nodeCount())
	for b := range row {
		shared := 0
		for _, v := range c.ends(a) {
			if slices.Contains(c.ends(b), v) {
				shared++
			}
		}
		row[b] = table[len(c.ends(a))+len(c.ends(b))-2][shared]
	}
	return row
}

// lagrangeMoments returns the means of φₐ·ℓ, where ℓ is linear, one at Gauss
// point k and zero at the others.
func (c cell) lagrangeMoments(k int) (moments []float64) {
	d, offset := float64(c.dimension), c.gaussOffset()
	for a := range c.nodeCount() {
		mean, withLambda := 2-d, 1-d // of φₐ and of φₐλₖ, times rising(2) and rising(3)
		switch onEdge := a >= c.corners(); {
		case a == k:
			withLambda = 6 - 2*d
		case onEdge && slices.Contains(c.ends(a), k):
			mean, withLambda = 4, 8
		case onEdge:
			mean, withLambda = 4, 4
		}
		moments = append(moments, (withLambda/c.rising(3)-offset*(mean/c.rising(2)))/(1-(d+1)*offset))
	}
	return moments
}
