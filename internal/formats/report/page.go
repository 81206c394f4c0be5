// Package report builds one self-contained HTML page from text, tables, plots and
// coloured fields. Every string is shown as text, never as markup.
package report

import (
	"bytes"
	_ "embed"
	"errors"
	"html/template"
	"os"
)

//go:embed page.html
var pageSource string

// Page is a report in the making. Its parts appear in the order in which they are added.
type Page struct {
	title  string
	blocks []block
	err    error
}

// A block has one of its fields set, or a figure and its caption.
type block struct {
	Heading, Text, Note, Caption string
	Facts                        [][2]string
	Table                        *table
	Figure                       template.HTML
}

type table struct {
	Header []string
	Rows   [][]string
}

// New returns an empty page.
func New(title string) *Page { return &Page{title: title} }

func (p *Page) add(b block) { p.blocks = append(p.blocks, b) }

// Heading starts a section.
func (p *Page) Heading(text string) { p.add(block{Heading: text}) }

// Text adds a paragraph.
func (p *Page) Text(text string) { p.add(block{Text: text}) }

// Note adds a paragraph that stands out, such as a warning.
func (p *Page) Note(text string) { p.add(block{Note: text}) }

// Facts adds a list of names and values.
func (p *Page) Facts(facts [][2]string) { p.add(block{Facts: facts}) }

// Table adds a table. Its first column is set to the left, and the others to the right.
func (p *Page) Table(header []string, rows [][]string) { p.add(block{Table: &table{header, rows}}) }

// Plot adds a line plot. Plots that follow each other stand side by side where there is room.
func (p *Page) Plot(plot Plot) { p.addFigure(plot.figure(), plot.Caption) }

// Fields adds pictures of fields on a common colour scale.
func (p *Page) Fields(fields Fields) { p.addFigure(fields.figure(), fields.Caption) }

func (p *Page) addFigure(f figure, caption string) {
	svg, err := f.svg()
	p.err = errors.Join(p.err, err)
	p.add(block{Figure: svg, Caption: caption})
}

// HTML returns the page, or the errors met in making its figures.
func (p *Page) HTML() ([]byte, error) {
	layout, err := template.New("page").Parse(pageSource)
	if err = errors.Join(p.err, err); err != nil {
		return nil, err
	}
	var html bytes.Buffer
	err = layout.Execute(&html, struct {
		Title  string
		Blocks []block
	}{p.title, p.blocks})
	return html.Bytes(), err
}

// WriteFile writes the page to path.
func (p *Page) WriteFile(path string) error {
	html, err := p.HTML()
	if err != nil {
		return err
	}
	return os.WriteFile(path, html, 0o666)
}
