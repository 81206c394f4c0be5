package driver

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// RowLengths estimates the Euclidean length of each constraint's gradient at the
// current point, from four linearised solves with noise. All are positive. The
// estimates are rough, so rows of like length are given the same. Collective.
func RowLengths(r *opt.Reduced) ([]float64, error) { return RowLengthsIn(r, nil) }

// RowLengthsIn is [RowLengths] for a design that is measured in these units, or in ones for nil.
func RowLengthsIn(r *opt.Reduced, units []float64) ([]float64, error) {
	const probes, variance, alike = 4, 1.0 / 3, 3
	c, n := r.Comm(), r.Sizes()
	lengths, jv, v := make([]float64, n.Constraints()), make([]float64, n.Constraints()), make([]float64, n.Designs)
	layout := vec.NewLayout(c, n.Designs)
	for seed := range uint64(probes) {
		layout.FillNoise(v, seed)
		for i, unit := range units {
			v[i] *= unit
		}
		if err := r.Jacobian(jv, v); err != nil {
			return nil, err
		}
		for i, slope := range jv {
			lengths[i] = math.Hypot(lengths[i], slope/math.Sqrt(probes*variance))
		}
	}
	// A gradient may vanish by accident, so none counts as too short to mend its constraint within reach.
	copy(v, r.Design())
	for i, unit := range units {
		v[i] /= unit
	}
	reach := 10 * max(1, vec.NormInf(c, v))
	var logs [2]float64 // their sum and number
	for i, value := range r.Constraints() {
		if lengths[i] = max(lengths[i], math.Abs(value)/reach); lengths[i] > 0 {
			logs[0], logs[1] = logs[0]+math.Log(lengths[i]), logs[1]+1
		}
	}
	c.Allreduce(dist.Sum, logs[:])
	typical := math.Exp(logs[0] / max(logs[1], 1))
	for i, length := range lengths {
		if lengths[i] = typical; length > 0 {
			lengths[i] = min(max(typical, length/alike), length*alike)
		}
	}
	return lengths, nil
}
