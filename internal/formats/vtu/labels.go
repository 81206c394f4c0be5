package vtu

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// labelNames lists the arrays in which programs keep labels, in lower case, the most telling first.
var labelNames = []string{
	"label", "labels", "gmsh:physical", "medit:ref", "modelfaceid", "modelregionid", "cellentityids",
	"cell_tags", "su2:tag", "netgen:index", "materialid", "materialids", "gmsh:geometrical",
}

// bookkeeping matches the names of integer arrays that are not labels.
var bookkeeping = regexp.MustCompile(`(?i)^vtk|global|original|pedigree|partition|rank|^proc|^(cell|element)_?(ids?|types?)$`)

// maxUnknownLabels is the most values that an array of an unknown name may take, and be one of labels.
const maxUnknownLabels = 1000

// maxCandidates bounds the search for labels in a file with very many arrays.
const maxCandidates = 100

// labelCandidates returns the names of the cell arrays that may hold labels: the
// known ones, then those of integers, then the others.
func (g *grid) labelCandidates() (names []string) {
	first := slices.IndexFunc(g.cellCounts, func(n int) bool { return n > 0 })
	if first < 0 {
		return nil
	}
	ranks := map[string]int{}
	for _, a := range g.parts[first].CellData {
		t, isNumber := numberTypes[a.Type]
		_, repeated := ranks[a.Name]
		if !isNumber || repeated || cmp.Or(strings.TrimSpace(a.Components), "1") != "1" || bookkeeping.MatchString(a.Name) {
			continue
		}
		rank := slices.Index(labelNames, strings.ToLower(a.Name))
		if rank < 0 && t.kind == floating {
			rank = len(labelNames) + 1
		} else if rank < 0 {
			rank = len(labelNames)
		}
		ranks[a.Name] = rank
		names = append(names, a.Name)
	}
	slices.SortStableFunc(names, func(a, b string) int { return ranks[a] - ranks[b] })
	return names[:min(len(names), maxCandidates)]
}

// readLabels sets the labels of the cells of one dimension, from the first array that has any for them.
func (g *grid) readLabels(dimension int, labels []int32) error {
	if !slices.ContainsFunc(g.cells, func(c cell) bool { return c.shape.Dimension() == dimension }) {
		return nil
	}
	var chosen string
	var others []string
	for _, name := range g.labelCandidates() {
		known := slices.Contains(labelNames, strings.ToLower(name))
		values, err := g.cellValues(name)
		if err != nil {
			return err
		}
		switch {
		case !g.areLabels(values, dimension, known):
			continue
		case chosen != "":
			others = append(others, name)
			continue
		}
		chosen = fmt.Sprintf("%.200q", name)
		for i, c := range g.cells {
			if c.shape.Dimension() == dimension {
				labels[i] = int32(values[i])
			}
		}
		if known {
			break
		}
	}
	groups := "surfaces"
	if dimension == g.dimension() {
		groups = "volumes"
	}
	if others != nil {
		g.file.Notef(`the %s are numbered by the cell data %s, and not by %.40q: to choose an array, name it "label"`, groups, chosen, others)
	} else if chosen != "" {
		g.file.Notef("the %s are numbered by the cell data %s", groups, chosen)
	}
	return nil
}

// cellValues returns an array's values for all cells, or none if a piece lacks it.
func (g *grid) cellValues(name string) (values []float64, err error) {
	for i, n := range g.cellCounts {
		p := g.parts[i]
		own, err := p.optional(p.CellData, name, n)
		if err != nil {
			return nil, fmt.Errorf("%s%w", p.name, err)
		}
		if len(own) < n {
			return nil, nil
		}
		values = append(values, own...)
	}
	return values, nil
}

// areLabels reports whether the values on the cells of a dimension are whole, not all 0, and few enough.
func (g *grid) areLabels(values []float64, dimension int, known bool) bool {
	distinct := map[float64]bool{}
	for i, x := range values {
		if g.cells[i].shape.Dimension() != dimension {
			continue
		}
		distinct[x] = true
		if x != float64(int32(x)) || !known && len(distinct) > maxUnknownLabels {
			return false
		}
	}
	delete(distinct, 0)
	return len(distinct) > 0
}
