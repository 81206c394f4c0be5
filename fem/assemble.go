package fem

import (
	"github.com/lnks-solver/lnks/sparse"
)

// Assembly describes a matrix to assemble.
type Assembly struct {
	// Rows and Cols choose the nodes.
	Rows, Cols *Numbering
	// Linear says that both are vertices only, which saves looking at the edges.
	Linear bool
	Shape  sparse.Shape
	// Add adds an element's share to the block, stored by rows, that couples its
	// local test node a to its trial node b.
	Add func(block []float64, t *Tetrahedron, a, b int)
	// AddFace, if set, does the same for each boundary face.
	AddFace func(block []float64, f *Face, a, b int)
}

// Assemble returns the matrix. Collective.
func (s *Space) Assemble(how Assembly) *sparse.Matrix {
	perTet, perFace := 10, 6
	if how.Linear {
		perTet, perFace = 4, 3
	}
	local := s.pattern(how.Rows, how.Cols, perTet)
	size := how.Shape.Size()
	local.Values = make([]float64, size*len(local.Cols))
	// couple calls add for each pair of the nodes that has a block.
	couple := func(nodes []int32, add func(block []float64, a, b int)) {
		var cols [10]int32
		for b, n := range nodes {
			cols[b] = how.Cols.Position[n]
		}
		for a, n := range nodes {
			row := how.Rows.Position[n]
			if row < 0 {
				continue
			}
			for b, col := range cols[:len(nodes)] {
				if col >= 0 {
					k := int(local.Start[row])
					for local.Cols[k] != col {
						k++
					}
					add(local.Values[size*k:][:size], a, b)
				}
			}
		}
	}
	var t Tetrahedron
	for e := range s.Tets {
		t.Index = -1
		couple(s.Tets[e][:perTet], func(block []float64, a, b int) {
			if t.Index < 0 {
				t = s.Tetrahedron(e)
			}
			how.Add(block, &t, a, b)
		})
	}
	if how.AddFace != nil {
		for i := range s.Faces {
			f := &s.Faces[i]
			couple(f.Nodes[:perFace], func(block []float64, a, b int) { how.AddFace(block, f, a, b) })
		}
	}
	return sparse.Assemble(how.Rows.Layout, how.Cols.Layout, how.Shape, local)
}

// pattern returns the pairs of a row and a column that share an element.
func (s *Space) pattern(rows, cols *Numbering, perTet int) sparse.Local {
	// The elements at each row's node, by a counting sort.
	ends := make([]int32, len(rows.Nodes)+1)
	eachUse := func(visit func(row, e int32)) {
		for e := range s.Tets {
			for _, n := range s.Tets[e][:perTet] {
				if row := rows.Position[n]; row >= 0 {
					visit(row, int32(e))
				}
			}
		}
	}
	eachUse(func(row, _ int32) { ends[row+1]++ })
	for row := range rows.Nodes {
		ends[row+1] += ends[row]
	}
	incident := make([]int32, ends[len(rows.Nodes)])
	eachUse(func(row, e int32) {
		incident[ends[row]] = e
		ends[row]++
	})

	local := sparse.Local{RowIDs: rows.Global, ColIDs: cols.Global, Start: make([]int32, len(rows.Nodes)+1)}
	local.Cols = make([]int32, 0, len(incident))
	seenIn := make([]int32, len(cols.Nodes)) // one more than the last row that had the column
	first := int32(0)
	for row := range int32(len(rows.Nodes)) {
		for _, e := range incident[first:ends[row]] {
			for _, n := range s.Tets[e][:perTet] {
				if col := cols.Position[n]; col >= 0 && seenIn[col] != row+1 {
					seenIn[col] = row + 1
					local.Cols = append(local.Cols, col)
				}
			}
		}
		first, local.Start[row+1] = ends[row], int32(len(local.Cols))
	}
	return local
}
