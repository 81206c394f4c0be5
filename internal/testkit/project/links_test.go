package project

import (
	"fmt"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// pathOfAPage matches a page of the manual that a comment or a message names.
var pathOfAPage = regexp.MustCompile(`\bdocs/[\w/.-]+\.md(#[\w-]+)?`)

// sourceKinds lists the endings of the files that are searched for such paths.
var sourceKinds = []string{".go", ".md", ".py", ".sh", ".sbatch", ".toml", ".html", ".yml", ""}

// brokenLinks returns the relative links of a tree that lead to no file or no heading.
func brokenLinks(t *testing.T, root string) (broken []string) {
	check := func(file, base, link string) {
		address, err := url.Parse(link)
		must(t, err)
		if address.IsAbs() {
			return
		}
		target := filepath.Join(root, base, address.Path)
		if address.Path == "" {
			target = filepath.Join(root, file)
		}
		_, err = os.Stat(target)
		if err != nil {
			broken = append(broken, fmt.Sprintf("%s: %s does not exist", file, link))
		} else if address.Fragment != "" && !slices.Contains(parsePage(read(t, target)).anchors, address.Fragment) {
			broken = append(broken, fmt.Sprintf("%s: %s names no heading", file, link))
		}
	}
	for _, file := range sourceFiles(t, root) {
		if !slices.Contains(sourceKinds, path.Ext(file)) {
			continue
		}
		content := read(t, filepath.Join(root, file))
		if path.Ext(file) == ".md" {
			for _, link := range parsePage(content).links {
				check(file, path.Dir(file), link)
			}
		}
		for _, link := range pathOfAPage.FindAllString(content, -1) {
			check(file, ".", link)
		}
	}
	return broken
}

func TestLinksResolve(t *testing.T) {
	for _, complaint := range brokenLinks(t, testenv.Root()) {
		t.Error(complaint)
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	root, docs := t.TempDir(), "docs" // written whole, these paths would be checked
	write(t, filepath.Join(root, docs, "a.md"), "# The `η_a`, of *LNKS*\n## Twice\n## Twice\n```sh\n# comment\n```\n"+
		"[good](#the-η_a-of-lnks) [good](a.md#twice-1) [good](../x.go) [good](https://example.org/absent) `[code](absent)`\n\n"+
		"| a |\n|---|\n| [bad](b.md) [bad](#comment) ![bad](b.png) |\n")
	write(t, filepath.Join(root, "x.go"), "// See "+docs+"/a.md#twice, "+docs+"/a.md#thrice and "+docs+"/c.md.")
	want := []string{
		docs + "/a.md: b.md does not exist", docs + "/a.md: #comment names no heading", docs + "/a.md: b.png does not exist",
		"x.go: " + docs + "/a.md#thrice names no heading", "x.go: " + docs + "/c.md does not exist",
	}
	if got := brokenLinks(t, root); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheReadmeListsEveryPage(t *testing.T) {
	links := parsePage(read(t, filepath.Join(testenv.Root(), "README.md"))).links
	for _, file := range sourceFiles(t, testenv.Root()) {
		if strings.HasPrefix(file, "docs/") && path.Ext(file) == ".md" && !slices.Contains(links, file) {
			t.Errorf("README.md has no link to %s", file)
		}
	}
}
