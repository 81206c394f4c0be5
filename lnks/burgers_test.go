package lnks

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

// burgers is a control problem on one rank, with first derivatives only:
//
//	minimise    ½∫(u − 1 − ½·sin 2πx)² + (ρ/2)∫d²
//	subject to  −ν·u″ + u·u′ − κ·eᵘ = d,  u(0) = u(1) = 1.
//
// With κ = 0 it is Burgers's equation, and with a large κ Bratu's beyond its fold.
type burgers struct {
	viscosity, heat, rho float64
	ceiling              float64 // if positive, the problem is undefined where |u| exceeds it

	comm      *dist.Comm
	nu        float64
	u, d      []float64
	jacobian  *mat.Tridiag
	undefined int
}

const burgersPoints = 80

const spacing = 1.0 / (burgersPoints + 1)

func (p burgers) new() *burgers {
	p.comm, p.nu = dist.Self(), p.viscosity
	p.u, p.d = make([]float64, burgersPoints+2), make([]float64, burgersPoints)
	p.u[0], p.u[burgersPoints+1] = 1, 1
	p.jacobian = mat.NewTridiag(burgersPoints, nil, nil, nil)
	return &p
}

func (p *burgers) Comm() *dist.Comm     { return p.comm }
func (p *burgers) Sizes() opt.Sizes     { return opt.Sizes{States: burgersPoints, Designs: burgersPoints} }
func (p *burgers) Start(_, _ []float64) {}

func (p *burgers) MoveTo(state, design []float64) error {
	copy(p.u[1:], state)
	copy(p.d, design)
	k := p.nu / spacing
	for i, u := range state {
		if p.ceiling > 0 && math.Abs(u) > p.ceiling {
			p.undefined++
			return errors.New("the velocity is too large")
		}
		p.jacobian.SetBand(i, i, 2*k-spacing*p.heat*math.Exp(u))
		if i > 0 {
			p.jacobian.SetBand(i, i-1, -k-p.u[i]/2)
			p.jacobian.SetBand(i-1, i, -k+u/2)
		}
	}
	return nil
}

func (p *burgers) miss(i int) float64 {
	return p.u[i+1] - 1 - math.Sin(2*math.Pi*float64(i+1)*spacing)/2
}

func (p *burgers) Objective() float64 {
	sum := 0.0
	for i, d := range p.d {
		sum += p.miss(i)*p.miss(i) + p.rho*d*d
	}
	return spacing * sum / 2
}

func (p *burgers) Gradient(gu, gd []float64) {
	for i, d := range p.d {
		gu[i], gd[i] = spacing*p.miss(i), spacing*p.rho*d
	}
}

func (p *burgers) Residual(r []float64) {
	for i, d := range p.d {
		left, u, right := p.u[i], p.u[i+1], p.u[i+2]
		r[i] = p.nu*(2*u-left-right)/spacing + (right*right-left*left)/4 - spacing*(p.heat*math.Exp(u)+d)
	}
}

func column(x []float64) *mat.VecDense { return mat.NewVecDense(len(x), x) }

func (p *burgers) Jacobian(r, du, dd []float64) {
	if clear(r); du != nil {
		p.jacobian.MulVecTo(column(r), false, column(du))
	}
	for i, d := range dd {
		r[i] -= spacing * d
	}
}

func (p *burgers) JacobianT(gu, gd, w []float64) {
	if gu != nil {
		p.jacobian.MulVecTo(column(gu), true, column(w))
	}
	if gd != nil {
		p.Jacobian(gd, nil, w)
	}
}

func (p *burgers) Precondition(du, r []float64)  { p.solve(du, r, false) }
func (p *burgers) PreconditionT(w, gu []float64) { p.solve(w, gu, true) }

func (p *burgers) solve(x, b []float64, transposed bool) {
	if p.jacobian.SolveVecTo(column(x), transposed, column(b)) != nil {
		copy(x, b)
	}
}

func (p *burgers) PreconditionDesign(dd, gd []float64) {
	for i, g := range gd {
		dd[i] = g / (spacing * p.rho)
	}
}

// family reaches Burgers's equation through more viscous ones.
type family struct {
	*burgers
	visited []float64
}

func (f *family) Continue(t float64) {
	f.nu = math.Pow(f.viscosity, t)
	f.visited = append(f.visited, t)
}

// dampable lets its control be made dearer.
type dampable struct {
	*burgers
	most float64 // of the dampings
}

func (p *dampable) DesignDamping() func(mu float64) {
	rho := p.rho
	return func(mu float64) { p.rho, p.most = rho+mu, max(p.most, mu) }
}
