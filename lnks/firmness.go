package lnks

// firmness is δ. Where the constraints' curvature spoils a Newton step, the objective's own Hessian is
// taken 1 + δ times, which shortens the step and turns it towards that of Gauss and Newton.
type firmness float64

// These were fitted to a cylinder whose optimal control breaks its symmetry, at a Reynolds number of 150.
const (
	firmer, softer                             = 2.5, 3
	leastFirmness, firstFirmness, mostFirmness = 0.01, 0.3, 30
	// δ stays as it is after a step that made ‖∇L‖ grow so much, as it does close to an indefinite W_z.
	holdingGrowth = 1.5
)

// raise follows a step that failed. It reports false, and starts afresh, if no δ has helped.
func (f *firmness) raise() bool {
	*f = max(firmer**f, firstFirmness)
	if *f > mostFirmness {
		*f = 0
	}
	return *f > 0
}

// relax follows a full step, which multiplied ‖∇L‖ by some growth.
func (f *firmness) relax(growth float64) {
	*f *= firmness(min(max(growth/holdingGrowth, 1.0/softer), 1))
	if *f < leastFirmness {
		*f = 0
	}
}
