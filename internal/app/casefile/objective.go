package casefile

import (
	"slices"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

// term is a table with the key kind: [objective] itself, or an [[objective.term]].
type term struct {
	stokes.Term
	target              *vector
	data                *dataFile
	volumes, boundaries []*node
}

var (
	objectiveKinds = []stokes.Objective{stokes.Tracking, stokes.Dissipation, stokes.Power, stokes.Force, stokes.Shares}
	// keysOfKind are those that a term has beside kind and weight.
	keysOfKind = map[stokes.Objective][]string{
		stokes.Tracking:    {"target", "volumes", "data", "length_scale", "velocity_scale", "noise"},
		stokes.Dissipation: {"volumes"},
		stokes.Power:       {"volumes"},
		stokes.Force:       {"boundaries", "direction"},
		stokes.Shares:      {"boundaries", "shares"},
	}
	termKeys = slices.Concat([]string{"kind", "weight", "boundaries", "direction", "shares"}, keysOfKind[stokes.Tracking])
)

func (f *File) readObjective(r *reader, n *node) {
	f.scalars.Objective = stokes.Dissipation
	if f.HasObjective = n != nil; n == nil {
		return
	}
	keys := r.table(n, append([]string{"rho", "smoothness", "term"}, termKeys...)...)
	if list := keys["term"]; list == nil {
		f.readTerm(r, n, keys)
	} else {
		f.readTerms(r, list, keys)
	}
	f.scalars.Smoothness = r.notNegative(keys["smoothness"])
	f.readPrices(r, n, keys)
}

func (f *File) readTerms(r *reader, list *node, keys map[string]*node) {
	for _, key := range termKeys {
		if keys[key] != nil && key != "noise" {
			r.fail(keys[key], "[objective] is a sum of terms, so %s belongs in one of them", key)
		}
	}
	if list.kind != unstable.Array || len(list.children) == 0 {
		r.fail(list, "write [[%s]] before each term, with double brackets", list.path)
		return
	}
	for _, n := range list.children {
		f.readTerm(r, n, r.table(n, termKeys...))
	}
	f.readNoise(r, keys["noise"])
}

func (f *File) readTerm(r *reader, n *node, keys map[string]*node) {
	var t term
	t.Kind = word(r, r.need(n, keys, "kind", `"dissipation"`), objectiveKinds...)
	for _, key := range termKeys[2:] {
		switch {
		case keys[key] == nil || slices.Contains(keysOfKind[t.Kind], key):
		case key == "target":
			r.vector(keys[key])
			f.warn(keys[key], "the target is not used, since the objective is the %s", t.Kind)
		default:
			r.fail(keys[key], "an objective of the kind %s takes no %s", t.Kind, key)
		}
	}
	t.volumes = r.groups(keys["volumes"], "volumes", "leave it out for the whole fluid")
	switch t.Kind {
	case stokes.Tracking:
		if t.data = f.readDataKeys(r, keys); t.data == nil {
			t.target = r.vector(r.need(n, keys, "target", `["1-y^2-z^2", 0, 0]; or the key data`))
		}
	case stokes.Force:
		t.boundaries = r.groups(r.need(n, keys, "boundaries", `["cylinder"]`), "boundaries", "name those that bear the force")
		copy(t.Direction[:], r.numbers(r.list(r.need(n, keys, "direction", "[1, 0, 0]"))))
	case stokes.Shares:
		t.boundaries = r.groups(r.need(n, keys, "boundaries", `["left", "right"]`), "boundaries", "name the outlets")
		if t.Shares = r.numbers(keys["shares"]); keys["shares"] != nil && len(t.Shares) != len(t.boundaries) {
			r.fail(keys["shares"], "there are %d shares for %d boundaries", len(t.Shares), len(t.boundaries))
		}
	}
	if t.Kind != stokes.Shares { // whose weight is otherwise automatic
		t.Weight = 1
	}
	if weight := keys["weight"]; weight != nil {
		if t.Weight = r.number(weight); t.Weight == 0 && t.Kind == stokes.Shares {
			r.fail(weight, "the weight of shares must be positive: leave it out for one that enforces them")
		}
	}
	f.terms = append(f.terms, t)
	f.readNoise(r, keys["noise"])
}

func (f *File) readNoise(r *reader, n *node) {
	if n == nil {
		return
	}
	if !slices.ContainsFunc(f.terms, func(t term) bool { return t.data != nil }) || f.Noise != 0 || f.topology != nil {
		r.fail(n, "a noise chooses rho for controls that are fitted to a data file, and can be given once")
	}
	f.Noise = r.positive(n, 0)
}

func (f *File) readPrices(r *reader, n *node, keys map[string]*node) {
	rho := keys["rho"]
	switch {
	case f.topology != nil:
		for _, key := range []string{"rho", "smoothness"} {
			if keys[key] != nil {
				f.warn(keys[key], "%s is not used, since a topology has no controls", key)
			}
		}
		f.scalars.Smoothness = 0
	case f.Noise > 0 && rho != nil && rho.kind == unstable.Array:
		r.fail(rho, "a noise chooses rho, so rho may be one first guess but no list")
	case f.Noise > 0:
		f.scalars.Rho = r.positive(rho, 1)
		if rho != nil {
			f.Prices = []float64{f.scalars.Rho}
		}
	case rho != nil && rho.kind == unstable.Array:
		for _, entry := range rho.children {
			f.Prices = append(f.Prices, r.positive(entry, 0))
		}
		if len(f.Prices) == 0 {
			r.fail(rho, "%s is an empty list", rho.path)
			return
		}
		f.scalars.Rho = f.Prices[0]
	default:
		f.scalars.Rho = r.notNegative(r.need(n, keys, "rho", "1.0"))
	}
}

// bindTerms leaves a plain objective out of the case's terms, where it has the fingerprint that older checkpoints have.
func (f *File) bindTerms(c *stokes.Case, m *mesh.Mesh) (err error) {
	for _, t := range f.terms {
		bound := t.Term
		bound.Target = f.field(t.target)
		if bound.Volumes, err = volumeTags(t.volumes, m.Volumes); err != nil {
			return err
		}
		if bound.Boundaries, err = surfaceTags(t.boundaries, m.Surfaces); err != nil {
			return err
		}
		if t.data != nil {
			if bound.Measurements, err = f.bindData(t.data, m); err != nil {
				return err
			}
		}
		if len(f.terms) == 1 && t.Weight == 1 && t.data == nil && t.volumes == nil && t.boundaries == nil {
			c.Objective, c.Target = bound.Kind, bound.Target
		} else {
			c.Terms = append(c.Terms, bound)
		}
	}
	return nil
}
