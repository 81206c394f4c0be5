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
// A row is zero, and costs nothing, until Fill is asked for it. The P ranks form
// a grid, and each holds a block of 1/P of the entries, however the vectors are
// partitioned. So a rank sends about (m + n)/√P numbers in a product. The entries
// are in single precision, since products are bound by their traffic; sums are in
// double precision. All methods are collective.
type AdjointBroyden struct {
	comm   *dist.Comm
	rows   *vec.Layout // of the constraints' vectors
	filled []bool      // for each of this rank's entries of those
	count  int

	down, across, run int     // the grid, and how many consecutive rows go to the same ranks
	held              []int64 // the rows of this rank's block, in the order of filling
	entries           []float32
	// The halos take a vector's entries to the blocks that meet them, and sum them back.
	rowHalo, columnHalo *vec.Halo[float64]

	in, out            []float64 // for the block's columns
	image, weights     []float64 // for its rows
	sigma, row, change []float64 // local parts of σ, of Jᵀσ, and of (J − A)ᵀσ
}

// BroydenBytes returns the memory of a full m×n [AdjointBroyden] on all ranks together.
func BroydenBytes(m, n, ranks int) float64 {
	const perEntry = 48 // of a vector, in each block that meets it, with the halo
	down, across := grid(ranks)
	return 4*float64(m)*float64(across*dense.Pad(share(n, across))) + perEntry*float64(m*across+n*down)
}

// grid returns the factors of the number of ranks that are nearest each other.
func grid(ranks int) (down, across int) {
	for k := 1; k*k <= ranks; k++ {
		if ranks%k == 0 {
			down, across = ranks/k, k
		}
	}
	return down, across
}

func share(n, parts int) int { return (n + parts - 1) / parts }

// NewAdjointBroyden returns the zero matrix for vectors of these local lengths.
func NewAdjointBroyden(c *dist.Comm, localRows, localColumns int) *AdjointBroyden {
	// Short runs balance the rows that get filled, and long ones have few owners to exchange with.
	const runsEach = 8
	a := &AdjointBroyden{
		comm: c, rows: vec.NewLayout(c, localRows), filled: make([]bool, localRows),
		sigma: make([]float64, localRows), row: make([]float64, localColumns), change: make([]float64, localColumns),
	}
	a.down, a.across = grid(c.Size())
	layout := vec.NewLayout(c, localColumns)
	m, n := int(a.rows.Global()), int(layout.Global())
	a.run = max(m/(runsEach*a.down), 1)
	height, width := a.run*share(share(m, a.run), a.down), share(n, a.across)
	var columns []int64
	for j := c.Rank() / a.down * width; j < n && len(columns) < width; j++ {
		columns = append(columns, int64(j))
	}
	a.rowHalo, a.columnHalo = vec.NewHalo[float64](a.rows, nil, 1), vec.NewHalo[float64](layout, columns, 1)
	a.in, a.out = make([]float64, dense.Pad(width)), make([]float64, dense.Pad(width))
	a.image, a.weights = make([]float64, 0, height), make([]float64, 0, height)
	a.entries = make([]float32, height*len(a.in))
	return a
}

// Has reports whether the row of this local index has been filled. Not collective.
func (a *AdjointBroyden) Has(i int) bool { return a.filled[i] }

// Rows returns the number of rows filled, on all ranks. Not collective.
func (a *AdjointBroyden) Rows() int { return a.count }

// Fill makes those rows exact whose local index is wanted, by one product each.
func (a *AdjointBroyden) Fill(adjoint Adjoint, wanted func(i int) bool) error {
	var own []int64
	for i := range a.filled {
		if wanted(i) {
			own = append(own, a.rows.First()+int64(i))
		}
	}
	all := dist.Allgather(a.comm, own)
	if len(all) > 0 {
		defer a.connectRows()
	}
	for _, i := range all {
		local := int(i - a.rows.First())
		clear(a.sigma)
		if a.rows.Owner(i) == a.comm.Rank() {
			a.sigma[local] = 1
		}
		if err := adjoint(a.row, a.sigma); err != nil {
			return err
		}
		if a.rows.Owner(i) == a.comm.Rank() {
			a.filled[local] = true
		}
		a.columnHalo.Update(a.in, a.row)
		if int(i)/a.run%a.down == a.comm.Rank()%a.down {
			if !slices.Contains(a.held, i) {
				a.held = append(a.held, i)
			}
			vec.Convert(a.from(slices.Index(a.held, i)), a.in)
		}
	}
	return nil
}

// connectRows follows a change of the rows that are held.
func (a *AdjointBroyden) connectRows() {
	a.rowHalo = vec.NewHalo[float64](a.rows, a.held, 1)
	a.image, a.weights = a.image[:len(a.held)], a.weights[:len(a.held)]
	a.count = int(a.comm.ReduceInt(dist.Sum, int64(len(a.held)))) / a.across
}

// from returns the block from its row k on.
func (a *AdjointBroyden) from(k int) []float32 { return a.entries[k*len(a.in):] }

// sum sets a vector to the sum of the blocks' parts of it.
func sum(dst, parts []float64, halo *vec.Halo[float64]) {
	clear(dst)
	halo.Add(dst, parts)
}

// Mul sets dc = A·v.
func (a *AdjointBroyden) Mul(dc, v []float64) {
	a.columnHalo.Update(a.in, v)
	a.multiplyBand(0, len(a.held))
	sum(dc, a.image, a.rowHalo)
}

// MulT sets g = Aᵀ·w.
func (a *AdjointBroyden) MulT(g, w []float64) {
	a.rowHalo.Update(a.weights, w)
	clear(a.out)
	for k := 0; k < len(a.held); k += band {
		a.addBand(k, min(k+band, len(a.held)))
	}
	sum(g, a.out, a.columnHalo)
}

// Gram sets dc = A·v and g = Aᵀ·diag(weights)·A·v. Where a block has whole rows, it is read from memory once.
func (a *AdjointBroyden) Gram(g, dc, v, weights []float64) {
	if a.across > 1 {
		a.Mul(dc, v)
		a.MulT(g, floats.MulTo(a.sigma, weights, dc))
		return
	}
	a.columnHalo.Update(a.in, v)
	a.rowHalo.Update(a.weights, weights)
	clear(a.out)
	for k := 0; k < len(a.held); k += band {
		end := min(k+band, len(a.held))
		a.multiplyBand(k, end)
		floats.Mul(a.weights[k:end], a.image[k:end])
		a.addBand(k, end)
	}
	sum(dc, a.image, a.rowHalo)
	sum(g, a.out, a.columnHalo)
}

// band is the number of rows that are taken together, and stay in the cache
// between their two uses in Gram.
const band = 8

func (a *AdjointBroyden) multiplyBand(k, end int) {
	dense.Mul32(a.image[k:end], a.from(k), len(a.in), a.in)
	a.comm.AddFlops(2 * (end - k) * len(a.in))
}

// addBand adds some rows to out, with their weights. Those of inactive constraints are zero.
func (a *AdjointBroyden) addBand(k, end int) {
	if slices.ContainsFunc(a.weights[k:end], func(w float64) bool { return w != 0 }) {
		dense.AddMulT32(a.out, a.from(k), len(a.in), a.weights[k:end])
		a.comm.AddFlops(2 * (end - k) * len(a.in))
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
	square := vec.Dot(a.comm, sigma, sigma)
	if !(square > 1e-200) {
		return
	}
	a.MulT(a.change, sigma)
	vec.Sum(a.change, 1/square, product, -1/square, a.change)
	a.columnHalo.Update(a.in, a.change)
	for k, sigma := range a.weights {
		if sigma != 0 {
			dense.AddScaled32(a.from(k)[:len(a.in)], sigma, a.in)
			a.comm.AddFlops(2 * len(a.in))
		}
	}
}
