package quasi

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/dense"
	"github.com/lnks-solver/lnks/vec"
)

// Adjoint sets g = Jᵀ·w for a Jacobian J. Collective.
type Adjoint func(g, w []float64) error

// AdjointBroyden is a dense approximation A of an m×n Jacobian (Schlenkrich,
// Griewank and Walther, Math. Program. 121, 2010).
//
// A row is zero, and costs nothing, until Fill is asked for it. The rows are
// dealt to the P ranks in turn, so that each holds 1/P of them however the
// vectors are partitioned, beside a few whole vectors. The entries are in single
// precision, since products are bound by their traffic; sums are in double
// precision. All methods are collective.
type AdjointBroyden struct {
	comm          *dist.Comm
	rows, columns *vec.Layout // of the vectors
	slot          []int32     // of each row, in the order of filling, or −1
	filled        int
	held          []int32 // the rows on this rank
	stride        int
	entries       []float32

	in, out        whole
	image, weights []float64 // for the rows held
	sigma, row     []float64 // local parts of σ, and of Jᵀσ
}

// whole is a vector of each space on one rank, joined for one reduction.
type whole struct{ both, row, column []float64 }

// BroydenBytes returns the memory of a full m×n [AdjointBroyden] on all ranks together.
func BroydenBytes(m, n, ranks int) float64 {
	return 4*float64(m)*float64(dense.Pad(n)) + 20*float64(ranks)*float64(m+n)
}

// NewAdjointBroyden returns the zero matrix for vectors of these local lengths.
func NewAdjointBroyden(c *dist.Comm, localRows, localColumns int) *AdjointBroyden {
	a := &AdjointBroyden{
		comm: c, rows: vec.NewLayout(c, localRows), columns: vec.NewLayout(c, localColumns),
		sigma: make([]float64, localRows), row: make([]float64, localColumns),
	}
	m := int(a.rows.Global())
	share := (m + c.Size() - 1) / c.Size()
	a.slot, a.stride = slices.Repeat([]int32{-1}, m), dense.Pad(int(a.columns.Global()))
	a.entries, a.held = make([]float32, share*a.stride), make([]int32, 0, share)
	a.image, a.weights = make([]float64, share), make([]float64, share)
	for _, w := range []*whole{&a.in, &a.out} {
		w.both = make([]float64, a.stride+m)
		w.row, w.column = w.both[:a.stride], w.both[a.stride:]
	}
	return a
}

// Has reports whether the row of this local index has been filled. Not collective.
func (a *AdjointBroyden) Has(i int) bool { return a.slot[int(a.rows.First())+i] >= 0 }

// Rows returns the number of rows filled, on all ranks. Not collective.
func (a *AdjointBroyden) Rows() int { return a.filled }

// spread makes in the whole vectors of these parts, either of which may be nil,
// picks the weights of the rows held from the column, and clears out.
func (a *AdjointBroyden) spread(row, column []float64) {
	clear(a.in.both)
	clear(a.out.both)
	copy(a.in.row[a.columns.First():], row)
	copy(a.in.column[a.rows.First():], column)
	a.comm.Allreduce(dist.Sum, a.in.both)
	for k, i := range a.held {
		a.weights[k] = a.in.column[i]
	}
}

// collect sums out over the ranks, with the image if the column is wanted, and hands each its parts.
func (a *AdjointBroyden) collect(row, column []float64) {
	for k, i := range a.held {
		a.out.column[i] = a.image[k]
	}
	a.comm.Allreduce(dist.Sum, a.out.both)
	copy(row, a.out.row[a.columns.First():])
	copy(column, a.out.column[a.rows.First():])
}

// Fill makes those rows exact whose local index is wanted, by one product each.
func (a *AdjointBroyden) Fill(adjoint Adjoint, wanted func(i int) bool) error {
	var own []int32
	for i := range a.sigma {
		if wanted(i) {
			own = append(own, int32(a.rows.First())+int32(i))
		}
	}
	for _, i := range dist.Allgather(a.comm, own) {
		clear(a.sigma)
		if a.rows.Owner(int64(i)) == a.comm.Rank() {
			a.sigma[int64(i)-a.rows.First()] = 1
		}
		if err := adjoint(a.row, a.sigma); err != nil {
			return err
		}
		if a.slot[i] < 0 {
			a.slot[i] = int32(a.filled)
			a.filled++
		}
		a.spread(a.row, nil)
		if k := int(a.slot[i]) / a.comm.Size(); int(a.slot[i])%a.comm.Size() == a.comm.Rank() {
			a.held = a.held[:max(len(a.held), k+1)]
			a.held[k] = i
			vec.Convert(a.entries[k*a.stride:], a.in.row)
		}
	}
	return nil
}

// Mul sets dc = A·v.
func (a *AdjointBroyden) Mul(dc, v []float64) {
	a.spread(v, nil)
	a.multiplyBand(0, len(a.held))
	a.collect(nil, dc)
}

// MulT sets g = Aᵀ·w.
func (a *AdjointBroyden) MulT(g, w []float64) {
	a.spread(nil, w)
	a.addTransposed()
	a.collect(g, nil)
}

// Gram sets dc = A·v and g = Aᵀ·diag(weights)·A·v, and reads A from memory once.
func (a *AdjointBroyden) Gram(g, dc, v, weights []float64) {
	a.spread(v, weights)
	for k := 0; k < len(a.held); k += band {
		end := min(k+band, len(a.held))
		a.multiplyBand(k, end)
		floats.Mul(a.weights[k:end], a.image[k:end])
		a.addBand(k, end)
	}
	a.collect(g, dc)
}

// band is the number of rows that are taken together, and stay in the cache
// between their two uses in Gram.
const band = 8

func (a *AdjointBroyden) multiplyBand(k, end int) {
	dense.Mul32(a.image[k:end], a.entries[k*a.stride:], a.stride, a.in.row)
	a.comm.AddFlops(2 * (end - k) * a.stride)
}

// addBand adds some rows to out, with their weights. Those of inactive constraints are zero.
func (a *AdjointBroyden) addBand(k, end int) {
	if slices.ContainsFunc(a.weights[k:end], func(w float64) bool { return w != 0 }) {
		dense.AddMulT32(a.out.row, a.entries[k*a.stride:], a.stride, a.weights[k:end])
		a.comm.AddFlops(2 * (end - k) * a.stride)
	}
}

func (a *AdjointBroyden) addTransposed() {
	for k := 0; k < len(a.held); k += band {
		a.addBand(k, min(k+band, len(a.held)))
	}
}

// Update follows a step s to a point where the Jacobian is J, given js = J·s or
// the change of the function. It is Correct for σ = js − A·s, after which
// A·s = J·s too. That σ is cut to the filled rows whose local index is relevant.
func (a *AdjointBroyden) Update(adjoint Adjoint, s, js []float64, relevant func(i int) bool) error {
	a.Mul(a.sigma, s)
	for i, as := range a.sigma {
		a.sigma[i] = 0
		if a.Has(i) && relevant(i) {
			a.sigma[i] = js[i] - as
		}
	}
	if vec.NormInf(a.comm, a.sigma) == 0 {
		return nil
	}
	if err := adjoint(a.row, a.sigma); err != nil {
		return err
	}
	a.Correct(a.sigma, a.row)
	return nil
}

// Correct is the adjoint Broyden update, the least change that makes σᵀA = σᵀJ:
//
//	A += σσᵀ(J − A)/σᵀσ.
//
// It is given product = Jᵀσ, for a σ that is zero in the rows not filled.
func (a *AdjointBroyden) Correct(sigma, product []float64) {
	a.spread(product, sigma)
	square := floats.Dot(a.in.column, a.in.column)
	if !(square > 1e-200) {
		return
	}
	a.addTransposed()
	change := a.out.row
	a.comm.Allreduce(dist.Sum, change)
	vec.Sum(change, 1/square, a.in.row, -1/square, change)
	for k, sigma := range a.weights[:len(a.held)] {
		if sigma != 0 {
			dense.AddScaled32(a.entries[k*a.stride:][:a.stride], sigma, change)
			a.comm.AddFlops(2 * a.stride)
		}
	}
}
