package nozzle

import "gonum.org/v1/gonum/floats"

// cubic holds a polynomial's coefficients, the constant first.
type cubic [4]float64

func (p cubic) at(y float64) float64 { return p.blossom(y, y, y) }

// blossom is the symmetric form, affine in each argument, that equals p on the diagonal.
func (p cubic) blossom(a, b, c float64) float64 {
	return p[0] + p[1]*(a+b+c)/3 + p[2]*(a*b+b*c+c*a)/3 + p[3]*a*b*c
}

// spline is a cubic B-spline on uniform open knots over [0, 1], sampled at the
// nodes. Its first and last coefficients are the inlet and outlet areas.
type spline struct {
	inner int
	rows  []splineRow
}

// splineRow gives the area at a node as fixed + weights·(inner coefficients from first).
type splineRow struct {
	fixed   float64
	first   int
	weights []float64
}

func newSpline(nodes, inner int) spline {
	s := spline{inner: inner, rows: make([]splineRow, nodes)}
	spans := inner - 1
	for j := range s.rows {
		span := min(j*spans/(nodes-1), spans-1)
		row := splineRow{first: span - 1, weights: s.basis(span, float64(j)/float64(nodes-1))}
		if span == spans-1 {
			row.fixed, row.weights = outletArea*row.weights[3], row.weights[:3]
		}
		if span == 0 {
			row = splineRow{fixed: row.fixed + inletArea*row.weights[0], weights: row.weights[1:]}
		}
		s.rows[j] = row
	}
	return s
}

func (s spline) knot(i int) float64 { return min(max(float64(i-3)/float64(s.inner-1), 0), 1) }

// basis returns the four B-splines that live on a span, by the Cox-de Boor recurrence.
func (s spline) basis(span int, y float64) []float64 {
	values := []float64{1, 0, 0, 0}
	for degree := 1; degree <= 3; degree++ {
		carry := 0.0
		for k := range degree {
			left, right := s.knot(span+4+k-degree), s.knot(span+4+k)
			share := values[k] / (right - left)
			values[k], carry = carry+(right-y)*share, (y-left)*share
		}
		values[degree] = carry
	}
	return values
}

// interpolate returns the inner coefficients that represent a cubic exactly.
func (s spline) interpolate(p cubic) []float64 {
	coefficients := make([]float64, s.inner)
	for i := range coefficients {
		coefficients[i] = p.blossom(s.knot(i+2), s.knot(i+3), s.knot(i+4))
	}
	return coefficients
}

// evaluate sets the area at the nodes.
func (s spline) evaluate(area, coefficients []float64) {
	for j, row := range s.rows {
		area[j] = row.fixed + floats.Dot(row.weights, coefficients[row.first:][:len(row.weights)])
	}
}
