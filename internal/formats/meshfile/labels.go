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
type Labelled [4]map[int32]*Members // by dimension

// Of returns the members that have a shape's dimension and a label.
func (l *Labelled) Of(shape Shape, label int32) *Members {
	d := shape.Dimension()
	if l[d] == nil {
		l[d] = map[int32]*Members{}
	}
	if l[d][label] == nil {
		l[d][label] = &Members{}
	}
	return l[d][label]
}

// GroupByLabel makes a group of each label. Label 0 is no group, except for
// cells that have to be told from others.
func (f *File) GroupByLabel(l Labelled) {
	faces, cells := l[f.Dimension()-1], l[f.Dimension()]
	if faces[0] != nil && len(faces) > 1 {
		f.Notef("the faces with label 0 are in no group: a case file calls them [boundary.0]")
	}
	delete(faces, 0)
	if len(cells) == 1 {
		delete(cells, 0)
	}
	f.Surfaces, f.Volumes = labelGroups(faces), labelGroups(cells)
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
