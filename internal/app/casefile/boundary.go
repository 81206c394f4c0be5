package casefile

import (
	"slices"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/lnks-solver/lnks/stokes"
)

// boundary is a table [boundary.NAME].
type boundary struct {
	*node
	kind                stokes.Kind
	value, lower, upper *vector
	pressure            *vector // its one formula, three times
	rate                float64
	direction           stokes.Direction
	netFlux             *float64
}

// symmetry is another word for a slip boundary.
const symmetry stokes.Kind = "symmetry"

// boundaryTypes are the words for the key type.
var boundaryTypes = []stokes.Kind{
	stokes.Wall, stokes.Velocity, stokes.Control, stokes.Slip, symmetry, stokes.Pressure, stokes.Traction, stokes.Outflow,
}

// foreignTypes are other programs' words, whose nearest spelling may mean the opposite.
var foreignTypes = []struct {
	words   []string
	meaning string
}{
	{[]string{"in", "inlet", "inflow"}, `"velocity", with a value or a flow_rate, or "pressure"`},
	{[]string{"velocity_inlet", "dirichlet", "moving_wall"}, `"velocity", with a value`},
	{[]string{"flow_rate", "flowrate", "flux", "mass_flow", "mass_flow_inlet"}, `"velocity", with a flow_rate`},
	{[]string{"out", "outlet", "exit", "open", "opening", "do_nothing"}, `"pressure", or "outflow" for no traction`},
	{[]string{"pressure_inlet", "pressure_outlet"}, `"pressure"`},
	{[]string{"no_slip", "noslip", "non_slip", "nonslip", "no_slip_wall"}, `"wall"`},
	{[]string{"free_slip", "freeslip", "slip_wall", "symmetry_plane", "symmetryplane", "mirror"}, `"slip"`},
	{[]string{"neumann", "stress"}, `"traction"`},
}

func readKind(r *reader, n *node) stokes.Kind {
	for _, foreign := range foreignTypes {
		if slices.Contains(foreign.words, fold(n.text)) {
			r.fail(n, "unknown value %q for %s: the type for that is %s", n.text, n.path, foreign.meaning)
		}
	}
	if kind := word(r, n, boundaryTypes...); kind != symmetry {
		return kind
	}
	return stokes.Slip
}

func readBoundary(r *reader, n *node) boundary {
	r.onSurface = true
	defer func() { r.onSurface = false }()
	keys := r.table(n, "type", "value", "flow_rate", "lower", "upper", "direction", "net_flux")
	b := boundary{node: n, kind: readKind(r, r.need(n, keys, "type", `"wall"`))}
	switch value, rate := keys["value"], keys["flow_rate"]; {
	case rate != nil && b.kind != stokes.Velocity:
		r.fail(rate, "[%s] has the type %s, which takes no flow_rate: only velocity does", n.path, b.kind)
	case rate != nil && value != nil:
		r.fail(rate, "[%s] has both a value and a flow_rate: give one", n.path)
	case rate != nil:
		b.kind, b.rate = stokes.FlowRate, r.number(rate)
	case b.kind == stokes.Velocity && value == nil:
		r.fail(n, "[%s] needs the key value, as in value = [1, 0, 0], or the key flow_rate", n.path)
	case b.kind == stokes.Velocity || b.kind == stokes.Traction:
		b.value = r.vector(r.need(n, keys, "value", "[1, 0, 0]"))
	case b.kind == stokes.Pressure:
		b.pressure = r.scalar(value)
	case value != nil:
		r.fail(value, "[%s] has the type %s, which takes no value: velocity, pressure and traction do", n.path, b.kind)
	}
	b.readActuator(r, keys)
	return b
}

// readActuator reads the keys that only a control has.
func (b *boundary) readActuator(r *reader, keys map[string]*node) {
	for _, key := range [][2]string{{"lower", "bounds"}, {"upper", "bounds"}, {"direction", "direction"}, {"net_flux", "net_flux"}} {
		if n := keys[key[0]]; n != nil && b.kind != stokes.Control {
			r.fail(n, "[%s] has the type %s, which takes no %s: only a control does", b.path, b.kind, key[1])
		}
	}
	if n := keys["direction"]; n != nil {
		b.direction = word(r, n, stokes.Normal, stokes.Tangential)
	}
	if n := keys["net_flux"]; n != nil {
		b.netFlux = new(r.number(n))
	}
	for _, n := range []*node{keys["lower"], keys["upper"]} {
		if n != nil && n.kind == unstable.Array && b.direction == stokes.Normal {
			r.fail(n, "%s bounds u·n, as the direction is normal: it must be one number or formula, not a list", n.path)
		}
	}
	b.lower, b.upper = readBounds(r, keys)
}

// condition returns what a table states.
func (f *File) condition(b boundary) stokes.Condition {
	facing := func(normal [3]float64) stokes.Condition {
		c := stokes.Condition{Kind: b.kind, Rate: b.rate, Direction: b.direction, NetFlux: b.netFlux}
		c.Value, c.Lower, c.Upper = f.surfaceField(b.value, normal), f.surfaceField(b.lower, normal), f.surfaceField(b.upper, normal)
		if pressure := f.surfaceField(b.pressure, normal); pressure != nil {
			c.Pressure = func(x [3]float64) float64 { return pressure(x)[0] }
		}
		return c
	}
	if slices.ContainsFunc([]*vector{b.value, b.lower, b.upper, b.pressure}, (*vector).usesNormal) {
		return stokes.Condition{Kind: b.kind, Direction: b.direction, NetFlux: b.netFlux, Facing: facing}
	}
	return facing([3]float64{})
}
