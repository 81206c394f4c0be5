package nozzle

// polynomials is a system whose equations are sums of products of unknowns.
// Stating the equations so gives their first and second derivatives exactly.
type polynomials struct {
	terms   []term
	entries []entry // of the Jacobian, with repeats
	current bool    // the entries belong to this point
}

type term struct {
	row         int
	coefficient float64
	factors     []int
}

type entry struct {
	row, column int32
	value       float64
}

// add puts coefficient·Π x[factors] into an equation.
func (f *polynomials) add(row int, coefficient float64, factors ...int) {
	f.terms = append(f.terms, term{row, coefficient, factors})
}

// without returns the term's value with the factors at places i and j left out.
func (t *term) without(x []float64, i, j int) float64 {
	product := t.coefficient
	for k, factor := range t.factors {
		if k != i && k != j {
			product *= x[factor]
		}
	}
	return product
}

func (f *polynomials) evaluate(dst, x []float64) []float64 {
	clear(dst)
	for i := range f.terms {
		t := &f.terms[i]
		dst[t.row] += t.without(x, -1, -1)
	}
	return dst
}

func (f *polynomials) jacobian(x []float64) []entry {
	if !f.current {
		f.entries, f.current = f.entries[:0], true
		for _, t := range f.terms {
			for i, factor := range t.factors {
				f.entries = append(f.entries, entry{int32(t.row), int32(factor), t.without(x, i, -1)})
			}
		}
	}
	return f.entries
}

// addHessian adds ∇²(weightsᵀf)·v to dst.
func (f *polynomials) addHessian(dst, x, v, weights []float64) {
	for _, t := range f.terms {
		for i, a := range t.factors {
			for j, b := range t.factors[:i] {
				second := weights[t.row] * t.without(x, i, j)
				dst[a] += second * v[b]
				dst[b] += second * v[a]
			}
		}
	}
}
