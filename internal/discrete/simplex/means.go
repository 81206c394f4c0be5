package simplex

// means holds the means of products of basis functions over a straight simplex.
type means struct {
	// Mass is that of φₐφ_b, and Moment of φₐλₖ.
	Mass   [MaxNodes][MaxNodes]float64
	Moment [MaxNodes][MaxCorners]float64
	// Pairs is (d+1)(d+2): the mean of λᵢλⱼ is (1 + δᵢⱼ)/Pairs.
	Pairs float64
}

// monomial is a coefficient times the product of the listed barycentric coordinates.
type monomial struct {
	coefficient float64
	factors     []int
}

// polynomial returns φₐ.
func (s *Shape) polynomial(a int) []monomial {
	if a < s.Corners {
		return []monomial{{2, []int{a, a}}, {-1, []int{a}}}
	}
	return []monomial{{4, s.Edges[a-s.Corners][:]}}
}

// meanOfProduct returns the mean of f·g: that of λ^α is α!·d!/(|α|+d)!.
func (s *Shape) meanOfProduct(f, g []monomial) (mean float64) {
	for _, p := range f {
		for _, q := range g {
			term, degree := p.coefficient*q.coefficient, s.Dimension
			var powers [MaxCorners]int
			for _, factors := range [][]int{p.factors, q.factors} {
				for _, i := range factors {
					powers[i]++
					degree++
					term *= float64(powers[i]) / float64(degree)
				}
			}
			mean += term
		}
	}
	return mean
}

func (s *Shape) integrate() {
	s.Pairs = float64(s.Corners * (s.Corners + 1))
	for a := range s.Nodes {
		for b := range s.Nodes {
			s.Mass[a][b] = s.meanOfProduct(s.polynomial(a), s.polynomial(b))
		}
		for k := range s.Corners {
			s.Moment[a][k] = s.meanOfProduct(s.polynomial(a), []monomial{{1, []int{k}}})
		}
	}
}

// Weight returns ∫φₐ over a straight simplex of some measure.
func (s *Shape) Weight(a int, measure float64) float64 {
	if a < s.Corners {
		return measure * float64(2-s.Dimension) / s.Pairs
	}
	return 4 * measure / s.Pairs
}
