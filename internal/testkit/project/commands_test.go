package project

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

var manual = flag.Bool("manual", false, "run the commands of the README and the tutorials, which takes minutes")

// testsThemselves is the one command that is left out, since it would run this test. .ci/run has it.
const testsThemselves = "go test ./..."

// TestManualCommands runs each page from the top of a copy of the checkout.
func TestManualCommands(t *testing.T) {
	if !*manual {
		t.Skip("needs -manual, which .ci/run gives")
	}
	testenv.Program(t, "gmsh")
	clone, bin := t.TempDir(), t.TempDir()
	var tutorials []string
	for _, file := range sourceFiles(t, testenv.Root()) {
		write(t, filepath.Join(clone, file), read(t, filepath.Join(testenv.Root(), file)))
		if strings.HasPrefix(file, "docs/tutorials/") {
			tutorials = append(tutorials, file)
		}
	}
	launcher := mpitest.OpenMPI.Words(t)
	launcher[0] = testenv.Program(t, launcher[0])
	wrapper := fmt.Sprintf("#!/bin/sh\nexec %s \"$@\"\n", strings.Join(launcher, " "))
	must(t, os.WriteFile(filepath.Join(bin, "mpirun"), []byte(wrapper), 0o777))
	env := append(mpitest.Environment(), "GOBIN="+bin, "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))

	// The README installs the commands that the tutorials use.
	for _, file := range append([]string{"README.md"}, tutorials...) {
		t.Run(filepath.Base(file), func(t *testing.T) {
			must(t, runPage(t, parsePage(read(t, filepath.Join(clone, file))), clone, env))
		})
	}
}

// runPage runs the sh blocks of a page in one shell, a command a line. A text
// block quotes what the sh block before it prints: each of its lines must occur
// there, and in them … stands for anything.
func runPage(t *testing.T, p page, dir string, env []string) error {
	const separator = "\x1e"
	script := "set -euo pipefail\n"
	var quotes []string // one for each sh block
	for _, b := range p.blocks {
		switch {
		case b.language == "sh":
			for line := range strings.Lines(strings.ReplaceAll(b.text, testsThemselves, "true")) {
				script += line
				if !strings.HasSuffix(line, "\\\n") {
					script += "(exit $?)\n" // set -e overlooks a failure before &&
				}
			}
			script += "printf '" + separator + "'\n"
			quotes = append(quotes, "")
		case b.language == "text" && len(quotes) > 0:
			quotes[len(quotes)-1] += b.text
		case !slices.Contains([]string{"go", "toml", "geo"}, b.language):
			return fmt.Errorf("a block in the language %q would go unchecked:\n%s", b.language, b.text)
		}
	}
	if len(quotes) == 0 {
		return errors.New("the page has no commands")
	}
	shell := exec.CommandContext(t.Context(), testenv.Program(t, "bash"), "-xc", script)
	shell.Dir, shell.Env = dir, env
	outcome := mpitest.Run(t, shell)
	printed := strings.Split(outcome.Stdout, separator)
	if outcome.Status != 0 || len(printed) <= len(quotes) {
		return fmt.Errorf("exit status %d\n%s%s", outcome.Status, outcome.Stdout, outcome.Stderr)
	}
	for i, quote := range quotes {
		for line := range strings.Lines(quote) {
			if !quotedPattern(line).MatchString(printed[i]) {
				return fmt.Errorf("the page quotes\n%sbut its commands print\n%s", line, printed[i])
			}
		}
	}
	return nil
}

// quotedPattern matches a whole line, with columns of any width.
func quotedPattern(line string) *regexp.Regexp {
	words := strings.Fields(regexp.QuoteMeta(line))
	return regexp.MustCompile(`(?m)^ *` + strings.ReplaceAll(strings.Join(words, " +"), "…", ".*") + ` *$`)
}

func TestPagesThatDriftAreFound(t *testing.T) {
	fenced := func(language, text string) string { return "```" + language + "\n" + text + "\n```\n" }
	start := fenced("sh", "x=3 # a comment\n"+testsThemselves) + fenced("toml", "x = 4") + fenced("sh", `echo "x  is $x.25"`)
	for markdown, want := range map[string]string{
		start + fenced("text", "x is 3.2…"):                     "",
		start + fenced("text", "x is 3.2"):                      "the page quotes",
		start + fenced("sh", "true") + fenced("text", "x is …"): "the page quotes",
		start + fenced("sh", "false | cat\ntrue"):               "exit status 1",
		fenced("sh", "false && true\ntrue") + start:             "exit status 1",
		start + fenced("console", "$ false"):                    "unchecked",
		"prose":                                                 "no commands",
	} {
		err := runPage(t, parsePage(markdown), t.TempDir(), nil)
		if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s\ngot %v, want %q", markdown, err, want)
		}
	}
}

func TestCIRunsTheManual(t *testing.T) {
	script := read(t, filepath.Join(testenv.Root(), ".ci", "run"))
	for _, want := range []string{"\n" + testsThemselves, "-run TestManualCommands -manual"} {
		if !strings.Contains(script, want) {
			t.Errorf(".ci/run has no %q", want)
		}
	}
}
