package stokes

import (
	"fmt"
	"math"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/patch"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
)

// This file sets the prescribed velocities in the current flow, in the case's units.

func (p *Problem) patchOf(b *boundary) patch.Patch {
	return patch.New(p.space, func(f *fem.Face) bool { return p.boundaries.ofFace(f) == b })
}

// nodalNormals returns the normal, at an owned node, of the boundary that wins it,
// if that has this kind, and data or a direction that depend on the normal. Collective.
func (p *Problem) nodalNormals(kind Kind) func(node int32) space3.Vector {
	s, normals := p.space, map[int32]space3.Vector{}
	for i := range p.boundaries.ranked {
		b := &p.boundaries.ranked[i]
		if b.Kind != kind || b.Facing == nil && b.Direction != Normal {
			continue
		}
		normalAt := p.patchOf(b).Normals()
		for n := int32(s.Free); n < int32(s.Owned); n++ {
			if p.boundaries.ofMark(s.Marks[n]) == b {
				normals[n] = normalAt(n)
			}
		}
	}
	return func(node int32) space3.Vector { return normals[node] }
}

// prescribeVelocities interpolates the velocities that are given as values. Collective.
func (p *Problem) prescribeVelocities(data *sampler) {
	s, normalAt := p.space, p.nodalNormals(Velocity)
	for n := int32(s.Free + s.Controlled); n < int32(s.Owned); n++ {
		if b := p.boundaries.ofMark(s.Marks[n]); b.Kind == Velocity {
			setVelocity(p.point, n, p.frames.Project(n, data.at(b.facing(normalAt(n)).Value, n, b.name)))
		}
	}
	s.Update(p.point)
}

// prescribeFlowRates sets the velocities that are given by a flow rate. Collective.
func (p *Problem) prescribeFlowRates() error {
	for i := range p.boundaries.ranked {
		if b := &p.boundaries.ranked[i]; b.Kind == FlowRate {
			if err := p.prescribeFlowRate(b); err != nil {
				return err
			}
		}
	}
	return nil
}

// developedProfile returns the profile of a patch, and its normals. Its rim is where
// it meets a boundary outside it that holds the velocity. Collective.
func (p *Problem) developedProfile(inside func(b *boundary) bool) (*patch.Profile, func(node int32) space3.Vector, error) {
	s := p.space
	section := patch.New(s, func(f *fem.Face) bool { return inside(p.boundaries.ofFace(f)) })
	walls := patch.New(s, func(f *fem.Face) bool { return p.boundaries.ofFace(f).holds && !inside(p.boundaries.ofFace(f)) })
	onWall, normalAt := connect.Members(s, walls.Cells()), section.Normals()
	profile, err := section.Develop(func(n int32) (speed float64, given bool) {
		return space3.Dot(velocityOf(p.point, n), normalAt(n)), onWall[n]
	})
	return profile, normalAt, err
}

// prescribeFlowRate gives each piece of a boundary its developed profile, with the
// same mean speed in all. The flux counts what a moving rim carries. Collective.
func (p *Problem) prescribeFlowRate(b *boundary) error {
	s := p.space
	profile, normalAt, err := p.developedProfile(func(other *boundary) bool { return other == b })
	if err != nil {
		return fmt.Errorf("%s: %w", b.name, err)
	}
	driven := fem.NewField[float64](s)
	for n, piece := range profile.Piece {
		if node := int32(n); piece >= 0 && p.boundaries.ofMark(s.Marks[n]) == b {
			direction := p.frames.Project(node, normalAt(node))
			setVelocity(driven, node, space3.Scale(profile.Driven[n], direction))
			setVelocity(p.point, node, space3.Scale(profile.Dragged[n], direction))
		}
	}
	const area, draggedFlux, drivenFlux, perPiece = 0, 1, 2, 3
	sums := make([]float64, perPiece*profile.Pieces)
	for _, f := range p.patchOf(b).Faces {
		sum := sums[perPiece*profile.Piece[f.Nodes[0]]:]
		sum[area] += f.Area
		sum[draggedFlux] += f.Flux(p.point)
		sum[drivenFlux] += f.Flux(driven)
	}
	p.comm.Allreduce(dist.Sum, sums)
	wholeArea := 0.0
	for piece := range profile.Pieces {
		if !(sums[perPiece*piece+drivenFlux] > 0) {
			return input.Errorf("%s cannot carry its flow rate: all the nodes of a part of it lie on its rim; refine the mesh there", b.name)
		}
		wholeArea += sums[perPiece*piece+area]
	}
	meanSpeed := -b.Rate / (wholeArea * p.units.area())
	for n, piece := range profile.Piece {
		if node := int32(n); piece >= 0 {
			sum := sums[perPiece*piece:]
			drive := (meanSpeed*sum[area] - sum[draggedFlux]) / sum[drivenFlux]
			setVelocity(p.point, node, space3.AddScaled(velocityOf(p.point, node), drive, velocityOf(driven, node)))
		}
	}
	return nil
}

// A rim is named if it changes more than this share of a boundary's flux, and the
// velocity on it by more than this share of the mean. A profile that vanishes on a
// curved rim does not quite on the faceted one.
const notableRimLoss, notableRimJump = 1e-3, 0.1

// noteRims names the boundaries whose flux is not that of their value, because their
// neighbours have the nodes on the rim. Collective.
func (p *Problem) noteRims() {
	const stated, kept, gross, area, rimArea, rimChange, perBoundary = 0, 1, 2, 3, 4, 5, 6
	s, ranked := p.space, p.boundaries.ranked
	sums := make([]float64, perBoundary*len(ranked))
	for i := range s.Faces {
		f := &s.Faces[i]
		b := p.boundaries.ofFace(f)
		if b.Kind != Velocity {
			continue
		}
		sum := sums[perBoundary*p.boundaries.ofLabel[f.Label]:]
		for a, n := range f.AllNodes() {
			weight, normal := f.Weight(a)*p.units.area(), f.NormalAt(a)
			actual := space3.Dot(velocityOf(p.point, n), normal)
			wanted := actual
			if value := b.facing(normal).Value; p.boundaries.ofMark(s.Marks[n]) != b || p.frames.Confines(n) {
				if value != nil && isFinite(space3.Norm(value(s.Points[n]))) {
					wanted = space3.Dot(value(s.Points[n]), normal)
				}
				sum[rimArea] += weight
				sum[rimChange] += weight * math.Abs(wanted-actual)
			}
			sum[stated] += weight * wanted
			sum[kept] += weight * actual
			sum[gross] += weight * space3.Norm(space3.AddScaled(velocityOf(p.point, n), wanted-actual, normal))
			sum[area] += weight
		}
	}
	p.comm.Allreduce(dist.Sum, sums)
	for i, b := range ranked {
		sum := sums[perBoundary*i:]
		loss := math.Abs(sum[stated] - sum[kept])
		if loss > notableRimLoss*sum[gross] && sum[rimChange]*sum[area] > notableRimJump*sum[gross]*sum[rimArea] {
			p.rimLosses = append(p.rimLosses, fmt.Sprintf(
				"%s passes a flux of %.4g, not the %.4g of its value (%.3g%% off), because its neighbours take the nodes on its rim: give flow_rate for an exact flux",
				b.name, math.Abs(sum[kept]), math.Abs(sum[stated]), 100*loss/max(math.Abs(sum[stated]), math.Abs(sum[kept]))))
		}
	}
	p.notes = append(p.notes, p.rimLosses...)
}

// blameRims ends a message about an imbalance with its likely causes.
func (p *Problem) blameRims() string {
	return strings.Join(append([]string{""}, p.rimLosses...), "; ")
}
