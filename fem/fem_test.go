package fem

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// cube returns the space on the unit cube, with its side x = 0 fixed and x = 1
// controlled. With one cell, some of seven ranks own nothing.
func cube(c *dist.Comm, cells int) *Space {
	m := mesh.Box(c, [3]int{cells, cells, cells}, [3]float64{1, 1, 1}).Partition()
	marks := make([]int32, len(m.Labels))
	for label, tags := range m.Labels {
		if len(tags) > 0 {
			marks[label] = map[int]int32{1: 2, 2: 1}[tags[0]]
		}
	}
	return NewSpace(m, Options{Marks: marks, FirstFixed: 2})
}

func interpolate[T vec.Float](s *Space, f func(x, y, z float64) [4]float64) []T {
	field := NewField[T](s)
	for n, p := range s.Points {
		v := f(p[0], p[1], p[2])
		vec.Convert(field[4*n:], v[:])
	}
	return field
}

func noisyField[T vec.Float](s *Space, seed uint64) []T {
	x := NewField[T](s)
	for n, id := range s.IDs {
		for c := range 4 {
			x[4*n+c] = T(vec.Noise(seed, 4*id+int64(c)))
		}
	}
	return x
}

func inner[T vec.Float](s *Space, x, y []T) (sum float64) {
	for i := range 4 * s.Owned {
		sum += float64(x[i]) * float64(y[i])
	}
	return s.Comm.Reduce(dist.Sum, sum)
}

// form returns vᵀ·term(u).
func form[T vec.Float](e *Elements[T], v []T, term func(y []T) Term[T]) float64 {
	y := NewField[T](e.space)
	e.Apply(term(y))
	return inner(e.space, v, y)
}

func assertNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Errorf("%s is %.15g, want %.15g", what, got, want)
	}
}

// The fields are in the space, so each form must give its integral over the cube exactly:
//
//	u = (y², xz, x²), p = 1 + x;  v = (xy, z², yz), q = z;  w = (z², x, y²).
func TestFormsIntegratePolynomialsExactly(t *testing.T) {
	trial := func(x, y, z float64) [4]float64 { return [4]float64{y * y, x * z, x * x, 1 + x} }
	test := func(x, y, z float64) [4]float64 { return [4]float64{x * y, z * z, y * z, z} }
	wind := func(x, y, z float64) [4]float64 { return [4]float64{z * z, x, y * y} }
	const viscous, gradient, mass, convection, faceMass = 3.0 / 2, -3.0 / 2, 1.0 / 3, 11.0 / 12, 202.0 / 45
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, cells := range []int{1, 3} {
			s := cube(c, cells)
			e := s.Elements(nil)
			u, v, w := interpolate[float64](s, trial), interpolate[float64](s, test), interpolate[float64](s, wind)
			for _, check := range []struct {
				name string
				v    []float64
				term func(y []float64) Term[float64]
				want float64
			}{
				{"viscous", v, func(y []float64) Term[float64] { return Viscous(y, 2, u) }, 2 * viscous},
				{"Stokes", v, func(y []float64) Term[float64] { return Stokes(y, u) }, viscous + gradient}, // ∇·u = 0
				{"Stokes transposed", u, func(y []float64) Term[float64] { return Stokes(y, v) }, viscous + gradient},
				{"mass", v, func(y []float64) Term[float64] { return Mass(y, 3, u) }, 3 * mass},
				{"convection", v, func(y []float64) Term[float64] { return Convection(y, 2, u, w) }, 2 * convection},
				{"convection transposed", u, func(y []float64) Term[float64] { return ConvectionT(y, 2, v, w) }, 2 * convection},
				{"face mass", u, func(y []float64) Term[float64] { return FaceMass(y, 1, u, s.Faces) }, faceMass},
			} {
				assertNear(t, check.name, form(e, check.v, check.term), check.want, 1e-13)
			}
			single, u32, v32 := Single(e), interpolate[float32](s, trial), interpolate[float32](s, test)
			assertNear(t, "gradient", form(single, v32, func(y []float32) Term[float32] { return Gradient(y, 1, u32) }), gradient, 1e-5)
			assertNear(t, "divergence", form(single, u32, func(y []float32) Term[float32] { return Divergence(y, 1, v32) }), gradient, 1e-5)
		}
	})
}

func TestNodesAreCountedOnce(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, cells := range []int64{1, 2} {
			s := cube(c, int(cells))
			counts := []int64{int64(s.Free), int64(s.Controlled), int64(s.Owned), int64(s.OwnedVertices)}
			c.AllreduceInts(dist.Sum, counts)
			vertices := (cells + 1) * (cells + 1) * (cells + 1)
			tets, faces := c.ReduceInt(dist.Sum, int64(len(s.Tets))), c.ReduceInt(dist.Sum, int64(len(s.Faces)))
			nodes, side := 2*vertices+tets+faces/2-1, (2*cells+1)*(2*cells+1) // by Euler's formula
			if want := [4]int64{nodes - 2*side, side, nodes, vertices}; [4]int64(counts) != want {
				t.Errorf("free, controlled, all and vertices are %v, want %v", counts, want)
			}
		}
	})
}

func freePart(s *Space, x []float32) []float32 {
	clear(x[4*s.Free:])
	for n := range s.Free {
		x[4*n+3] = 0
	}
	return x
}

func triples(x []float32, nodes int) []float64 {
	out := make([]float64, 3*nodes)
	for i := range out {
		out[i] = float64(x[4*(i/3)+i%3])
	}
	return out
}

func viscousMatrix(s *Space, nodes *Numbering, linear bool) *sparse.Matrix {
	add := (*Tetrahedron).AddViscous
	if linear {
		add = (*Tetrahedron).AddLinearViscous
	}
	return s.Assemble(Assembly{
		Rows: nodes, Cols: nodes, Linear: linear, Shape: sparse.Shape{Rows: 3, Cols: 3},
		Add: func(block []float64, t *Tetrahedron, a, b int) { add(t, block, 1, a, b) },
	})
}

func assertSameVector(t *testing.T, c *dist.Comm, what string, got, want []float64, tolerance float64) {
	t.Helper()
	size := vec.Norm(c, want)
	vec.Axpy(got, -1, want)
	assertNear(t, "the error of "+what, vec.Norm(c, got)/size, 0, tolerance)
}

// The kernels and the assembled matrices come from separate descriptions of the element.
func TestLevelAgreesWithAssembledMatrices(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		s := cube(c, 2)
		level, coarsening := NewVelocityLevel(Single(s.Elements(nil))), NewCoarsening(s)
		matrix := viscousMatrix(s, s.Number(func(n int32) bool { return int(n) < s.Free }), false)
		x, zero, r := freePart(s, noisyField[float32](s, 1)), level.NewVector(), level.NewVector()
		want := make([]float64, 3*s.Free)
		matrix.Apply(want, triples(x, s.Free))
		vec.Scale(want, -1, want)
		level.Residual(r, x, zero)
		assertSameVector(t, c, "the residual", triples(r, s.Free), want, 1e-6)

		level.Sweep(r, nil, x, 0, 0, 1)
		solved, diagonal := triples(r, s.Free), matrix.Diagonal()
		for i := range want {
			want[i] = space3.Dot([3]float64(diagonal[3*i:]), [3]float64(solved[i/3*3:]))
		}
		assertSameVector(t, c, "D·D⁻¹x", want, triples(x, s.Free), 1.0/128) // D⁻¹ keeps 8 bits

		coarse, galerkin := make([]float32, 3*coarsening.Vertices.Layout.Local()), make([]float64, 3*coarsening.Vertices.Layout.Local())
		want = make([]float64, len(coarse))
		coarsening.Vertices.Layout.FillNoise(galerkin, 2)
		vec.Convert(coarse, galerkin)
		viscousMatrix(s, coarsening.Vertices, true).Apply(want, galerkin)
		clear(x)
		coarsening.Prolong(x, coarse)
		level.Residual(r, x, zero)
		coarsening.Restrict(coarse, r)
		vec.Convert(galerkin, coarse)
		vec.Scale(galerkin, -1, galerkin)
		assertSameVector(t, c, "PᵀA·P", galerkin, want, 1e-5)
	})
}

// Under a uniform wind too weak for streamline diffusion, the Oseen level integrates exactly.
func TestOseenLevelIsTheJacobianUnderAUniformWind(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		s := cube(c, 2)
		e := s.Elements(nil)
		wind := interpolate[float64](s, func(_, _, _ float64) [4]float64 { return [4]float64{3, -2, 1} })
		level, _ := NewVelocityLevel(Single(e)).WithWind(NewWind(s, 1, wind))
		x, r, wide, y := freePart(s, noisyField[float32](s, 1)), level.NewVector(), NewField[float64](s), NewField[float64](s)
		level.Residual(r, x, level.NewVector())
		vec.Convert(wide, x)
		e.Apply(Viscous(y, -1, wide), Convection(y, -1, wide, wind))
		vec.Convert(x, y)
		assertSameVector(t, c, "the residual", triples(r, s.Free), triples(x, s.Free), 1e-6)
	})
}

func TestOseenLevelsAreTransposes(t *testing.T) {
	s := cube(dist.Self(), 2)
	base := NewVelocityLevel(Single(s.Elements(nil)))
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		level, transposed := base.WithWind(NewWind(s, rapid.Float64Range(0, 500).Draw(t, "speed"), noisyField[float64](s, seed)))
		x, y := freePart(s, noisyField[float32](s, seed+1)), freePart(s, noisyField[float32](s, seed+2))
		ax, ay := base.NewVector(), base.NewVector()
		level.Residual(ax, x, base.NewVector())
		transposed.Residual(ay, y, base.NewVector())
		if left, right := inner(s, y, ax), inner(s, x, ay); !(math.Abs(left-right) < 1e-6*math.Sqrt(inner(s, ax, ax)*inner(s, y, y))) {
			t.Fatalf("yᵀAx = %g, but xᵀAᵀy = %g", left, right)
		}
	})
}

func TestIsolatedElementsGiveTheSameProductWithFewerMessages(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		s := cube(c, 6)
		corner := s.Elements(func(e int) bool { p := s.Points[s.Tets[e][0]]; return p[0]+p[1]+p[2] < 1 })
		x := noisyField[float64](s, 1)
		product := func(e *Elements[float64]) (y []float64, messages int64) {
			y = NewField[float64](s)
			clear(x[4*s.Owned:])
			c.ResetProfile()
			e.Apply(Stokes(y, x))
			for _, counts := range c.Profile() {
				messages += counts.Messages
			}
			return y, c.ReduceInt(dist.Sum, messages)
		}
		want, many := product(corner)
		got, few := product(Isolated(corner))
		assertSameVector(t, c, "the product", got, want, 1e-14)
		if c.Size() == 7 && few >= many {
			t.Errorf("%d messages, against %d with the whole halo", few, many)
		}
	})
}
