package velocimetry

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The quantities, as indices into [Names].
const (
	X = iota
	Y
	Z
	U
	V
	W
	weight
)

// Names holds those of the columns.
var Names = []string{"x", "y", "z", "u", "v", "w", "weight"}

// spellings maps the titles that programs give these columns, in lower case and without punctuation, to the quantities.
var spellings = func() map[string]int {
	known := map[string]int{"weights": weight}
	for quantity, name := range Names {
		known[name] = quantity
	}
	for k, axis := range Names[:U] {
		for _, title := range []string{fmt.Sprint("points", k), "position" + axis, axis + "position", axis + "coordinate"} {
			known[title] = X + k
		}
		for _, title := range []string{"u" + axis, "v" + axis, "velocity" + axis, axis + "velocity", "velocity" + Names[U+k], fmt.Sprint("velocity", k)} {
			known[title] = U + k
		}
	}
	return known
}()

var (
	// titled parts a title from its unit: x [mm], u (m/s), x/mm, x in mm, x mm or x_mm.
	titled      = regexp.MustCompile(`^(.*?)(?:\s*[\[({](.*)[\])}]|(?:\s*[/,]\s*|\s+in\s+|[\s_]+)((?:[mcnuµμ\x{fffd}]?m|px|pix|pixels?|in|ft)(?:(?:\s*/\s*|[\s_]|_per_|p)(?:m?s|sec|frame)(?:\^?-1)?)?))$`)
	punctuation = strings.NewReplacer("_", "", "-", "", ":", "", " ", "")
)

// header is the meaning of a table's columns.
type header struct {
	delimiter rune
	titles    []string
	columns   []int    // of each quantity, or −1
	units     []string // of each quantity
	ignored   []string
}

// readHeader takes a row for the header if it names x, y and a velocity.
func readHeader(cells []string) (h *header, err error) {
	h = &header{titles: slices.Clone(cells), columns: slices.Repeat([]int{-1}, len(Names)), units: make([]string, len(Names))}
	for column, cell := range cells {
		title, unit := strings.ToLower(strings.Trim(cell, blanks+`"'#%`)), ""
		if parts := titled.FindStringSubmatch(title); parts != nil {
			title, unit = parts[1], parts[2]+parts[3]
		}
		switch quantity, known := spellings[punctuation.Replace(title)]; {
		case known && h.has(quantity):
			err = fmt.Errorf("the columns %q and %q both give %s", cells[h.columns[quantity]], cell, Names[quantity])
		case known:
			h.columns[quantity], h.units[quantity] = column, strings.TrimSpace(unit)
		case title != "":
			h.ignored = append(h.ignored, strings.Trim(cell, blanks))
		}
	}
	if !h.has(X) || !h.has(Y) || !h.has(U) && !h.has(V) && !h.has(W) {
		return nil, nil
	}
	return h, err
}

func (h *header) has(quantity int) bool { return h.columns[quantity] >= 0 }

// takeUnits reads a row of units under the titles, and reports whether it is one.
func (h *header) takeUnits(cells []string) bool {
	isUnit := func(cell string) bool {
		cell = strings.Trim(cell, blanks)
		return cell == "" || cell == "-" || !strings.ContainsAny(cell[:1], "0123456789+-.,") && !isMissing(cell)
	}
	if len(cells) <= h.columns[X] || isMissing(strings.Trim(cells[h.columns[X]], blanks)) || slices.ContainsFunc(cells, func(cell string) bool { return !isUnit(cell) }) {
		return false
	}
	for quantity, column := range h.columns {
		if column >= 0 && column < len(cells) {
			h.units[quantity] = strings.ToLower(strings.Trim(cells[column], blanks+"[]()"))
		}
	}
	return true
}

// unitOf returns the unit of three quantities, which must not differ.
func (h *header) unitOf(first int) (string, error) {
	stated := slices.Compact(slices.DeleteFunc(slices.Clone(h.units[first:][:3]), func(unit string) bool { return unit == "" }))
	if len(stated) > 1 {
		return "", fmt.Errorf("the columns %s have different units, %s: give them one", strings.Join(Names[first:][:3], ", "), strings.Join(stated, " and "))
	}
	return strings.Join(stated, ""), nil
}
