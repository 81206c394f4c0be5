// Package scaling runs scaling studies of lnks-stokes and reports on them.
//
// A [Study] names series of runs. A [Runner] makes the runs that a folder still
// lacks, and keeps each as soon as it ends. [WriteReport] turns the folder into
// tables and plots, with the efficiencies of Biros and Ghattas (SIAM J. Sci.
// Comput. 27(2), 2005) and a latency-bandwidth model.
package scaling

import (
	"bytes"
	"cmp"
	"embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/lnks-solver/lnks/internal/input"
)

// formatVersion is the version of study files and of the files in a study's folder.
const formatVersion = 1

// Study is a set of series, each run on the same rank counts and sizes. With one
// size it is a fixed-size study, and with one for each rank count an isogranular one.
type Study struct {
	Version int `toml:"version"`
	// Name names the study's files. The default is the name of its own file.
	Name  string `toml:"name,omitempty"`
	Title string `toml:"title,omitempty"`

	// Problem is a built-in problem, whose sizes are States.
	Problem string  `toml:"problem,omitempty"`
	States  []int64 `toml:"states,omitempty"`
	// Case is a case file, whose sizes are numbers of uniform refinements.
	Case   string `toml:"case,omitempty"`
	Refine []int  `toml:"refine,omitempty"`

	Ranks []int `toml:"ranks"`
	// Fraction scales States, and SlowFraction scales them again for slow series. 0 means 1.
	Fraction     float64 `toml:"fraction,omitempty"`
	SlowFraction float64 `toml:"slow_fraction,omitempty"`

	// Settings hold for each series that does not give its own.
	Settings
	Paper  Publication `toml:"paper,omitempty"`
	Series []Series    `toml:"series"`
}

// Settings are flags of lnks-stokes. A zero leaves the flag out.
type Settings struct {
	Method   string   `toml:"method,omitempty"`
	StokesPC string   `toml:"stokes_pc,omitempty"`
	Rtol     float64  `toml:"rtol,omitempty"`
	Reynolds float64  `toml:"reynolds,omitempty"`
	Flags    []string `toml:"flags,omitempty"` // any others
	Budget
}

// Budget limits one run. A zero is no limit.
type Budget struct {
	MaxIterations int    `toml:"max_iterations,omitempty" json:"max_iterations,omitempty"`
	TimeLimit     string `toml:"time_limit,omitempty" json:"time_limit,omitempty"` // such as "90s" or "2h"
}

// Series is one method on all the rank counts.
type Series struct {
	Name string `toml:"name"`
	Settings
	Slow bool `toml:"slow,omitempty"`
	// CountOuter takes the outer iterations, not the Krylov ones, as the iterations.
	CountOuter bool `toml:"count_outer,omitempty"`
	// Forward names a Stokes preconditioner. It adds the forward solves that give η_f.
	Forward string `toml:"forward,omitempty"`
	// Model adds the runs on 1 and 2 ranks that calibrate and check the model.
	Model bool    `toml:"model,omitempty"`
	Paper Figures `toml:"paper,omitempty"`
}

// Publication says where the published figures of a study come from.
type Publication struct {
	Source string    `toml:"source,omitempty"`
	Ranks  []int     `toml:"ranks,omitempty"`
	States []float64 `toml:"states,omitempty"`
}

// Figures are a series' published figures, in the order of [Publication.Ranks].
type Figures struct {
	Iterations []float64 `toml:"iterations,omitempty"`
	// GaveUpAt is the limit that was passed by the runs which Iterations leaves out.
	GaveUpAt  float64   `toml:"gave_up_at,omitempty"`
	Seconds   []float64 `toml:"seconds,omitempty"`
	MaxMflops []float64 `toml:"max_mflops,omitempty"`
	Mflops    []float64 `toml:"mflops,omitempty"`
	EtaI      []float64 `toml:"eta_i,omitempty"`
	EtaA      []float64 `toml:"eta_a,omitempty"`
	EtaF      []float64 `toml:"eta_f,omitempty"`
	Eta       []float64 `toml:"eta,omitempty"`
	EtaPrime  []float64 `toml:"eta_prime,omitempty"`
}

//go:embed studies/*.toml
var builtInFiles embed.FS

// builtIn lists the built-in studies in the paper's order.
var builtIn = []string{"forward-poiseuille", "forward-cylinder", "poiseuille", "cylinder", "fixed-size"}

var groups = map[string][]string{"forward": builtIn[:2], "paper": builtIn}

// BuiltIn returns the names that [Load] knows: the studies, and then groups of them.
func BuiltIn() []string { return append(slices.Clone(builtIn), "forward", "paper") }

// Source returns the text of a built-in study, as a start for one's own.
func Source(name string) ([]byte, error) {
	if !slices.Contains(builtIn, name) {
		return nil, input.Errorf("unknown study %q: %s", name, input.Suggest(name, builtIn))
	}
	return builtInFiles.ReadFile("studies/" + name + ".toml")
}

// Load returns the built-in study or group of that name, or else the study in that file.
func Load(name string) ([]Study, error) {
	if !slices.Contains(BuiltIn(), name) {
		s, err := readStudy(name)
		if errors.Is(err, os.ErrNotExist) && filepath.Ext(name) == "" {
			err = input.Errorf("%q is neither a file nor a built-in study: %s", name, input.Suggest(name, BuiltIn()))
		}
		return []Study{s}, err
	}
	names, isGroup := groups[name]
	if !isGroup {
		names = []string{name}
	}
	studies := make([]Study, len(names))
	for i, name := range names {
		text, err := Source(name)
		if err == nil {
			studies[i], err = parseStudy(text, name)
		}
		if err != nil {
			return nil, err
		}
	}
	return studies, nil
}

func readStudy(path string) (Study, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return Study{}, input.Errorf("%w", err)
	}
	s, err := parseStudy(text, path)
	if err == nil && s.Case != "" && !filepath.IsAbs(s.Case) {
		s.Case, err = filepath.Abs(filepath.Join(filepath.Dir(path), s.Case))
	}
	return s, err
}

func parseStudy(text []byte, path string) (Study, error) {
	var s Study
	err := toml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(text, []byte("\ufeff")))).DisallowUnknownFields().Decode(&s)
	if s.Version > formatVersion {
		return s, input.Errorf("%s: version %d is of a later release; this one reads %d", path, s.Version, formatVersion)
	}
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		key := unknown.Errors[0].Key()
		name := key[len(key)-1]
		return s, input.Errorf("%s:%d: unknown key %q: %s", path, line, name, input.Suggest(name, keysIn(key[:len(key)-1])))
	} else if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return s, input.Errorf("%s:%d: %w", path, line, err)
	}
	if err == nil {
		s.Name = cmp.Or(s.Name, strings.TrimSuffix(filepath.Base(path), ".toml"))
		err = s.check()
	}
	if err != nil {
		return s, input.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// keysIn returns the keys that a table of a study file may have.
func keysIn(table []string) (keys []string) {
	t := map[string]reflect.Type{
		"paper": reflect.TypeFor[Publication](), "series": reflect.TypeFor[Series](), "series.paper": reflect.TypeFor[Figures](),
	}[strings.Join(table, ".")]
	for _, field := range reflect.VisibleFields(cmp.Or(t, reflect.TypeFor[Study]())) {
		if key, _, _ := strings.Cut(field.Tag.Get("toml"), ","); key != "" {
			keys = append(keys, key)
		}
	}
	return keys
}

var fileName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_. -]*$`)

func (s Study) check() error {
	sizes := max(len(s.States), len(s.Refine))
	switch {
	case s.Version != formatVersion:
		return fmt.Errorf("it must start with version = %d", formatVersion)
	case !fileName.MatchString(s.Name):
		return fmt.Errorf("name %q: it names files, so use letters, digits, - and _", s.Name)
	case (s.Problem == "") == (s.Case == ""):
		return errors.New("give either problem, with states, or case, with refine")
	case s.Problem != "" && (len(s.States) == 0 || len(s.Refine) > 0 || slices.Min(s.States) < 1):
		return errors.New("a built-in problem needs positive states, and no refine")
	case s.Case != "" && (len(s.States) > 0 || slices.ContainsFunc(s.Refine, func(k int) bool { return k < 0 })):
		return errors.New("a case takes its sizes from refine, which counts refinements, and not from states")
	case len(s.Ranks) == 0 || s.Ranks[0] < 1 || !slices.IsSorted(s.Ranks) || len(slices.Compact(slices.Clone(s.Ranks))) < len(s.Ranks):
		return fmt.Errorf("ranks %v: they must be positive and increasing", s.Ranks)
	case sizes > 1 && sizes != len(s.Ranks):
		return fmt.Errorf("%d sizes for %d rank counts: give one for all, or one for each", sizes, len(s.Ranks))
	case !(s.Fraction >= 0 && s.Fraction <= 1e6 && s.SlowFraction >= 0 && s.SlowFraction <= 1e6):
		return errors.New("fraction and slow_fraction must be above 0 and at most 1e6")
	case len(s.Series) == 0:
		return errors.New("it has no [[series]]")
	}
	for i, series := range s.Series {
		if series.Name == "" || slices.ContainsFunc(s.Series[:i], func(other Series) bool { return other.Name == series.Name }) {
			return fmt.Errorf("series %d needs a name of its own", i+1)
		}
		if err := s.settings(series).check(); err != nil {
			return fmt.Errorf("series %q: %w", series.Name, err)
		}
	}
	return nil
}

func (s Settings) check() error {
	limit, err := time.ParseDuration(cmp.Or(s.TimeLimit, "0"))
	switch {
	case err != nil || limit < 0:
		return fmt.Errorf("time_limit %q: write it as \"90s\" or \"2h\"", s.TimeLimit)
	case s.MaxIterations < 0:
		return errors.New("max_iterations must not be negative")
	case !(s.Rtol >= 0 && s.Rtol < 1):
		return fmt.Errorf("rtol %g: it must be between 0 and 1", s.Rtol)
	case !(s.Reynolds >= 0):
		return fmt.Errorf("reynolds %g: it must not be negative", s.Reynolds)
	}
	return nil
}

// timeLimit is for a budget that has been checked.
func (b Budget) timeLimit() time.Duration {
	limit, _ := time.ParseDuration(b.TimeLimit) // 0 if there is none
	return limit
}
