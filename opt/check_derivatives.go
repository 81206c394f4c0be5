package opt

import (
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// function is R or c, with its products.
type function struct {
	name, productName string
	rows              int
	value             func(r []float64)
	product           func(r, du, dd []float64)
	transposed        func(gu, gd, w []float64)
}

func (f function) values() []float64 {
	r := unset(f.rows)
	f.value(r)
	return r
}

func (k *checker) functions() []function {
	var all []function
	if k.global.States > 0 {
		all = append(all, function{"Residual", "Jacobian", k.local.States, k.Residual, k.Jacobian, k.JacobianT})
	}
	if k.hasConstraints() {
		all = append(all, function{"Constraints", "ConstraintJacobian", k.local.Constraints(), k.Constraints, k.ConstraintJacobian, k.ConstraintJacobianT})
	}
	return all
}

// scalar makes a partitioned vector of a number that every rank has.
func (k *checker) scalar(value float64) []float64 {
	if k.comm.Rank() > 0 {
		return []float64{}
	}
	return []float64{value}
}

// everything returns f, R and c in one vector.
func (k *checker) everything() []float64 {
	all := k.scalar(k.Objective())
	for _, f := range k.functions() {
		all = append(all, f.values()...)
	}
	return all
}

// checkValues reports whether the derivatives can be tested against the values.
func (k *checker) checkValues() bool {
	k.test("Objective", "returns the same on every rank", 0, func() float64 {
		f := k.Objective()
		least := k.comm.Reduce(dist.Min, f)
		return (f - least) / max(math.Abs(f), math.Abs(least), math.SmallestNonzeroFloat64)
	})
	for _, f := range k.functions() {
		k.test(f.name, "overwrites its destination", k.Precision, func() float64 { return k.distance(f.values(), f.values(), 0) })
	}
	if !k.trusts("Objective", "Residual", "Constraints") {
		return false
	}
	k.attempt("MoveTo", "keeps a copy of the point", k.Precision, func() (float64, error) {
		want, scratch := k.everything(), slices.Clone(k.x)
		if err := k.visit(scratch); err != nil {
			return 0, err
		}
		vec.Scale(scratch, 1.01, scratch)
		return k.distance(k.everything(), want, 0), k.visit(k.x)
	})
	return k.trusts("MoveTo")
}

// afterAnother returns what compute gives at the point when it has last been
// called at another, so that a cache which MoveTo fails to clear shows.
func (k *checker) afterAnother(compute func() []float64) []float64 {
	other := make([]float64, len(k.x))
	vec.Sum(other, 0.5, k.x, 0.5, k.start)
	if k.visit(other) == nil {
		compute()
	}
	if k.visit(k.x) != nil {
		return unset(len(compute()))
	}
	return compute()
}

func (k *checker) gradient() []float64 {
	g := unset(len(k.x))
	k.Gradient(k.split(g))
	return g
}

func (k *checker) product(f function, v []float64) []float64 {
	r := unset(f.rows)
	du, dd := k.split(v)
	f.product(r, du, dd)
	return r
}

func (k *checker) transposed(f function, w []float64) []float64 {
	g := unset(len(k.x))
	gu, gd := k.split(g)
	f.transposed(gu, gd, w)
	return g
}

// only splits a vector into part p and nil.
func (k *checker) only(p part, x []float64) (u, d []float64) {
	if p.name == "state" {
		return p.of(x), nil
	}
	return nil, p.of(x)
}

func (k *checker) checkFirstDerivatives() {
	for _, p := range k.parts() {
		k.test("Gradient", "is the derivative of Objective in the "+p.name, k.Tolerance, func() float64 {
			v := k.direction(p)
			slope := vec.Dot(k.comm, p.of(k.afterAnother(k.gradient)), p.of(v))
			return k.taylor(k.scalar(slope), v, func() []float64 { return k.scalar(k.Objective()) })
		})
	}
	for _, f := range k.functions() {
		for _, p := range k.parts() {
			k.checkProduct(f, p)
		}
		for _, p := range k.parts() {
			k.checkTransposed(f, p)
		}
	}
}

func (k *checker) checkProduct(f function, p part) {
	v := k.direction(p)
	k.test(f.productName, fmt.Sprintf("is the derivative of %s in the %s", f.name, p.name), k.Tolerance, func() float64 {
		return k.taylor(k.afterAnother(func() []float64 { return k.product(f, v) }), v, f.values)
	})
	k.test(f.productName, fmt.Sprintf("takes the %s alone, with nil for zero, and leaves it unchanged", p.name), k.Precision, func() float64 {
		r, source := unset(f.rows), slices.Clone(v)
		du, dd := k.only(p, source)
		f.product(r, du, dd)
		return max(k.distance(source, v, 0), k.distance(r, k.product(f, v), 0))
	})
}

func (k *checker) checkTransposed(f function, p part) {
	name, v, w := f.productName+"T", k.direction(p), k.noise(f.rows)
	transposed := func() []float64 { return p.of(k.transposed(f, slices.Clone(w))) }
	if k.trusts(f.productName) {
		k.test(name, fmt.Sprintf("is the transpose of %s in the %s", f.productName, p.name), k.Precision, func() float64 {
			return k.mismatch(k.afterAnother(transposed), p.of(v), w, k.product(f, v))
		})
	} else {
		k.test(name, fmt.Sprintf("is the transposed derivative of %s in the %s", f.name, p.name), k.Tolerance, func() float64 {
			slope := vec.Dot(k.comm, k.afterAnother(transposed), p.of(v))
			return k.taylor(k.scalar(slope), v, func() []float64 { return k.scalar(vec.Dot(k.comm, w, f.values())) })
		})
	}
	k.test(name, fmt.Sprintf("gives the %s alone, with nil for the rest, and leaves its source unchanged", p.name), k.Precision, func() float64 {
		g, source := unset(len(k.x)), slices.Clone(w)
		gu, gd := k.only(p, g)
		f.transposed(gu, gd, source)
		return max(k.distance(source, w, 0), k.distance(p.of(g), transposed(), 0))
	})
}

// term is one of the Lagrangian's, with the method that differentiates it.
type term struct {
	name, derivative string
	weights          Weights
}

func (k *checker) terms() []term {
	terms := []term{{"σ·f", "Gradient", Weights{Objective: 0.7}}}
	if k.global.States > 0 {
		terms = append(terms, term{"λᵀR", "JacobianT", Weights{Adjoint: k.noise(k.local.States)}})
	}
	if k.hasConstraints() {
		terms = append(terms, term{"μᵀc", "ConstraintJacobianT", Weights{Multipliers: k.noise(k.local.Constraints())}})
	}
	return terms
}

func (k *checker) hessian(v []float64, w Weights) []float64 {
	h := unset(len(v))
	hu, hd := k.split(h)
	du, dd := k.split(v)
	k.Hessian(hu, hd, du, dd, w)
	return h
}

func (k *checker) checkSecondDerivatives() {
	if k.secondOrder != nil {
		k.checkHessian()
	}
	if !k.trusts("Gradient", "Jacobian", "JacobianT", "Hessian") {
		return
	}
	if _, ok := k.Problem.(FusedKKT); ok {
		k.checkKKT()
	}
	if k.IsQuadratic() {
		k.attempt("IsQuadratic", "holds: the gradient and the constraints are affine", k.Tolerance, k.curvature)
	}
}

// checkHessian tests each block of each term by itself, so that a small one is not hidden.
func (k *checker) checkHessian() {
	terms := k.terms()
	for _, t := range terms {
		if !k.trusts(t.derivative) {
			continue
		}
		for _, column := range k.parts() {
			for _, row := range k.parts() {
				k.checkHessianBlock(t, row, column)
			}
		}
	}
	var all Weights
	for _, t := range terms {
		all.Objective += t.weights.Objective
		if t.weights.Adjoint != nil {
			all.Adjoint = t.weights.Adjoint
		}
		all.Multipliers = t.weights.Multipliers
	}
	v, w := k.direction(k.parts()...), k.direction(k.parts()...)
	k.test("Hessian", "adds its terms", k.Precision, func() float64 {
		sum := make([]float64, len(v))
		for _, t := range terms {
			vec.Axpy(sum, 1, k.hessian(v, t.weights))
		}
		return k.distance(k.hessian(v, all), sum, 0)
	})
	k.test("Hessian", "is symmetric", k.Precision, func() float64 { return k.mismatch(w, k.hessian(v, all), v, k.hessian(w, all)) })
	for _, p := range k.parts() {
		k.test("Hessian", fmt.Sprintf("takes and gives the %s alone, with nil for the rest", p.name), k.Precision, func() float64 {
			v, h := k.direction(p), unset(len(k.x))
			hu, hd := k.only(p, h)
			du, dd := k.only(p, v)
			k.Hessian(hu, hd, du, dd, all)
			return k.distance(p.of(h), p.of(k.hessian(v, all)), 0)
		})
	}
}

func (k *checker) checkHessianBlock(t term, row, column part) {
	claim := fmt.Sprintf("is the derivative of %s in the (%s, %s) block of %s", t.derivative, row.name, column.name, t.name)
	k.test("Hessian", claim, k.Tolerance, func() float64 {
		v := k.direction(column)
		product := k.afterAnother(func() []float64 { return row.of(k.hessian(v, t.weights)) })
		return k.taylor(product, v, func() []float64 {
			g := make([]float64, len(v))
			k.lagrangianGradient(g, make([]float64, len(v)), t.weights)
			return row.of(g)
		})
	})
}

func (k *checker) checkKKT() {
	limit := k.Precision
	if k.secondOrder == nil {
		limit = k.Tolerance
	}
	n := len(k.x) + k.local.States
	adjoint, blocks := k.noise(k.local.States), append(k.parts(), part{"adjoint", len(k.x), n})
	for _, column := range blocks {
		k.test("KKT", fmt.Sprintf("agrees with Hessian, Jacobian and JacobianT in the %s column", column.name), limit, func() float64 {
			x, want := make([]float64, n), unset(n)
			copy(column.of(x), k.noise(column.end-column.first))
			got := k.afterAnother(func() []float64 {
				dst := unset(n)
				k.KKT(dst, x, adjoint)
				return dst
			})
			k.kktByParts(want, x, adjoint)
			worst, floor := 0.0, 1e-4*vec.Norm(k.comm, want)
			for _, row := range blocks {
				worst = max(worst, k.distance(row.of(got), row.of(want), floor))
			}
			return worst
		})
	}
}

// curvature returns how far the mean of (∇f, R, c) at two points is from its value midway.
func (k *checker) curvature() (float64, error) {
	v := k.direction(k.parts()...)
	var at [3][][]float64
	for i, step := range []float64{-longestStep, longestStep, 0} {
		shifted := slices.Clone(k.x)
		vec.Axpy(shifted, step, v)
		if err := k.visit(shifted); err != nil {
			return 0, err
		}
		at[i] = [][]float64{k.gradient()}
		for _, f := range k.functions() {
			at[i] = append(at[i], f.values())
		}
	}
	worst := 0.0
	for j, mean := range at[0] {
		floor := vec.Norm(k.comm, mean)
		vec.Sum(mean, 0.5, mean, 0.5, at[1][j])
		worst = max(worst, k.distance(mean, at[2][j], floor))
	}
	return worst, nil
}
