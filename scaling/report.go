package scaling

import (
	"bytes"
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/internal/input"
)

const (
	reportTitle = "Scaling of lnks-stokes"
	definitions = "Efficiencies are relative to the first rank count of a series. η_i compares the mean Mflop/s of a rank, " +
		"η_a the iterations, η_f the iterations of the forward solver, and η the time (times the ranks, at a fixed size). " +
		"η′ = η_i·η_a·η_f estimates η for a method whose iterations solve the forward problem exactly."
)

// WriteReport writes, into a folder that a [Runner] has filled, report.html,
// report.md, and for each study NAME.csv and NAME-phases.csv. It returns their
// paths. The model takes the given network; a zero in that stands for the value
// that [Network.Save] left in the folder, or else for 2 µs or 5 GB/s.
func WriteReport(dir string, network Network) ([]string, error) {
	if !(network.Latency >= 0 && network.Bandwidth >= 0) {
		return nil, input.Errorf("the latency and the bandwidth must be positive")
	}
	f, err := openFolder(dir)
	if err != nil {
		return nil, err
	}
	if len(f.studies) == 0 {
		return nil, input.Errorf("%s holds no study: it must be the --out of lnks-scaling run", dir)
	}
	own, err := f.network()
	if err != nil {
		return nil, err
	}
	network = Network{cmp.Or(network.Latency, own.Latency), cmp.Or(network.Bandwidth, own.Bandwidth)}

	type file struct {
		name string
		text []byte
	}
	var files []file
	d := newDocument()
	for _, s := range f.studies {
		a := f.analyse(s, network, own)
		d.addStudy(a)
		files = append(files, file{s.Name + ".csv", a.pointsCSV()}, file{s.Name + "-phases.csv", a.phasesCSV()})
	}
	html, err := d.page.HTML()
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, file := range append([]file{{"report.html", html}, {"report.md", d.markdown.Bytes()}}, files...) {
		paths = append(paths, filepath.Join(dir, file.name))
		if err := writeWhole(paths[len(paths)-1], file.text); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// document is the report in both its forms.
type document struct {
	page     *report.Page
	markdown bytes.Buffer
}

func newDocument() *document {
	d := &document{page: report.New(reportTitle)}
	d.page.Text(definitions)
	fmt.Fprintf(&d.markdown, "# %s\n\n%s\n", reportTitle, definitions)
	return d
}

var markdownText = strings.NewReplacer("|", `\|`, "<", `\<`, "\n", " ")

func (d *document) addStudy(a analysis) {
	title := cmp.Or(a.Title, a.Name)
	d.page.Heading(title)
	fmt.Fprintf(&d.markdown, "\n## %s\n", markdownText.Replace(title))
	if notes := strings.Join(a.notes(), " "); notes != "" {
		d.page.Note(notes)
		fmt.Fprintf(&d.markdown, "\n%s\n", markdownText.Replace(notes))
	}
	for _, plot := range a.plots() {
		d.page.Plot(plot)
	}
	for _, t := range a.tables() {
		d.addTable(t)
	}
}

func (d *document) addTable(t table) {
	d.page.Text(strings.TrimSpace(t.title + ". " + t.note))
	d.page.Table(t.header, t.rows)

	fmt.Fprintf(&d.markdown, "\n### %s\n\n", markdownText.Replace(t.title))
	if t.note != "" {
		fmt.Fprintf(&d.markdown, "%s\n\n", t.note)
	}
	for i, row := range append([][]string{t.header}, t.rows...) {
		for _, cell := range row {
			fmt.Fprintf(&d.markdown, "| %s ", markdownText.Replace(cell))
		}
		d.markdown.WriteString("|\n")
		if i == 0 {
			fmt.Fprintf(&d.markdown, "|---|%s\n", strings.Repeat("--:|", len(row)-1))
		}
	}
}
