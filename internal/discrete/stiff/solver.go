package stiff

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// Form adds a cell's share to the 3×3 block of its nodes a and b, as in [fem.Assembly].
type Form = func(block []float64, t *fem.Cell, a, b int)

// eachPair visits the pairs of nodes that have a group in common, in each local cell.
func (g *Groups) eachPair(visit func(t *fem.Cell, nodes []int32, a, b int)) {
	var t fem.Cell
	for e := range g.space.Cells() {
		nodes := g.space.Nodes(e)
		if !slices.ContainsFunc(nodes, g.Has) {
			continue
		}
		t = g.space.Cell(e)
		for a, test := range nodes {
			for b, trial := range nodes {
				if g.names[test] == g.names[trial] && g.Has(test) {
					visit(&t, nodes, a, b)
				}
			}
		}
	}
}

// Solver inverts a symmetric form within each group.
type Solver struct {
	*Layout
	factors *cholesky
	work    []float32
}

// Factor returns the solver of a form. Collective.
func (l *Layout) Factor(form Form) *Solver {
	type share struct {
		Row, Column int64
		Block       [9]float64
	}
	matrix, first := upper{l.start, l.columns, make([]space3.Matrix, len(l.columns))}, l.layout.First()
	add := func(s *share) {
		sum := matrix.at(int32(s.Row-first), int32(s.Column-first))
		for i, v := range &s.Block {
			sum[i/3][i%3] += v
		}
	}
	var abroad []share
	s := new(share)
	l.groups.eachPair(func(t *fem.Cell, nodes []int32, a, b int) {
		*s = share{Row: l.index[nodes[a]], Column: l.index[nodes[b]]}
		if s.Row < 0 || s.Column < s.Row {
			return
		}
		form(s.Block[:], t, a, b)
		if int(l.groups.owners[nodes[a]]) == l.layout.Comm().Rank() {
			add(s)
		} else {
			abroad = append(abroad, *s)
		}
	})
	for _, s := range connect.Send(l.layout.Comm(), abroad, func(s share) int { return l.layout.Owner(s.Row) }) {
		add(&s)
	}
	return &Solver{l, matrix.factor(), make([]float32, 3*l.layout.Local())}
}

func (g *Solver) solve() {
	g.factors.solve(g.work)
	g.layout.Comm().AddFlops(g.factors.flops)
}

// Solve sets the velocities of the layout's nodes in a field from the forces there. Collective.
func (g *Solver) Solve(velocity, force []float32) {
	gather(g.Layout, g.work, force)
	g.solve()
	scatter(g.Layout, velocity, g.work)
}
