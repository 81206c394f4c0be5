package homotopy

import (
	"context"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
)

// Settings controls the method. The zero value works.
//
// MaxIterations counts Newton steps, predictors and correctors alike, and defaults to 1,000.
type Settings struct {
	opt.Settings
	// Rank is the number of Lanczos vectors in the preconditioner. The default is 10.
	Rank int
	// Unpreconditioned turns the preconditioner off.
	Unpreconditioned bool
	// FGMRES solves the linear systems by flexible GMRES, as the paper does. The
	// default, Lanczos with a full basis, exploits their symmetry and sees
	// negative curvature; it takes over wherever GMRES finds no descent.
	FGMRES bool
	// MaxKrylovIterations limits one linear solve, which stores two design
	// vectors for each iteration. The default is as many as fit in 512 MiB over
	// all ranks, between 100 and 2,000.
	MaxKrylovIterations int
	// Published runs the paper's Algorithms 1 and 2 bare, for comparisons: nothing
	// is scaled, there is no line search, and it may end at a saddle. It always
	// uses FGMRES, for at most 500 iterations by default.
	Published bool
	// FirstStep, NominalDistance and NominalAngle are α₀, δ₀ and φ₀ (in radians),
	// which set the steps of Published. The defaults are 0.05, 1 and π/18.
	FirstStep, NominalDistance, NominalAngle float64
}

// Minimize solves the problem. Not converging is a status, not an error. Collective.
func Minimize(ctx context.Context, p opt.Problem, settings Settings) (opt.Result, error) {
	if settings.Rank <= 0 {
		settings.Rank = 10
	}
	if err := settings.validatePublished(); err != nil {
		return opt.Result{}, err
	}
	if settings.Published {
		return minimizePublished(ctx, p, settings)
	}
	run, err := driver.BeginReduced(ctx, p, settings.Settings, "homotopy", driver.All, 1000)
	if err != nil {
		return opt.Result{}, err
	}
	if settings.MaxKrylovIterations <= 0 {
		const entries = 512 << 20 / 8
		settings.MaxKrylovIterations = min(max(entries/(2*run.Reduced.Full().Global().Designs+1), 100), 2000)
	}
	run.SeekSaddles = true // 30 solves are few beside its own
	return run.Solve(func() (opt.Status, error) {
		t := newTracker(run, settings)
		t.start(run.Attempts > 1)
		status := t.follow()
		return status, t.err
	})
}

// tracker follows the zero curve of the homotopy map.
type tracker struct {
	run      *driver.Reduction
	problem  *opt.Reduced
	comm     *dist.Comm
	settings Settings
	halt     opt.Status // why no more products are made, or ""
	err      error      // the cause, if that is a failure

	scales      scales
	constraints *constraintRows
	bounds      *boundRows
	theta       float64
	epsilon     float64
	anchor      []float64 // x₀
	gradient    []float64 // of f + μᵀc
	stage       stage

	preconditioner *preconditioner
	newton         *newtonSystem
	rhs, step      []float64
	trial          []float64
	product        []float64 // J·step
}

func newTracker(run *driver.Reduction, settings Settings) *tracker {
	t := &tracker{run: run, problem: run.Reduced, comm: run.Reduced.Comm(), settings: settings}
	work.Allocate(t.problem.Sizes().Designs, &t.anchor, &t.gradient, &t.rhs, &t.step, &t.trial, &t.scales.design, &t.scales.metric)
	work.Allocate(t.problem.Sizes().Constraints(), &t.product, &t.scales.rows)
	return t
}

// try makes a product, unless an earlier one failed or the context has ended.
// Those halt the run, which a Krylov operator could not do by returning an error.
func (t *tracker) try(product func() error) {
	if t.halt == "" && t.run.Cancelled() {
		t.halt = t.run.Inside(t.stage.residual)
	}
	if t.halt != "" {
		return
	}
	t.err = product()
	if t.err != nil {
		t.halt = opt.Failed
	}
}
