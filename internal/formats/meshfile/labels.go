package meshfile

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// Labelled sorts the elements of a format that gives each one integer label.
type Labelled struct{ faces, cells map[int32]*Members }

// Of returns the members that have a shape's dimension and a label.
func (l *Labelled) Of(shape Shape, label int32) *Members {
	if l.faces == nil {
		l.faces, l.cells = map[int32]*Members{}, map[int32]*Members{}
	}
	byLabel := l.faces
	switch shape.Dimension() {
	case 0, 1:
		return nil
	case 3:
		byLabel = l.cells
	}
	if byLabel[label] == nil {
		byLabel[label] = &Members{}
	}
	return byLabel[label]
}

// GroupByLabel makes a group of each label. Label 0 is no group, except for
// cells that have to be told from others.
func (f *File) GroupByLabel(l Labelled) {
	if l.faces[0] != nil && len(l.faces) > 1 {
		f.Notef("the faces with label 0 are in no group: a case file calls them [boundary.0]")
	}
	delete(l.faces, 0)
	if len(l.cells) == 1 {
		delete(l.cells, 0)
	}
	f.Surfaces, f.Volumes = labelGroups(l.faces), labelGroups(l.cells)
}

// labelGroups makes a label its group's tag. One that is not positive becomes the name, and gets a free tag.
func labelGroups(byLabel map[int32]*Members) (groups []Group) {
	labels := slices.Sorted(maps.Keys(byLabel))
	freeTag := 1
	if len(labels) > 0 {
		freeTag += max(0, int(slices.Max(labels)))
	}
	for _, label := range labels {
		group := Group{Tag: int(label), Members: *byLabel[label]}
		if label <= 0 {
			group.Tag, group.Name = freeTag, strconv.Itoa(int(label))
			freeTag++
		}
		groups = append(groups, group)
	}
	return groups
}

// DecodeName returns a group's name as composed UTF-8 that is safe to print.
func (f *File) DecodeName(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.Windows1252.NewDecoder().String(name) // it maps every byte
		f.Notef("some group names are not UTF-8, and were read as Windows-1252")
	}
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, name))
}
