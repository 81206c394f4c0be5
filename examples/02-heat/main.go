// Example 2 states a distributed PDE once, checks it, and optimises it by
// three methods. It finds the source d that brings a radiating plate's
// temperature u close to a target:
//
//	minimise ½∫(u − target)² + (ρ/2)∫d²  subject to  −Δu + u³ = 100·d  on the unit square,
//
// with u = 0 on the boundary, by five-point differences. Each rank owns some rows of the grid.
//
//	go run ./examples/02-heat -n 32
//	go build -o build/ ./examples/02-heat && mpirun -np 2 build/02-heat -n 128
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mad"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

const (
	rho  = 0.1   // the price of the source
	gain = 100.0 // the heat that a unit of it gives
	peak = 5.0   // of the target
)

type plate struct {
	comm         *dist.Comm
	n            int     // points in a row
	area         float64 // h²: the residual is multiplied by it
	u, d, target []float64
	halo         *vec.Halo[float64]
	ghosts       []float64 // the rows below and above this rank's
	below, above float64   // 0 where that row is the boundary, and 1 otherwise
}

func newPlate(c *dist.Comm, n int) *plate {
	first, end := n*(n*c.Rank()/c.Size()), n*(n*(c.Rank()+1)/c.Size())
	h, ghosts := 1/float64(n+1), make([]int64, 2*n)
	p := &plate{comm: c, n: n, area: h * h, ghosts: make([]float64, 2*n), below: float64(min(first, 1)), above: float64(min(n*n-end, 1))}
	for i := first; i < end; i++ {
		x, y := h*float64(i%n+1)-0.3, h*float64(i/n+1)-0.6
		p.u, p.d, p.target = append(p.u, 0), append(p.d, 0), append(p.target, peak*math.Exp(-20*(x*x+y*y)))
	}
	for j := range n {
		ghosts[j], ghosts[n+j] = int64(max(first-n, 0)+j), int64(min(end, n*n-n)+j)
	}
	p.halo = vec.NewHalo[float64](vec.NewLayout(c, end-first), ghosts, 1)
	return p
}

func (p *plate) Comm() *dist.Comm     { return p.comm }
func (p *plate) Sizes() opt.Sizes     { return opt.Sizes{States: len(p.u), Designs: len(p.d)} }
func (p *plate) Start(_, _ []float64) {}

func (p *plate) MoveTo(u, d []float64) error {
	copy(p.u, u)
	copy(p.d, d)
	return nil
}

func (p *plate) Objective() float64 {
	sum := 0.0
	for i, u := range p.u {
		sum += (u-p.target[i])*(u-p.target[i]) + rho*p.d[i]*p.d[i]
	}
	return p.comm.Reduce(dist.Sum, p.area*sum/2)
}

func (p *plate) Gradient(gu, gd []float64) {
	vec.Sum(gu, p.area, p.u, -p.area, p.target)
	vec.Scale(gd, p.area*rho, p.d)
}

// neighbours sums v around point i, and takes the rows beyond this rank's from ghosts.
func (p *plate) neighbours(v, ghosts []float64, i int) (sum float64) {
	column := i % p.n
	if column > 0 {
		sum += v[i-1]
	}
	if column < p.n-1 {
		sum += v[i+1]
	}
	if i >= p.n {
		sum += v[i-p.n]
	} else if ghosts != nil {
		sum += p.below * ghosts[column]
	}
	if i+p.n < len(v) {
		sum += v[i+p.n]
	} else if ghosts != nil {
		sum += p.above * ghosts[p.n+column]
	}
	return sum
}

func (p *plate) diagonal(i int) float64 { return 4 + 3*p.area*p.u[i]*p.u[i] }

func (p *plate) Residual(r []float64) {
	p.halo.Update(p.ghosts, p.u)
	for i, u := range p.u {
		r[i] = 4*u - p.neighbours(p.u, p.ghosts, i) + p.area*(u*u*u-gain*p.d[i])
	}
}

// Jacobian takes nil for zero, as all products do.
func (p *plate) Jacobian(r, du, dd []float64) {
	clear(r)
	if du != nil {
		p.halo.Update(p.ghosts, du)
	}
	for i := range du {
		r[i] = p.diagonal(i)*du[i] - p.neighbours(du, p.ghosts, i)
	}
	for i := range dd {
		r[i] -= p.area * gain * dd[i]
	}
}

// JacobianT reuses Jacobian, since both blocks are symmetric.
func (p *plate) JacobianT(gu, gd, w []float64) {
	if gu != nil {
		p.Jacobian(gu, w, nil)
	}
	if gd != nil {
		p.Jacobian(gd, nil, w)
	}
}

// Precondition is one symmetric Gauss-Seidel sweep over this rank's points.
func (p *plate) Precondition(du, r []float64) {
	clear(du)
	for k := range 2 * len(du) {
		i := min(k, 2*len(du)-1-k)
		du[i] = (r[i] + p.neighbours(du, nil, i)) / p.diagonal(i)
	}
}

func (p *plate) PreconditionT(w, gu []float64) { p.Precondition(w, gu) }

// Riesz is optional. It makes the design's inner product that of L².
func (p *plate) Riesz(gradient, derivative []float64) { vec.Scale(gradient, 1/p.area, derivative) }

func main() {
	n := flag.Uint("n", 32, "points along a side")
	ranks := flag.Int("ranks", 0, "ranks in this process, without an MPI launcher (default: the cores)")
	flag.Parse()
	os.Exit(dist.Run(dist.Config{Ranks: *ranks}, func(c *dist.Comm) error {
		ctx, p := context.Background(), newPlate(c, int(*n))
		// Near the start, u = 0, the term u³ is too small for a mistake in it to show.
		if _, err := opt.Check(p, opt.CheckSettings{Perturbation: peak}); err != nil {
			return err
		}
		full, err1 := lnks.Minimize(ctx, p, lnks.Settings{})
		newton, err2 := flecs.Minimize(ctx, p, flecs.Settings{})
		secant, err3 := mad.Minimize(ctx, p, mad.Settings{})
		if err := errors.Join(err1, err2, err3); err != nil || c.Rank() > 0 {
			return err
		}
		for i, r := range []opt.Result{full, newton, secant} {
			fmt.Printf("%-5s %s: objective %.8f, iterations %d, PDE solves %d\n",
				[]string{"lnks", "flecs", "mad"}[i], r.Status, r.Objective, r.Counts.Iterations, r.Counts.LinearSolves())
		}
		return nil
	}))
}
