// Example 4 controls the PDE of example 3, by LNKS. It finds the source d that
// brings u close to s = sin πx · sin πy · sin πz:
//
//	minimise ½∫(u − s)² + (ρ/2)∫d²  subject to  −Δu = d  in the unit cube,  u = 0  on its boundary.
//
// With λ = 3π² the optimum is u = s/(1 + ρλ²), and its objective ρλ²/(16 + 16ρλ²).
// With the stiffness matrix K and the mass matrix M, the discrete PDE is K·u − M·d = 0.
//
//	go run ./examples/04-control -n 16
//	go build -o build/ ./examples/04-control && mpirun -np 2 build/04-control -n 64
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// rho is the price of the source.
const rho = 1e-3

// The eigenvalues of diag(M)⁻¹·M lie between those of a single linear
// tetrahedron, whatever the mesh, so a few Chebyshev steps invert M well.
const leastMassEigenvalue, greatestMassEigenvalue, massSteps = 0.5, 2.5, 4

// control is an [opt.Problem], with some of the optional methods.
type control struct {
	comm                          *dist.Comm
	stiffness, mass               *sparse.Matrix
	inverseStiffness, inverseMass krylov.Operator // both approximate
	u, d, target                  []float64
	work, weighted                []float64
}

func newControl(c *dist.Comm, n int) *control {
	space, unknowns := discretise(c, n)
	vector := func() []float64 { return make([]float64, unknowns.Layout.Local()) }
	p := &control{
		comm:      c,
		stiffness: assemble(space, unknowns, (*fem.Tetrahedron).LinearStiffness),
		mass:      assemble(space, unknowns, (*fem.Tetrahedron).LinearMass),
		u:         vector(), d: vector(), target: vector(), work: vector(), weighted: vector(),
	}
	for i, node := range unknowns.Owned() {
		x := space.Points[node]
		p.target[i] = math.Sin(math.Pi*x[0]) * math.Sin(math.Pi*x[1]) * math.Sin(math.Pi*x[2])
	}
	cycle := precond.NewAMG[float64](p.stiffness, precond.AMGSettings{Keys: unknowns.Keys})
	steps := precond.NewChebyshev(precond.NewMatrixLevel[float64](p.mass), massSteps, leastMassEigenvalue, greatestMassEigenvalue)
	p.inverseStiffness, p.inverseMass = precond.AsOperator(cycle), precond.AsOperator(steps)
	return p
}

func (p *control) Comm() *dist.Comm     { return p.comm }
func (p *control) Sizes() opt.Sizes     { return opt.Sizes{States: len(p.u), Designs: len(p.d)} }
func (p *control) Start(_, _ []float64) {}

func (p *control) MoveTo(u, d []float64) error {
	copy(p.u, u)
	copy(p.d, d)
	return nil
}

// integralOfSquare returns vᵀM·v.
func (p *control) integralOfSquare(v []float64) float64 {
	p.mass.Apply(p.weighted, v)
	return vec.Dot(p.comm, v, p.weighted)
}

func (p *control) Objective() float64 {
	vec.Sum(p.work, 1, p.u, -1, p.target)
	return (p.integralOfSquare(p.work) + rho*p.integralOfSquare(p.d)) / 2
}

// product sets dst = scale·A·x. As in all of opt's products, a nil x is zero and a nil dst is not wanted.
func product(dst []float64, scale float64, a *sparse.Matrix, x []float64) {
	clear(dst)
	if dst != nil && x != nil {
		a.Apply(dst, x)
		vec.Scale(dst, scale, dst)
	}
}

func (p *control) Gradient(gu, gd []float64) {
	vec.Sum(p.work, 1, p.u, -1, p.target)
	product(gu, 1, p.mass, p.work)
	product(gd, rho, p.mass, p.d)
}

func (p *control) Residual(r []float64) { p.Jacobian(r, p.u, p.d) }

func (p *control) Jacobian(r, du, dd []float64) {
	product(r, 1, p.stiffness, du)
	product(p.work, 1, p.mass, dd)
	vec.Axpy(r, -1, p.work)
}

func (p *control) JacobianT(gu, gd, w []float64) {
	product(gu, 1, p.stiffness, w)
	product(gd, -1, p.mass, w)
}

// Precondition is one multigrid cycle, which is its own transpose.
func (p *control) Precondition(du, r []float64)  { p.inverseStiffness.Apply(du, r) }
func (p *control) PreconditionT(w, gu []float64) { p.inverseStiffness.Apply(w, gu) }

// The rest is optional.

// Hessian has only the objective's terms, since the PDE is linear.
func (p *control) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	product(hu, w.Objective, p.mass, du)
	product(hd, w.Objective*rho, p.mass, dd)
}

// IsQuadratic tells LNKS that one Newton step suffices.
func (p *control) IsQuadratic() bool { return true }

// PreconditionDesign inverts ρ·M, the part of the reduced Hessian that dominates on all but the smoothest sources.
func (p *control) PreconditionDesign(dd, gd []float64) {
	p.inverseMass.Apply(dd, gd)
	vec.Scale(dd, 1/rho, dd)
}

func solve(c *dist.Comm, n int) error {
	if n < 2 {
		return errors.New("-n must be at least 2")
	}
	p := newControl(c, n)
	if _, err := opt.Check(p, opt.CheckSettings{}); err != nil {
		return err
	}
	result, err := lnks.Minimize(context.Background(), p, lnks.Settings{})
	if err == nil && c.Rank() == 0 {
		fmt.Printf("%s: objective %.6f, iterations %d\n", result.Status, result.Objective, result.Counts.KrylovIterations)
	}
	return err
}

func main() {
	n := flag.Int("n", 16, "cells along a side")
	ranks := flag.Int("ranks", 0, "ranks in this process, without an MPI launcher (default: the cores)")
	flag.Parse()
	os.Exit(dist.Run(dist.Config{Ranks: *ranks}, func(c *dist.Comm) error { return solve(c, *n) }))
}
