package precond

import "github.com/lnks-solver/lnks/dist"

// Modes is a near-null space: the vectors of little energy that a smoother
// leaves alone, so that coarse levels must represent them.
type Modes struct {
	// Count is the number of vectors.
	Count int
	// Values holds, for each owned unknown in turn, its entry in every vector.
	Values []float64
}

// constantModes returns the vectors that are constant in one component.
func constantModes(nodes, components int) Modes {
	values := make([]float64, nodes*components*components)
	for i := range nodes * components {
		values[i*components+i%components] = 1
	}
	return Modes{components, values}
}

// RigidBodyModes returns the three translations and three rotations of the
// owned nodes: the near-null space of elasticity and of viscous stress. Rotations
// are about the centre of the bounding box, in units of its size. Collective.
func RigidBodyModes(c *dist.Comm, points [][3]float64) Modes {
	const huge = 1e300
	bounds := []float64{-huge, -huge, -huge, -huge, -huge, -huge} // the maxima of x and of −x
	for _, p := range points {
		for d, x := range p {
			bounds[d], bounds[3+d] = max(bounds[d], x), max(bounds[3+d], -x)
		}
	}
	c.Allreduce(dist.Max, bounds)
	size := max(bounds[0]+bounds[3], bounds[1]+bounds[4], bounds[2]+bounds[5], 1/huge)
	values := make([]float64, 0, 18*len(points))
	for _, p := range points {
		for d := range p {
			p[d] = (p[d] - (bounds[d]-bounds[3+d])/2) / size
		}
		values = append(values,
			1, 0, 0, 0, p[2], -p[1],
			0, 1, 0, -p[2], 0, p[0],
			0, 0, 1, p[1], -p[0], 0)
	}
	return Modes{6, values}
}
