package asymptote

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
)

// dual is the least of the model's Lagrangian, which is concave in the multipliers: first the price, and then the forces.
type dual struct {
	value    float64
	gradient []float64
	// curvature is minus the Hessian.
	curvature *mat.SymDense
}

// evaluate takes the first asymptotes if it is plain. Collective.
func (s *Stepper) evaluate(plain bool) dual {
	n := 1 + len(s.Squares)
	sums, row := make([]float64, 1+n+n*n), make([]float64, n)
	gradient, curvature := sums[1:][:n], sums[1+n:]
	for i, reach := range s.reach {
		if plain {
			reach = 1
		}
		m := s.move(i, reach)
		sums[0] += m.value
		row[0] = max(-s.Slopes[i], 0)
		gradient[0] += row[0] * m.step
		for j := range s.Squares {
			row[1+j] = s.Squares[j].Gradient[i] * m.slope
			gradient[1+j] += s.Squares[j].Gradient[i] * m.change
		}
		for j := 0; j < n && m.compliance > 0; j++ {
			for k := j; k < n; k++ {
				curvature[j*n+k] += m.compliance * row[j] * row[k]
			}
		}
	}
	s.comm.Allreduce(dist.Sum, sums)
	d := dual{sums[0] - s.price*s.Spare, gradient, mat.NewSymDense(n, curvature)}
	gradient[0] -= s.Spare
	for j, square := range s.Squares {
		force := s.forces[j]
		d.value += force * (square.Value - force/(2*square.Weight))
		gradient[1+j] += square.Value - force/square.Weight
		curvature[(1+j)*(n+1)] += 1 / square.Weight
	}
	return d
}

// findPrice maximises the dual in the price alone, by Newton's method within a bracket. Collective.
func (s *Stepper) findPrice() (d dual) {
	const mostSteps, tolerance, widest = 100, 1e-10, 10
	low, high := 0.0, math.Inf(1)
	for range mostSteps {
		d = s.evaluate(false)
		excess := d.gradient[0]
		if excess > 0 {
			low = s.price
		} else {
			high = s.price
		}
		if math.Abs(excess) < tolerance || high-low <= tolerance*low || high == 0 {
			break
		}
		next := s.price + excess/d.curvature.At(0, 0)
		switch {
		case next > low && next < high && next < widest*(s.price+s.proximity):
		case math.IsInf(high, 1):
			next = widest * (s.price + s.proximity)
		case high < s.proximity && low == 0:
			next = 0
		default:
			next = max(math.Sqrt(low*high), high/widest)
		}
		s.price = next
	}
	return d
}

// maximiseDual is Newton's method in the forces, with the best price for each. Collective.
func (s *Stepper) maximiseDual() {
	const mostSteps, mostHalvings, tolerance, widest = 30, 20, 1e-7, 4
	d := s.findPrice()
	for step := 0; step < mostSteps && floats.Norm(d.gradient[1:], math.Inf(1)) > tolerance; step++ {
		direction, length := s.newtonDirection(d), 1.0
		// Where all densities are at limits there is no curvature to go by.
		for j, square := range s.Squares {
			typical := max(s.size(s.Gradient), s.proximity*s.size(s.Slopes))/s.size(square.Gradient) + floats.Norm(s.forces, math.Inf(1))
			length = min(length, widest*typical/math.Abs(direction[j]))
		}
		from, price, before := slices.Clone(s.forces), s.price, d.value
		for halvings := 0; ; halvings, length = halvings+1, length/2 {
			if halvings == mostHalvings || !work.Finite(length) {
				s.forces, s.price = from, price
				return
			}
			floats.AddScaledTo(s.forces, from, length, direction)
			if d = s.findPrice(); d.value > before {
				break
			}
		}
	}
}

// newtonDirection returns that of the forces, with the price following them unless it is zero.
func (s *Stepper) newtonDirection(d dual) []float64 {
	n := len(s.forces)
	reduced := mat.NewDense(n, n, nil)
	for i := range n * n {
		j, k := 1+i/n, 1+i%n
		entry := d.curvature.At(j, k)
		if own := d.curvature.At(0, 0); own > 0 && s.price > 0 {
			entry -= d.curvature.At(0, j) * d.curvature.At(0, k) / own
		}
		reduced.Set(j-1, k-1, entry)
	}
	direction := mat.NewVecDense(n, nil)
	_ = direction.SolveVec(reduced, mat.NewVecDense(n, d.gradient[1:])) // the line search judges an ill-conditioned one
	return direction.RawVector().Data
}
