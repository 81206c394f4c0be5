package opt

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// CheckSettings controls [Check]. The zero value works.
type CheckSettings struct {
	// At is the point to check near. The default is the problem's guess.
	At *Iterate
	// Perturbation is the relative size of the noise added to that point, so that
	// terms which vanish there are tested too. The default is 0.05.
	Perturbation float64
	// Tolerance bounds a derivative's relative distance from its best central
	// difference. The default is 1e-6.
	Tolerance float64
	// Precision bounds the relative error of identities between products, such as
	// that of a transpose. The default is 1e-9.
	Precision float64
	// PreconditionerPrecision is the same for Precondition, PreconditionT,
	// PreconditionDesign and Riesz. The default is Precision; 1e-4 suits float32.
	PreconditionerPrecision float64
	// SolveTolerance is given to the solvers, whose true residuals may be 1000
	// times as large, since they may use other norms. The default is 1e-8.
	SolveTolerance float64
	// Seed selects the noise.
	Seed uint64
}

// Finding is the outcome of one test.
type Finding struct {
	// Method names the problem's method that is wrong if the test fails.
	Method string
	// Claim is what was tested.
	Claim string
	// Error is relative. It is +Inf if a value was not finite or was left unset.
	Error, Limit float64
	// Cause is the error or the panic that the method answered with, if any.
	Cause error
}

// Passed reports whether the claim held.
func (f Finding) Passed() bool { return f.Error <= f.Limit }

// Report lists the tests that were made. A test that relies on a method already
// found wrong is left out, so that only the culprit is named.
type Report []Finding

// Wrong returns the names of the methods that failed a test.
func (r Report) Wrong() []string {
	var names []string
	for _, f := range r {
		if !f.Passed() && !slices.Contains(names, f.Method) {
			names = append(names, f.Method)
		}
	}
	return names
}

// Err returns nil if every test passed, and otherwise describes each wrong method's first failure.
func (r Report) Err() error {
	var all []error
	for _, method := range r.Wrong() {
		f := r[slices.IndexFunc(r, func(f Finding) bool { return f.Method == method && !f.Passed() })]
		cause := f.Cause
		if cause == nil && math.IsInf(f.Error, 1) {
			cause = errors.New("a value is not finite, or an entry of the destination was not overwritten")
		} else if cause == nil {
			cause = fmt.Errorf("the relative error is %.2g, above %.2g", f.Error, f.Limit)
		}
		all = append(all, fmt.Errorf("%s fails the test that it %s: %w", f.Method, f.Claim, cause))
	}
	return errors.Join(all...)
}

// String returns a table with a line for each test.
func (r Report) String() string {
	var b strings.Builder
	for _, f := range r {
		verdict := "ok"
		if !f.Passed() {
			verdict = "WRONG"
		}
		fmt.Fprintf(&b, "%-5s %7.1e  %-19s %s\n", verdict, f.Error, f.Method, f.Claim)
	}
	return b.String()
}

// Check tests a problem's derivatives against its values, its transposes against
// its products, and its solvers against its residual, along random directions.
// It costs a few hundred evaluations and one solve of each kind, whatever the
// size. Every rank gets the same report. The error is the report's Err, or says
// why no test could be made. The current point is undefined afterwards. Collective.
func Check(p Problem, s CheckSettings) (Report, error) {
	for setting, fallback := range map[*float64]float64{&s.Perturbation: 0.05, &s.Tolerance: 1e-6, &s.Precision: 1e-9, &s.SolveTolerance: 1e-8} {
		if *setting <= 0 {
			*setting = fallback
		}
	}
	if s.PreconditionerPrecision <= 0 {
		s.PreconditionerPrecision = s.Precision
	}
	k := &checker{CheckSettings: s, Full: NewFull(p)}
	k.checkSignatures()
	if err := k.choosePoint(); err != nil {
		return k.report, errors.Join(k.report.Err(), err)
	}
	if k.checkValues() {
		k.checkFirstDerivatives()
		k.checkSecondDerivatives()
		k.checkPreconditioners()
		k.checkKeys()
		k.checkSolvers()
	}
	return k.report, k.report.Err()
}

// checker's points and directions hold the state and then the design.
type checker struct {
	CheckSettings
	*Full
	start, x, scales []float64
	report           Report
}

// part is the state or the design within a point.
type part struct {
	name       string
	first, end int
}

func (p part) of(x []float64) []float64 { return x[p.first:p.end:p.end] }

func (k *checker) state() part { return part{"state", 0, k.local.States} }

func (k *checker) design() part {
	return part{"design", k.local.States, k.local.States + k.local.Designs}
}

func (k *checker) split(x []float64) (u, d []float64) { return k.state().of(x), k.design().of(x) }

// parts returns those that are not empty on all ranks.
func (k *checker) parts() []part {
	var parts []part
	if k.global.States > 0 {
		parts = append(parts, k.state())
	}
	if k.global.Designs > 0 {
		parts = append(parts, k.design())
	}
	return parts
}

// noise returns a new random vector each time.
func (k *checker) noise(n int) []float64 {
	x := make([]float64, n)
	k.Seed++
	vec.NewLayout(k.comm, n).FillNoise(x, k.Seed)
	return x
}

// direction returns noise in some parts, of the size of the point's entries.
func (k *checker) direction(parts ...part) []float64 {
	v := make([]float64, len(k.x))
	for _, p := range parts {
		for i, value := range k.noise(p.end - p.first) {
			v[p.first+i] = value * k.scales[p.first+i]
		}
	}
	return v
}

// unset returns a destination in which an entry that is not overwritten shows.
func unset(n int) []float64 { return filled(n, math.NaN()) }

func (k *checker) choosePoint() error {
	state, design, err := k.Guess(k.At)
	if err != nil {
		return err
	}
	k.start = append(state, design...)
	k.x, k.scales = slices.Clone(k.start), slices.Clone(k.start)
	for _, p := range k.parts() {
		typical := vec.NormInf(k.comm, p.of(k.start))
		if typical == 0 {
			typical = 1
		}
		for i := p.first; i < p.end; i++ {
			k.scales[i] = math.Abs(k.start[i])
			if k.scales[i] < 1e-8*typical {
				k.scales[i] = typical
			}
		}
	}
	for shrink := 1.0; shrink > 1e-7; shrink /= 10 {
		vec.Sum(k.x, 1, k.start, k.Perturbation, k.direction(k.parts()...))
		k.keepInside()
		err = k.visit(k.x)
		if err == nil && !k.comm.Any(math.IsNaN(k.Objective())) && (shrink < 1e-5 || k.defined()) {
			return nil
		}
		vec.Scale(k.scales, 0.1, k.scales)
	}
	if err == nil {
		err = errValues
	}
	return fmt.Errorf("the problem is not defined near the point to check: %w", err)
}

// longestStep is the longest multiple of a direction by which a test leaves the point.
const longestStep = 0.1

// keepInside limits the design's scales to the widths of its bounds, and moves it
// so far inside them that no test leaves them.
func (k *checker) keepInside() {
	design, scales := k.design().of(k.x), k.design().of(k.scales)
	for i, lower := range k.lower {
		scales[i] = min(scales[i], k.upper[i]-lower)
		room := 1.01 * longestStep * scales[i]
		design[i] = min(max(design[i], lower+room), k.upper[i]-room)
	}
}

func (k *checker) defined() bool {
	r, c := make([]float64, k.local.States), make([]float64, k.local.Constraints())
	k.Residual(r)
	k.Constraints(c)
	return allFinite(k.comm, r, c)
}

func (k *checker) visit(x []float64) error { return k.comm.Agree(k.MoveTo(k.split(x))) }

// trusts reports whether none of these methods has failed a test.
func (k *checker) trusts(methods ...string) bool {
	return !slices.ContainsFunc(k.report, func(f Finding) bool { return !f.Passed() && slices.Contains(methods, f.Method) })
}

// test records the error that measure finds, starting from the point.
func (k *checker) test(method, claim string, limit float64, measure func() float64) {
	k.attempt(method, claim, limit, func() (float64, error) { return measure(), nil })
}

func (k *checker) attempt(method, claim string, limit float64, measure func() (float64, error)) {
	f := Finding{Method: method, Claim: claim, Error: math.Inf(1), Limit: limit}
	defer func() {
		// With more ranks, the others would be left waiting inside the method.
		if k.comm.Size() == 1 {
			if cause := recover(); cause != nil {
				f.Cause = fmt.Errorf("it panicked: %v", cause)
			}
		}
		k.report = append(k.report, f)
	}()
	value, err := measure()
	f.Cause = k.comm.Agree(err)
	if f.Cause != nil || math.IsNaN(value) {
		value = math.Inf(1)
	}
	f.Error = k.comm.Reduce(dist.Max, value)
}

// distance returns ‖a − b‖ relative to the larger of them and floor.
func (k *checker) distance(a, b []float64, floor float64) float64 {
	difference := make([]float64, len(a))
	vec.Sum(difference, 1, a, -1, b)
	miss := vec.Norm(k.comm, difference)
	if miss == 0 {
		return 0
	}
	return miss / max(vec.Norm(k.comm, a), vec.Norm(k.comm, b), floor)
}

// mismatch returns |aᵀb − cᵀd| relative to the size that random signs would give the sums.
func (k *checker) mismatch(a, b, c, d []float64) float64 {
	var sums [2]float64
	for i := range a {
		sums[0], sums[1] = sums[0]+a[i]*b[i], sums[1]+a[i]*b[i]*a[i]*b[i]
	}
	for i := range c {
		sums[0], sums[1] = sums[0]-c[i]*d[i], sums[1]+c[i]*d[i]*c[i]*d[i]
	}
	k.comm.Allreduce(dist.Sum, sums[:])
	if sums[0] == 0 {
		return 0
	}
	return math.Abs(sums[0]) / math.Sqrt(sums[1])
}

// taylor compares a derivative along v with central differences of value, whose
// error falls as the step squared until rounding takes over, and returns the
// least relative distance. The size of the value puts a floor under the derivative's.
func (k *checker) taylor(derivative, v []float64, value func() []float64) float64 {
	least, floor := math.Inf(1), 1e-6*vec.Norm(k.comm, value())
	shifted := make([]float64, len(v))
	valueAt := func(step float64) []float64 {
		vec.Sum(shifted, 1, k.x, step, v)
		if k.visit(shifted) != nil {
			return unset(len(derivative))
		}
		return value()
	}
	for step := longestStep; step > 1e-9 && least > 1e-3*k.Tolerance; step /= 10 {
		difference := valueAt(step)
		vec.Sum(difference, 0.5/step, difference, -0.5/step, valueAt(-step))
		if miss := k.distance(derivative, difference, floor); miss < least {
			least = miss
		}
	}
	if k.visit(k.x) != nil {
		return math.Inf(1)
	}
	return least
}
