package flecs

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// chooseUnits gives units to design variables of very different scales, and
// reports whether it changed them. g is the gradient of the Lagrangian.
//
// A value or a derivative may be small by accident. So a variable gets a small
// unit only if it is both small and influential, and a large one only if it is
// both large and weak. Most problems keep units of one, at no cost in solves.
func (s *scaled) chooseUnits(g []float64) (changed bool, err error) {
	const decade = math.Ln10
	if s.units == nil {
		return false, nil
	}
	c := s.Comm()
	sizes := relativeLogs(c, s.Design())
	if spread(c, sizes) < 3*decade {
		return false, nil
	}
	slopes, err := s.influences(g)
	if err != nil {
		return false, err
	}
	logs := relativeLogs(c, slopes)
	for i, size := range sizes {
		logs[i] = min(max(-logs[i], min(size, 0)), max(size, 0)) // the lesser, if they agree in sign
		changed = changed || math.Abs(logs[i]-math.Log(s.units[i])) > decade
	}
	if changed = c.Any(changed) && spread(c, logs) > 3*decade; changed {
		for i, log := range logs {
			s.units[i] = math.Exp(log)
		}
	}
	return changed, nil
}

// influences estimates the length of each variable's column of derivatives.
func (s *scaled) influences(g []float64) ([]float64, error) {
	const probes = 3
	lengths, column := append([]float64{}, g...), s.in[:len(g)]
	layout := vec.NewLayout(s.Comm(), len(s.dual))
	for probe := range uint64(probes) {
		layout.FillNoise(s.dual, probe)
		if err := s.JacobianT(column, s.dual); err != nil {
			return nil, err
		}
		for i, slope := range column {
			lengths[i] = math.Hypot(lengths[i], slope)
		}
	}
	return lengths, nil
}

// relativeLogs returns log(|xᵢ|/m), where m is the geometric mean. Entries that
// are negligible beside the largest say nothing, and get 0.
func relativeLogs(c *dist.Comm, x []float64) []float64 {
	negligible, logs := 1e-10*vec.NormInf(c, x), make([]float64, len(x))
	var sums [2]float64 // of the logarithms, and their number
	for _, value := range x {
		if math.Abs(value) > negligible {
			sums[0], sums[1] = sums[0]+math.Log(math.Abs(value)), sums[1]+1
		}
	}
	c.Allreduce(dist.Sum, sums[:])
	for i, value := range x {
		if math.Abs(value) > negligible {
			logs[i] = math.Log(math.Abs(value)) - sums[0]/sums[1]
		}
	}
	return logs
}

// spread returns the length of the least interval that holds 0 and all of x.
func spread(c *dist.Comm, x []float64) float64 {
	var ends [2]float64
	for _, value := range x {
		ends[0], ends[1] = max(ends[0], -value), max(ends[1], value)
	}
	c.Allreduce(dist.Max, ends[:])
	return ends[0] + ends[1]
}
