// Example 5 adds bounds and a state constraint to example 4. A heater d of
// limited power brings the temperature u close to s = sin πx · sin πy · sin πz,
// and may nowhere raise it above a ceiling:
//
//	minimise ½∫(u − s)² + (ρ/2)∫d²  subject to  −Δu = d  in the unit cube,  u = 0  on its boundary,
//	                                            0 ≤ d ≤ power,  u ≤ ceiling.
//
// The ceiling is one inequality for each vertex. Their Jacobian in d is dense,
// and is never formed. The mass matrix M is lumped to its row sums, so that
// cutting d off at its bounds is a projection in L².
//
//	go run ./examples/05-constraints -n 8
//	go run ./examples/05-constraints -n 8 -ceiling 0.3 -method homotopy
//	go build -o build/ ./examples/05-constraints && mpirun -np 2 build/05-constraints -n 16
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"

	"github.com/lnks-solver/lnks/auglag"
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/homotopy"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// rho is the price of the source.
const rho = 1e-3

// heater is an [opt.Problem] that is also [opt.Bounded] and [opt.Constrained].
type heater struct {
	comm               *dist.Comm
	power, ceiling     float64
	stiffness          *sparse.Matrix
	cycle              krylov.Operator
	mass, u, d, target []float64
}

func newHeater(c *dist.Comm, n int, power, ceiling float64) *heater {
	space, unknowns := discretise(c, n)
	vector := func() []float64 { return make([]float64, unknowns.Layout.Local()) }
	p := &heater{comm: c, power: power, ceiling: ceiling, u: vector(), d: vector(), target: vector()}
	p.stiffness = assemble(space, unknowns, (*fem.Tetrahedron).LinearStiffness)
	p.cycle = precond.AsOperator(precond.NewAMG[float64](p.stiffness, precond.AMGSettings{Keys: unknowns.Keys}))
	p.mass = assemble(space, unknowns, lumpedMass).Diagonal()
	for i, node := range unknowns.Owned() {
		x := space.Points[node]
		p.target[i] = math.Sin(math.Pi*x[0]) * math.Sin(math.Pi*x[1]) * math.Sin(math.Pi*x[2])
	}
	return p
}

// lumpedMass gives each vertex a quarter of the element.
func lumpedMass(t *fem.Tetrahedron, a, b int) float64 {
	if a != b {
		return 0
	}
	return t.Volume / 4
}

func (p *heater) Comm() *dist.Comm     { return p.comm }
func (p *heater) Start(_, _ []float64) {}

func (p *heater) Sizes() opt.Sizes {
	return opt.Sizes{States: len(p.u), Designs: len(p.d), Inequalities: len(p.u)}
}

func (p *heater) MoveTo(u, d []float64) error {
	copy(p.u, u)
	copy(p.d, d)
	return nil
}

func (p *heater) Objective() float64 {
	sum := 0.0
	for i, m := range p.mass {
		miss := p.u[i] - p.target[i]
		sum += m * (miss*miss + rho*p.d[i]*p.d[i])
	}
	return p.comm.Reduce(dist.Sum, sum/2)
}

func (p *heater) Gradient(gu, gd []float64) {
	for i, m := range p.mass {
		gu[i], gd[i] = m*(p.u[i]-p.target[i]), rho*m*p.d[i]
	}
}

// addMass adds scale·M·x to dst. As in all of opt's products, a nil x is zero and a nil dst is not wanted.
func (p *heater) addMass(dst []float64, scale float64, x []float64) {
	for i := range min(len(dst), len(x)) {
		dst[i] += scale * p.mass[i] * x[i]
	}
}

func (p *heater) Residual(r []float64) { p.Jacobian(r, p.u, p.d) }

func (p *heater) Jacobian(r, du, dd []float64) {
	clear(r)
	if du != nil {
		p.stiffness.Apply(r, du)
	}
	p.addMass(r, -1, dd)
}

func (p *heater) JacobianT(gu, gd, w []float64) {
	if gu != nil {
		p.Jacobian(gu, w, nil)
	}
	if gd != nil {
		p.Jacobian(gd, nil, w)
	}
}

func (p *heater) Precondition(du, r []float64)  { p.cycle.Apply(du, r) }
func (p *heater) PreconditionT(w, gu []float64) { p.cycle.Apply(w, gu) }

// Hessian has only the objective's terms, since the PDE and the constraints are linear.
func (p *heater) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	clear(hu)
	clear(hd)
	p.addMass(hu, w.Objective, du)
	p.addMass(hd, w.Objective*rho, dd)
}

// Riesz makes the design's inner product that of L².
func (p *heater) Riesz(gradient, derivative []float64) {
	for i, m := range p.mass {
		gradient[i] = derivative[i] / m
	}
}

func (p *heater) Bounds(lower, upper []float64) {
	for i := range lower {
		lower[i], upper[i] = 0, p.power
	}
}

// Constraints sets c = ceiling − u, which must not be negative.
func (p *heater) Constraints(c []float64) {
	for i, u := range p.u {
		c[i] = p.ceiling - u
	}
}

func (p *heater) ConstraintJacobian(dc, du, _ []float64) {
	clear(dc)
	if dc != nil && du != nil {
		vec.Scale(dc, -1, du)
	}
}

// ConstraintJacobianT reuses ConstraintJacobian, since −I is symmetric.
func (p *heater) ConstraintJacobianT(gu, gd, w []float64) {
	p.ConstraintJacobian(gu, w, nil)
	clear(gd)
}

// countAt returns how many entries, on all ranks, have reached a limit.
func countAt(c *dist.Comm, values []float64, limit float64) (count int64) {
	const within = 1e-4
	for _, v := range values {
		if v >= limit-within*math.Abs(limit) {
			count++
		}
	}
	return c.ReduceInt(dist.Sum, count)
}

func solve(p *heater, method string) (opt.Result, error) {
	if _, err := opt.Check(p, opt.CheckSettings{}); err != nil {
		return opt.Result{}, err
	}
	switch ctx := context.Background(); method {
	case "auglag":
		return auglag.Minimize(ctx, p, auglag.Settings{})
	case "homotopy":
		return homotopy.Minimize(ctx, p, homotopy.Settings{})
	}
	return opt.Result{}, fmt.Errorf("unknown method %q: give auglag or homotopy", method)
}

func main() {
	n := flag.Int("n", 8, "cells along a side")
	power := flag.Float64("power", 9, "the upper bound of the source")
	ceiling := flag.Float64("ceiling", 0.33, "the upper bound of the temperature")
	method := flag.String("method", "auglag", "auglag or homotopy")
	ranks := flag.Int("ranks", 0, "ranks in this process, without an MPI launcher (default: the cores)")
	flag.Parse()
	os.Exit(dist.Run(dist.Config{Ranks: *ranks}, func(c *dist.Comm) error {
		if *n < 2 {
			return errors.New("-n must be at least 2")
		}
		result, err := solve(newHeater(c, *n, *power, *ceiling), *method)
		if err != nil {
			return err
		}
		atPower, atCeiling := countAt(c, result.Design, *power), countAt(c, result.State, *ceiling)
		if c.Rank() == 0 {
			fmt.Printf("%s: objective %.6f, at full power %d, at the ceiling %d, PDE solves %d\n",
				result.Status, result.Objective, atPower, atCeiling, result.Counts.LinearSolves())
		}
		return nil
	}))
}
