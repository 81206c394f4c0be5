package patch

import (
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
)

// Profile describes the developed flows through a patch. In each of its connected
// pieces their speed is Dragged + α·Driven, for some α.
type Profile struct {
	// Piece gives the piece of each local node, or −1.
	Piece  []int32
	Pieces int
	// At each local node: Driven solves −Δw = 1 along the patch and is zero on the
	// rim, and Dragged is harmonic with the rim's speeds. Both slip where there is no
	// rim. In a piece without any, Driven is 1.
	Driven, Dragged []float64
}

// Develop returns the profile. The function rim tells, alike on all ranks, whether
// the speed of a node of the patch is given, and what it is. Collective.
func (p Patch) Develop(rim func(node int32) (speed float64, given bool)) (*Profile, error) {
	s := p.Space
	profile := &Profile{Driven: make([]float64, len(s.Points)), Dragged: make([]float64, len(s.Points))}
	profile.Piece, profile.Pieces = connect.Pieces(s, p.Cells())
	onRim, rimNodes := make([]bool, len(s.Points)), make([]int64, profile.Pieces)
	for n, piece := range profile.Piece {
		if piece < 0 {
			continue
		}
		profile.Dragged[n], onRim[n] = rim(int32(n))
		if onRim[n] {
			rimNodes[piece]++
		}
	}
	s.Comm.AllreduceInts(dist.Sum, rimNodes)
	for n, piece := range profile.Piece {
		if piece >= 0 && rimNodes[piece] == 0 {
			profile.Driven[n] = 1
		}
	}
	unknowns := s.Number(func(n int32) bool { return profile.Piece[n] >= 0 && !onRim[n] && rimNodes[profile.Piece[n]] > 0 })
	return profile, p.solve(profile, unknowns)
}

// solve fills in both speeds at the unknown nodes.
func (p Patch) solve(profile *Profile, unknowns *fem.Numbering) error {
	const tolerance, acceptable = 1e-13, 1e-8
	s := p.Space
	matrix, field := p.assemble(unknowns, profile.Dragged)
	cycle := precond.AsOperator(precond.NewAMG[float64](matrix, precond.AMGSettings{Keys: unknowns.Keys}))
	load, speed := make([]float64, len(unknowns.Keys)), make([]float64, len(unknowns.Keys))
	for column := range 2 {
		for i, n := range unknowns.Owned() {
			load[i] = field[4*int(n)+column]
		}
		result := new(krylov.CG).Solve(s.Comm, speed, matrix, cycle, load, krylov.Settings{Tolerance: tolerance})
		if !(result.Residual <= acceptable) {
			return fmt.Errorf("the solve for its developed profile ended as %s, at a residual of %.2g", result.Status, result.Residual)
		}
		for i, n := range unknowns.Owned() {
			field[4*int(n)+column] = speed[i]
		}
	}
	s.Update(field)
	for _, n := range unknowns.Nodes {
		profile.Driven[n], profile.Dragged[n] = field[4*n], field[4*n+1]
	}
	return nil
}

// assemble returns the surface Laplacian, and a field whose first two numbers are
// the loads of a unit source and of the rim's speeds.
func (p Patch) assemble(unknowns *fem.Numbering, rim []float64) (*sparse.Matrix, []float64) {
	matrix := sparse.NewBuilder(unknowns.Layout, unknowns.Layout, sparse.Shape{Rows: 1, Cols: 1})
	loads := fem.NewField[float64](p.Space)
	for _, f := range p.Faces {
		stiffness := Stiffness(p.Space, f)
		for a, test := range f.AllNodes() {
			row := unknowns.Position[test]
			if row < 0 {
				continue
			}
			for b, trial := range f.AllNodes() {
				loads[4*test] += f.Mass(a, b)
				if column := unknowns.Position[trial]; column >= 0 {
					matrix.Add(unknowns.Global[row], unknowns.Global[column], stiffness[a][b])
				} else {
					loads[4*test+1] -= stiffness[a][b] * rim[trial]
				}
			}
		}
	}
	p.Space.Collect(loads)
	return matrix.Matrix(), loads
}

// Stiffness returns ∫∇φₐ·∇φ_b along a face, in the space's units.
func Stiffness(s *fem.Space, f *fem.Face) (k [6][6]float64) {
	cell := simplex.Of(s.Plane).NewMap(s.Points, s.Nodes(int(f.Tet)))
	face, nodes := cell.Face(f.Side), cell.Sides[f.Side]
	for _, point := range face.Rule {
		normal := face.Area(point.Lambda)
		weight := point.Weight * space3.Norm(normal) * s.Length * s.Length / face.Power(s.Length)
		gradients := cell.BasisGradients(cell.OnSide(f.Side, point.Lambda))
		for a, test := range nodes {
			along := space3.Reject(gradients[test], space3.Unit(normal))
			for b, trial := range nodes {
				k[a][b] += weight * space3.Dot(along, gradients[trial])
			}
		}
	}
	return k
}
