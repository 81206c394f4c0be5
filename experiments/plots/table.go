package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/internal/formats/report"
)

// table is a Markdown table whose header holds the abscissae, and whose rows are curves.
type table struct {
	header []string
	rows   map[string][]string
}

// tableUnder returns the first table after a heading of a page.
func tableUnder(page, heading string) (table, error) {
	_, rest, _ := strings.Cut(page, "# "+heading+"\n")
	t := table{rows: map[string][]string{}}
	for line := range strings.Lines(rest) {
		cells := strings.Split(strings.Trim(line, "|\n"), "|")
		switch {
		case strings.HasPrefix(line, "|") && t.header == nil:
			t.header = cells[1:]
		case strings.HasPrefix(line, "|"):
			t.rows[strings.TrimSpace(cells[0])] = cells[1:]
		case t.header != nil:
			return t, nil
		}
	}
	if t.header == nil {
		return t, fmt.Errorf("no table under the heading %q", heading)
	}
	return t, nil
}

// numbers returns the number that each cell starts with: 1102 for "1,102 (27)".
func numbers(cells []string) ([]float64, error) {
	values := make([]float64, len(cells))
	for i, cell := range cells {
		first, _, _ := strings.Cut(strings.TrimSpace(cell), " ")
		value, err := strconv.ParseFloat(strings.ReplaceAll(first, ",", ""), 64)
		if err != nil {
			return nil, err
		}
		values[i] = value
	}
	return values, nil
}

func (t table) series(row string) (s report.Series, err error) {
	if len(t.rows[row]) != len(t.header) {
		return s, fmt.Errorf("no whole row %q", row)
	}
	s.Markers = true
	s.X, err = numbers(t.header)
	if err == nil {
		s.Y, err = numbers(t.rows[row])
	}
	return s, err
}
