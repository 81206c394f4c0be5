// Package work makes the optimisers' work vectors. Nothing here is collective.
package work

import (
	"math"
	"slices"
)

// Allocate gives each vector n zeros.
func Allocate(n int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = make([]float64, n)
	}
}

// Filled returns n copies of a value. The vector is not nil, even if it is empty.
func Filled(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }

// Finite reports whether x is neither infinite nor NaN.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// List is a list of vectors that keeps their storage when it is cut short.
type List [][]float64

// Next appends a vector of length n, with undefined entries. A place in the list
// always has the same length.
func (l *List) Next(n int) []float64 {
	last := len(*l)
	*l = slices.Grow(*l, 1)[:last+1]
	if (*l)[last] == nil {
		(*l)[last] = make([]float64, n)
	}
	return (*l)[last]
}

// Push is Next for the front of the list, which drops its last vector if it already holds limit.
func (l *List) Push(n, limit int) []float64 {
	if len(*l) < limit {
		l.Next(n)
	}
	reused := (*l)[len(*l)-1]
	copy((*l)[1:], *l)
	(*l)[0] = reused
	return reused
}
