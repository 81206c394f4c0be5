package precond

import (
	"fmt"

	"github.com/lnks-solver/lnks/vec"
)

// Chebyshev is a fixed number of steps of the Chebyshev iteration on a level. Of
// all polynomials of its degree in D⁻¹A, it damps the error most over a given
// interval. Over the whole spectrum it is a solver, and over the upper part a
// smoother. It is symmetric if A and D are, needs no inner products, and stores
// one vector.
type Chebyshev[T vec.Float] struct {
	level Level[T]
	steps []sweep[T]
	work  []T
}

// sweep holds the coefficients of a [Level.Sweep].
type sweep[T vec.Float] struct{ p, q, w T }

// NewChebyshev returns the iteration of a degree for eigenvalues of D⁻¹A in
// [lower, upper]. It converges for all in (0, lower + upper). Equal bounds
// give damped Jacobi sweeps of weight 1/upper, which tolerate complex eigenvalues best.
func NewChebyshev[T vec.Float](level Level[T], degree int, lower, upper float64) *Chebyshev[T] {
	if degree < 1 || !(0 < lower && lower <= upper) {
		panic(fmt.Sprintf("precond: no Chebyshev iteration has degree %d on [%g, %g]", degree, lower, upper))
	}
	centre, rho := (upper+lower)/2, (upper-lower)/(upper+lower)
	steps := []sweep[T]{{1, 0, T(1 / centre)}}
	for omega := 2.0; len(steps) < degree; {
		omega = 1 / (1 - omega*rho*rho/4)
		steps = append(steps, sweep[T]{T(omega), 1 - T(omega), T(omega / centre)})
	}
	return &Chebyshev[T]{level: level, steps: steps, work: level.NewVector()}
}

// NewVector returns a zero vector of the level.
func (c *Chebyshev[T]) NewVector() []T { return c.level.NewVector() }

// Solve iterates from zero, with one product fewer than the degree. Collective.
func (c *Chebyshev[T]) Solve(x, b []T) { c.fromZero(x, c.work, b) }

// Smooth iterates from the guess in x. Collective.
func (c *Chebyshev[T]) Smooth(x, b []T) {
	c.fromGuess(x, c.work, b)
	if c.odd() {
		copy(x[:c.level.Owned()], c.work)
	}
}

func (c *Chebyshev[T]) odd() bool { return len(c.steps)%2 == 1 }

// fromZero leaves the result in x. The iterates alternate between x and spare.
func (c *Chebyshev[T]) fromZero(x, spare, b []T) {
	if !c.odd() {
		x, spare = spare, x
	}
	c.level.Sweep(x, nil, b, 0, 0, c.steps[0].w)
	for k, s := range c.steps[1:] {
		if k == 0 {
			s.q = 0 // the iterate before last is zero, and was never stored
		}
		c.level.Sweep(spare, x, b, s.p, s.q, s.w)
		x, spare = spare, x
	}
}

// fromGuess leaves the result in spare if the degree is odd, and otherwise in x.
func (c *Chebyshev[T]) fromGuess(x, spare, b []T) {
	for _, s := range c.steps {
		c.level.Sweep(spare, x, b, s.p, s.q, s.w)
		x, spare = spare, x
	}
}
