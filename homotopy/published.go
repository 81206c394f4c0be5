package homotopy

import (
	"cmp"
	"context"
	"math"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/zerocurve"
	"github.com/lnks-solver/lnks/opt"
)

// The defaults of the published method. The paper gives α₀ alone. δ₀ and φ₀ were
// fitted on the Hock-Schittkowski problems and the nonconvex model, and the limit on the sheet.
const (
	publishedFirstStep        = 0.05
	publishedDistance         = 1
	publishedAngle            = 10 * math.Pi / 180
	publishedKrylovIterations = 500
	publishedIterations       = 1000
)

// validatePublished checks the settings that only the published method has.
func (s Settings) validatePublished() error {
	for _, v := range []struct {
		name  string
		value float64
	}{{"FirstStep", s.FirstStep}, {"NominalDistance", s.NominalDistance}, {"NominalAngle", s.NominalAngle}} {
		if !(0 <= v.value && v.value < math.Inf(1)) {
			return input.Errorf("homotopy: %s is %g; it must be finite and at least 0", v.name, v.value)
		}
		if v.value != 0 && !s.Published {
			return input.Errorf("homotopy: %s needs Published", v.name)
		}
	}
	return nil
}

// minimizePublished runs the paper's Algorithm 1 once, without the common remedies.
func minimizePublished(ctx context.Context, p opt.Problem, s Settings) (opt.Result, error) {
	run, err := driver.BeginReduced(ctx, p, s.Settings, "homotopy", driver.All, publishedIterations)
	if err != nil {
		return opt.Result{}, err
	}
	parameters := zerocurve.Parameters{
		Linear:    zerocurve.Linear{Rank: s.Rank, MaxIterations: s.MaxKrylovIterations},
		FirstStep: cmp.Or(s.FirstStep, publishedFirstStep),
		Distance:  cmp.Or(s.NominalDistance, publishedDistance),
		Angle:     cmp.Or(s.NominalAngle, publishedAngle),
	}
	if s.Unpreconditioned {
		parameters.Rank = 0
	}
	if s.MaxKrylovIterations <= 0 {
		parameters.MaxIterations = publishedKrylovIterations
	}
	return run.Conclude(zerocurve.NewTracker(run, parameters).Follow(0))
}
