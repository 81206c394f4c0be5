package casefile

import (
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

// topology is the table [topology].
type topology struct {
	stokes.Topology
	volumes []*node
}

// HasTopology reports whether the design is the shape of the fluid.
func (f *File) HasTopology() bool { return f.topology != nil }

func readTopology(r *reader, n *node) *topology {
	keys := r.table(n, "fluid_fraction", "volumes", "alpha_max", "feature_size")
	t := &topology{volumes: r.groups(keys["volumes"], "volumes", "leave it out to design everywhere")}
	fraction := r.need(n, keys, "fluid_fraction", "0.3")
	if t.FluidFraction = r.positive(fraction, 0); t.FluidFraction > 1 {
		r.fail(fraction, "fluid_fraction = %s: it is a share of the volume, and at most 1", fraction.text)
	}
	t.AlphaMax, t.FeatureSize = r.positive(keys["alpha_max"], 0), r.notNegative(keys["feature_size"])
	return t
}

func (t *topology) bind(m *mesh.Mesh) (_ *stokes.Topology, err error) {
	bound := t.Topology
	bound.Volumes, err = volumeTags(t.volumes, m.Volumes)
	return &bound, err
}
