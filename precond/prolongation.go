package precond

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/block"
	"github.com/lnks-solver/lnks/sparse"
)

// tentative returns the prolongation T that is the modes cut up by aggregate,
// and the coarse modes, which T maps to the fine ones. Its columns are
// orthonormal in the diagonal of the matrix, so coarse matrices are of unit
// scale. An aggregate too small to tell the modes apart gets zero columns for
// the dependent ones. Collective.
func tentative(a *sparse.Matrix, diagonal []float64, modes Modes, aggregates aggregation) (*sparse.Matrix, Modes) {
	n, size, count, coarse := a.Rows().Local(), blockSize(a), modes.Count, aggregates.layout
	local := sparse.Local{
		RowIDs: globalIndices(a.Rows()), ColIDs: aggregates.of,
		Start: make([]int32, n+1), Cols: make([]int32, n), Values: make([]float64, len(modes.Values)),
	}
	for i := range n {
		local.Start[i+1], local.Cols[i] = int32(i+1), int32(i)
	}
	for i, d := range diagonal {
		floats.ScaleTo(local.Values[i*count:][:count], math.Sqrt(d), modes.Values[i*count:][:count])
	}
	// Transposing brings the members of an aggregate together on its owner.
	byAggregate := sparse.Assemble(a.Rows(), coarse, sparse.Shape{Rows: size, Cols: count}, local).Transpose()
	coarseModes := Modes{count, make([]float64, coarse.Local()*count*count)}
	var scratch []float64
	for k := range coarse.Local() {
		_, blocks := byAggregate.Row(k)
		scratch = append(scratch[:0], blocks...)
		swapAxes(scratch, blocks, count, size)
		orthonormalise(scratch, coarseModes.Values[k*count*count:], count)
		swapAxes(blocks, scratch, len(blocks)/(count*size), size)
	}
	t := byAggregate.Transpose()
	for i := range n {
		if _, values := t.Row(i); len(values) > 0 {
			for r, d := range diagonal[i*size:][:size] {
				if d > 0 {
					floats.Scale(1/math.Sqrt(d), values[r*count:][:count])
				}
			}
		}
	}
	return t, coarseModes
}

// swapAxes transposes a matrix with so many columns, whose entries are size numbers each.
func swapAxes(dst, src []float64, columns, size int) {
	for k := range len(src) / size {
		rows := len(src) / size / columns
		copy(dst[(k%columns*rows+k/columns)*size:][:size], src[k*size:])
	}
}

// orthonormalise replaces count consecutive vectors by the Q of their QR
// factorisation, with zeros for dependent ones, and adds R to r.
func orthonormalise(vectors, r []float64, count int) {
	const dependent = 1e-10
	length := len(vectors) / count
	for j := range count {
		v := vectors[j*length:][:length]
		before := floats.Norm(v, 2)
		for range 2 { // a small aggregate's rotations are nearly translations
			for i := range j {
				q := vectors[i*length:][:length]
				projection := floats.Dot(q, v)
				floats.AddScaled(v, -projection, q)
				r[i*count+j] += projection
			}
		}
		if norm := floats.Norm(v, 2); norm > dependent*before {
			r[j*count+j] = norm
			floats.Scale(1/norm, v)
		} else {
			clear(v)
		}
	}
}

// smoothProlongation returns (I − ω·D⁻¹A)·T. Collective.
func smoothProlongation(a, t *sparse.Matrix, inverse []float64, omega float64) *sparse.Matrix {
	p := sparse.Mul(a, t)
	size, shape := blockSize(a), t.Shape()
	product, damped := make([]float64, shape.Size()), make([]float64, size*size)
	for i := range a.Rows().Local() {
		floats.ScaleTo(damped, -omega, inverse[i*size*size:][:size*size])
		columns, values := p.Row(i)
		own, identity := t.Row(i)
		for k, j := range columns {
			entries := values[k*len(product):][:len(product)]
			copy(product, entries)
			if clear(entries); len(own) > 0 && p.GlobalColumn(j) == t.GlobalColumn(own[0]) {
				copy(entries, identity)
			}
			block.AddProduct(entries, damped, product, size, size, shape.Cols)
		}
	}
	return p
}

// hasLines reports whether many nodes are strongly coupled only along a line, as across a wall layer. Collective.
func (g *graph) hasLines(a *sparse.Matrix) bool {
	const alongLine, leastCouplings, oneIn = 2, 7, 10
	lines := int64(0)
	for i := range a.Rows().Local() {
		if columns, _ := a.Row(i); len(g.of(int32(i))) <= alongLine && len(columns) >= leastCouplings {
			lines++
		}
	}
	return oneIn*a.Comm().ReduceInt(dist.Sum, lines) > a.Rows().Global()
}

// truncate returns a prolongation without the blocks that are small in their rows. Where aggregates are
// lines, smoothing spreads each over its neighbours to no gain, and the coarse matrices would fill up. Collective.
func truncate(p *sparse.Matrix, diagonal []float64) *sparse.Matrix {
	const leastShare = 0.08 // fitted to layered pipes; at 0.2 a long one takes half as many iterations again
	shape := p.Shape()
	kept := sparse.Local{RowIDs: globalIndices(p.Rows()), ColIDs: append(globalIndices(p.Cols()), p.Ghosts()...), Start: []int32{0}}
	var squares []float64
	for i := range p.Rows().Local() {
		columns, values := p.Row(i)
		squares = squares[:0]
		largest := 0.0
		for block := range slices.Chunk(values, shape.Size()) {
			square := 0.0
			for r, d := range diagonal[i*shape.Rows:][:shape.Rows] {
				row := block[r*shape.Cols:][:shape.Cols]
				square += d * floats.Dot(row, row)
			}
			squares, largest = append(squares, square), max(largest, square)
		}
		for k, j := range columns {
			if squares[k] >= leastShare*leastShare*largest {
				kept.Cols = append(kept.Cols, j)
				kept.Values = append(kept.Values, values[k*shape.Size():][:shape.Size()]...)
			}
		}
		kept.Start = append(kept.Start, int32(len(kept.Cols)))
	}
	return sparse.Assemble(p.Rows(), p.Cols(), shape, kept)
}
