package project

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

// page is what the tests need of a Markdown file.
type page struct {
	anchors, links []string
	blocks         []block
}

// block is a fenced block of code.
type block struct{ language, text string }

var notInAnchors = regexp.MustCompile(`[^\pL\pM\pN_ -]`)

func parsePage(markdown string) (p page) {
	source := []byte(markdown)
	document := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source))
	walk(document, func(node ast.Node) {
		switch node := node.(type) {
		case *ast.Heading:
			p.addAnchor(plainText(node, source))
		case *ast.Link:
			p.links = append(p.links, string(node.Destination))
		case *ast.Image:
			p.links = append(p.links, string(node.Destination))
		case *ast.FencedCodeBlock:
			p.blocks = append(p.blocks, block{string(node.Language(source)), string(node.Lines().Value(source))})
		}
	})
	return p
}

// addAnchor names a heading as GitHub does.
func (p *page) addAnchor(heading string) {
	base := strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	anchor := base
	for repeat := 1; slices.Contains(p.anchors, anchor); repeat++ {
		anchor = fmt.Sprint(base, "-", repeat)
	}
	p.anchors = append(p.anchors, anchor)
}

func walk(node ast.Node, visit func(ast.Node)) {
	visit(node)
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		walk(child, visit)
	}
}

func plainText(node ast.Node, source []byte) string {
	var plain strings.Builder
	walk(node, func(node ast.Node) {
		if words, isText := node.(*ast.Text); isText {
			plain.Write(words.Value(source))
		}
	})
	return plain.String()
}

// notSource lists the folders at the top of a checkout that hold no source.
var notSource = []string{".git", "bin", "build"}

// sourceFiles returns the files of a checkout, relative to its top.
func sourceFiles(t *testing.T, root string) (files []string) {
	t.Helper()
	must(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		file, err := filepath.Rel(root, path)
		skipped := slices.Contains(notSource, file)
		if skipped && entry.IsDir() {
			return fs.SkipDir
		}
		if !skipped && entry.Type().IsRegular() {
			files = append(files, filepath.ToSlash(file))
		}
		return err
	}))
	return files
}
