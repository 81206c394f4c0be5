package stokes

import (
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// This file evaluates a cell's velocity at measured points. There may be millions, so its loops are written out.

// measuredPoint has zeros for the velocity and the weight of a component that was not measured.
type measuredPoint struct {
	at               simplex.Coordinates
	velocity, weight space3.Vector
}

// quadratic holds a number for each node of a tetrahedron, and nodal one for each component too. A triangle is its side 012.
type (
	quadratic [simplex.MaxNodes]float64
	nodal     [3]quadratic
)

// The places there of a cell's nodes.
var (
	tetrahedronSlots = [...]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	triangleSlots    = [...]int{0, 1, 2, 4, 5, 6}
)

// at makes it the basis at a point.
func (q *quadratic) at(l *simplex.Coordinates) *quadratic {
	a, b, c, d := l[0], l[1], l[2], l[3]
	q[0], q[1], q[2], q[3] = a*(2*a-1), b*(2*b-1), c*(2*c-1), d*(2*d-1)
	q[4], q[5], q[6], q[7], q[8], q[9] = 4*a*b, 4*b*c, 4*a*c, 4*a*d, 4*b*d, 4*c*d
	return q
}

func (q *quadratic) dot(u *quadratic) float64 {
	return (q[0]*u[0] + q[1]*u[1] + q[2]*u[2]) + (q[3]*u[3] + q[4]*u[4] + q[5]*u[5]) + (q[6]*u[6] + q[7]*u[7] + q[8]*u[8] + q[9]*u[9])
}

func (q *quadratic) add(s float64, u *quadratic) {
	q[0], q[1], q[2], q[3], q[4] = q[0]+s*u[0], q[1]+s*u[1], q[2]+s*u[2], q[3]+s*u[3], q[4]+s*u[4]
	q[5], q[6], q[7], q[8], q[9] = q[5]+s*u[5], q[6]+s*u[6], q[7]+s*u[7], q[8]+s*u[8], q[9]+s*u[9]
}

// pull adds the points' weighted misses to the forces, where each measurement counts so many times. It returns Σ weight·miss².
func pull(points []measuredPoint, measured float64, u, forces *nodal) (sum float64) {
	var basis quadratic
	for i := range points {
		m := &points[i]
		basis.at(&m.at)
		for k := range u {
			if weight := m.weight[k]; weight != 0 {
				miss := basis.dot(&u[k]) - measured*m.velocity[k]
				forces[k].add(weight*miss, &basis)
				sum += weight * miss * miss
			}
		}
	}
	return sum
}

// Beyond manyPoints in a cell, their Hessian is cheaper to apply as a matrix.
const manyPoints = 30

func assemblePoints(points []measuredPoint) *[simplex.MaxNodes]nodal {
	rows := new([simplex.MaxNodes]nodal)
	var basis quadratic
	for i := range points {
		basis.at(&points[i].at)
		for k, weight := range points[i].weight {
			for a := 0; a < len(rows) && weight != 0; a++ {
				rows[a][k].add(weight*basis[a], &basis)
			}
		}
	}
	return rows
}
