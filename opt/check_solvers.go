package opt

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// applied returns the image of x under a map between vectors of one length.
func applied(apply func(dst, x []float64), x []float64) []float64 {
	dst := unset(len(x))
	apply(dst, slices.Clone(x))
	return dst
}

func (k *checker) checkLinear(method string, apply func(dst, x []float64), n int) {
	k.test(method, "is a fixed linear map that leaves its source unchanged", k.PreconditionerPrecision, func() float64 {
		a, b, sum, image := k.noise(n), k.noise(n), make([]float64, n), unset(n)
		vec.Sum(sum, 0.3, a, -1.7, b)
		source := slices.Clone(sum)
		apply(image, source)
		vec.Sum(a, 0.3, applied(apply, a), -1.7, applied(apply, b))
		return max(k.distance(image, a, 0), k.distance(source, sum, 0))
	})
}

func (k *checker) checkPreconditioners() {
	if n := k.local.States; k.global.States > 0 {
		k.checkLinear("Precondition", k.Precondition, n)
		k.checkLinear("PreconditionT", k.PreconditionT, n)
		if k.trusts("Precondition", "PreconditionT") {
			k.test("PreconditionT", "is the transpose of Precondition", k.PreconditionerPrecision, func() float64 {
				a, b := k.noise(n), k.noise(n)
				return k.mismatch(a, applied(k.Precondition, b), b, applied(k.PreconditionT, a))
			})
		}
	}
	if _, ok := k.Problem.(Metric); ok {
		k.checkDefinite("Riesz", k.Riesz)
	}
	if _, ok := k.Problem.(DesignPreconditioner); ok {
		k.checkDefinite("PreconditionDesign", k.PreconditionDesign)
	}
}

var errIndefinite = errors.New("xᵀ·M⁻¹·x is not positive for some x")

func (k *checker) checkDefinite(method string, apply func(dst, x []float64)) {
	n := k.local.Designs
	k.checkLinear(method, apply, n)
	if k.global.Designs == 0 || !k.trusts(method) {
		return
	}
	k.attempt(method, "is symmetric and positive", k.PreconditionerPrecision, func() (float64, error) {
		a, b := k.noise(n), k.noise(n)
		imageA, imageB := applied(apply, a), applied(apply, b)
		if min(vec.Dot(k.comm, a, imageA), vec.Dot(k.comm, b, imageB)) <= 0 {
			return 0, errIndefinite
		}
		return k.mismatch(a, imageB, b, imageA), nil
	})
}

func (k *checker) checkKeys() {
	keyed, ok := k.Problem.(Keyed)
	if !ok {
		return
	}
	k.attempt("Keys", "names every entry once", 0, func() (float64, error) {
		states, designs, constraints := keyed.Keys()
		return 0, errors.Join(
			k.unique("states", states, k.local.States),
			k.unique("design variables", designs, k.local.Designs),
			k.unique("constraints", constraints, k.local.Constraints()))
	})
}

// unique sends equal keys to the same rank. Its error is that rank's alone.
func (k *checker) unique(what string, keys []int64, want int) error {
	send := make([][]int64, k.comm.Size())
	for _, key := range keys {
		to := uint64(key) % uint64(len(send))
		send[to] = append(send[to], key)
	}
	received := slices.Concat(dist.Alltoall(k.comm, send)...)
	if len(keys) != want {
		return fmt.Errorf("there are %d keys for %d %s", len(keys), want, what)
	}
	slices.Sort(received)
	if n := len(received); len(slices.Compact(received)) < n {
		return fmt.Errorf("two %s have the same key", what)
	}
	return nil
}

// solveSlack allows for a solver that measures its residual in another norm.
const solveSlack = 1000

func (k *checker) checkSolvers() {
	if k.global.States == 0 {
		return
	}
	forward := func(r, du []float64) { k.Jacobian(r, du, nil) }
	transposed := func(gu, w []float64) { k.JacobianT(gu, nil, w) }
	if _, own := k.Problem.(LinearSolver); own {
		k.checkSolve("Solve", "inverts", "Jacobian", k.Solve, forward)
		k.checkSolve("SolveT", "inverts", "JacobianT", k.SolveT, transposed)
	} else if k.trusts("Precondition", "PreconditionT") {
		k.checkSolve("Precondition", "lets GMRES invert", "Jacobian", k.Solve, forward)
		if k.trusts("Precondition") {
			k.checkSolve("PreconditionT", "lets GMRES invert", "JacobianT", k.SolveT, transposed)
		}
	}
	if _, own := k.Problem.(StateSolver); own && k.report.Wrong() == nil {
		k.attempt("SolveState", "makes Residual vanish", solveSlack*k.SolveTolerance, func() (float64, error) {
			if miss, err := k.stateResidual(k.design().of(k.x)); err == nil {
				return miss, nil
			}
			// A noisy design may have no state.
			return k.stateResidual(k.design().of(k.start))
		})
	}
}

func (k *checker) checkSolve(method, verb, matrix string, solve func(x, b []float64, tolerance float64) error, apply func(b, x []float64)) {
	if !k.trusts(matrix) {
		return
	}
	k.attempt(method, verb+" "+matrix, solveSlack*k.SolveTolerance, func() (float64, error) {
		b, x := applied(apply, k.noise(k.local.States)), unset(k.local.States)
		source := slices.Clone(b)
		if err := k.comm.Agree(solve(x, source, k.SolveTolerance)); err != nil {
			return 0, err
		}
		return max(k.distance(applied(apply, x), b, 0), k.distance(source, b, 0)), nil
	})
}

// stateResidual solves from the starting state, and compares ‖R‖ with its value at the noisy point.
func (k *checker) stateResidual(design []float64) (float64, error) {
	if err := k.visit(k.x); err != nil {
		return 0, err
	}
	residual := k.functions()[0]
	scale := vec.Norm(k.comm, residual.values())
	if err := k.comm.Agree(k.SolveState(slices.Clone(k.state().of(k.start)), design, k.SolveTolerance)); err != nil {
		return 0, err
	}
	return vec.Norm(k.comm, residual.values()) / scale, nil
}
