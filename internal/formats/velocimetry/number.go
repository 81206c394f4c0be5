package velocimetry

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// blanks may surround a cell.
const blanks = " \t\u00a0\u202f\u200b\ufeff"

var missingMarks = []string{"", "-", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}

func isMissing(cell string) bool { return slices.Contains(missingMarks, strings.ToLower(cell)) }

// numbers reads those of one file, which must all have the same decimal mark.
type numbers struct {
	mark     byte // 0 until one is seen
	markLine int
	certain  bool // some number has the mark where none for thousands could be
}

// read returns NaN for a cell that holds no value.
func (n *numbers) read(cell string, line int) (float64, error) {
	if cell == "" {
		return math.NaN(), nil
	}
	if !isDigit(cell[len(cell)-1]) || !isDigit(cell[0]) && cell[0] != '-' {
		if cell = strings.ReplaceAll(strings.Trim(cell, blanks), "−", "-"); isMissing(cell) {
			return math.NaN(), nil
		}
	}
	plain, mark := cell, byte(0)
	if at := strings.IndexByte(cell, ','); at >= 0 {
		plain, mark = cell[:at]+"."+cell[at+1:], ','
	} else if strings.IndexByte(cell, '.') >= 0 {
		mark = '.'
	}
	value, err := strconv.ParseFloat(plain, 64)
	switch {
	case err != nil && strings.Count(plain, ".")+strings.Count(plain, ",") > 1:
		return 0, fmt.Errorf("%.40q has several separators: write numbers without one for thousands", cell)
	case err != nil || math.IsInf(value, 0) || math.IsNaN(value):
		return 0, fmt.Errorf("%.40q is not a finite number; leave a cell empty, or write NaN, where nothing was measured", cell)
	case mark != 0 && n.mark == 0:
		n.mark, n.markLine = mark, line
	case mark != 0 && mark != n.mark:
		return 0, fmt.Errorf("%.40q has %q and line %d has %q, so either could be the decimal mark: use one, and none for thousands", cell, mark, n.markLine, n.mark)
	}
	n.certain = n.certain || mark == '.' || mark == ',' && !grouped.MatchString(cell)
	return value, nil
}

var grouped = regexp.MustCompile(`^-?[1-9]\d?\d?,\d\d\d$`)

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
