package sparse

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/block"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/vec"
)

// Packing says how [Pack] stores a matrix. The zero value works.
type Packing struct {
	// Inverse holds one block for each local row of a square matrix. They are
	// the D⁻¹ of [Packed.Sweep].
	Inverse []float64
	// Half allows entries to be stored in half as many bits as T has. Products
	// are bound by memory traffic, so this speeds them up. Equal entries stay
	// equal, unless under 10⁻⁸ of the largest in their scalar row.
	Half bool
}

// Packed is a copy of a matrix in precision T, laid out for the SIMD kernels.
// Its products exchange ghosts while they work on the rows that need none, and
// allocate nothing. A destination may not be the vector that is multiplied.
type Packed[T vec.Float] struct {
	comm             *dist.Comm
	interior, border *block.Rows[T]
	halo             *vec.Halo[T]
	owned            int // numbers in the owned columns
	extended         []T // x and its ghosts; empty if there are no ghosts
	flops            int // of a product
	inverseFlops     int
}

// Pack returns a packed copy of m. Collective.
func Pack[T vec.Float](m *Matrix, how Packing) *Packed[T] {
	source := m.source()
	source.Inverse = how.Inverse
	interior, border := m.splitRows()
	options := block.Options{Set: simd.Chosen(), Half: how.Half}
	p := &Packed[T]{
		comm:     m.Comm(),
		interior: block.Pack[T](source, interior, options),
		border:   block.Pack[T](source, border, options),
		halo:     vec.NewHalo[T](m.cols, m.ghosts, m.shape.Cols),
		owned:    m.cols.Local() * m.shape.Cols,
		flops:    2 * len(m.values), inverseFlops: 2 * len(how.Inverse),
	}
	if len(border) > 0 {
		p.extended = make([]T, m.localColumns()*m.shape.Cols)
	}
	return p
}

func (m *Matrix) source() block.Source {
	return block.Source{Height: m.shape.Rows, Width: m.shape.Cols, Start: m.start, Columns: m.columns, Values: m.values}
}

// extend ends the exchange of x, and returns x followed by its ghosts.
func (p *Packed[T]) extend(x []T) []T {
	owned := copy(p.extended, x[:p.owned])
	p.halo.FinishUpdate(p.extended[owned:])
	return p.extended
}

// Apply sets dst = A·x. Collective among neighbours.
func (p *Packed[T]) Apply(dst, x []T) { p.MulAdd(dst, nil, 1, x) }

// MulAdd sets dst = b + scale·A·x. A nil b stands for zero, and b may be dst.
// Collective among neighbours.
func (p *Packed[T]) MulAdd(dst, b []T, scale T, x []T) {
	p.halo.StartUpdate(x)
	p.interior.MulAdd(dst, b, scale, x)
	p.border.MulAdd(dst, b, scale, p.extend(x))
	p.comm.AddFlops(p.flops)
}

// Sweep sets next = keep·x + previous·next + weight·D⁻¹(b − A·x) in one pass.
// If previous is zero, next is not read. Collective among neighbours.
func (p *Packed[T]) Sweep(next, x, b []T, keep, previous, weight T) {
	p.halo.StartUpdate(x)
	p.interior.Sweep(next, x, b, keep, previous, weight)
	p.border.Sweep(next, p.extend(x), b, keep, previous, weight)
	p.comm.AddFlops(p.flops + p.inverseFlops + 6*p.owned)
}

// ApplyInverse sets dst = weight·D⁻¹b.
func (p *Packed[T]) ApplyInverse(dst []T, weight T, b []T) {
	p.interior.ApplyInverse(dst, weight, b)
	p.border.ApplyInverse(dst, weight, b)
	p.comm.AddFlops(p.inverseFlops + p.owned)
}
