package project

import (
	"bytes"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
)

// api holds a module's types, by import path.
type api struct {
	public   map[string]*types.Package
	internal map[string]*types.Package
}

func newAPI() api { return api{map[string]*types.Package{}, map[string]*types.Package{}} }

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

// compiledAPI returns the API of the module in a folder. The standard library
// reads what its own compiler wrote, so any toolchain serves.
func compiledAPI(t *testing.T, dir string) api {
	t.Helper()
	goList := func(args ...string) string {
		list := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
		list.Dir, list.Stderr = dir, os.Stderr
		output, err := list.Output()
		must(t, err)
		return string(output)
	}
	libraries := strings.Fields(goList("-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./..."))
	exportFiles := map[string]string{}
	for line := range strings.Lines(goList(append([]string{"-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, libraries...)...)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exportFiles[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exportFiles[path])
	})
	a := newAPI()
	for _, path := range libraries {
		pkg, err := compiled.Import(path)
		must(t, err)
		if isInternal(path) {
			a.internal[path] = pkg
		} else {
			a.public[path] = pkg
		}
	}
	return a
}

// store writes a file for each public package, with the internal types that it
// exposes. The format is that of the x/tools in go.mod, and not the compiler's.
func (a api) store(t *testing.T, dir string) {
	t.Helper()
	for path, pkg := range a.public {
		var data bytes.Buffer
		noPositions := token.NewFileSet()
		must(t, gcexportdata.Write(&data, noPositions, pkg))
		write(t, filepath.Join(dir, strings.ReplaceAll(path, "/", "+")), data.String())
	}
}

func storedAPI(t *testing.T, dir string) api {
	t.Helper()
	files, err := os.ReadDir(dir)
	must(t, err)
	a, all := newAPI(), map[string]*types.Package{}
	for _, file := range files {
		path := strings.ReplaceAll(file.Name(), "+", "/")
		data := strings.NewReader(read(t, filepath.Join(dir, file.Name())))
		a.public[path], err = gcexportdata.Read(data, token.NewFileSet(), all, path)
		must(t, err)
	}
	for path, pkg := range all {
		if isInternal(path) {
			a.internal[path] = pkg
		}
	}
	return a
}

// definedTypes returns the names of the types that packages define, without aliases.
func definedTypes(packages map[string]*types.Package) (names []*types.TypeName) {
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			typeName, isType := pkg.Scope().Lookup(name).(*types.TypeName)
			if isType && !typeName.IsAlias() && typeName.Pkg() == pkg {
				names = append(names, typeName)
			}
		}
	}
	return names
}

// rehome makes a defined type look as if a package had declared it, under a name.
func rehome(typeName *types.TypeName, pkg *types.Package, name string) {
	*typeName = *types.NewTypeName(token.NoPos, pkg, name, typeName.Type())
}

// passesOnItsParameters reports whether an alias has the form T[A, B] = U[A, B].
func passesOnItsParameters(typ types.Type, target *types.Named) bool {
	alias, isAlias := typ.(*types.Alias)
	if !isAlias || alias.TypeParams().Len() != target.TypeArgs().Len() {
		return false
	}
	for i := range alias.TypeParams().Len() {
		parameter := alias.TypeParams().At(i)
		constraint := target.TypeParams().At(i).Constraint()
		if target.TypeArgs().At(i) != parameter || !types.Identical(parameter.Constraint(), constraint) {
			return false
		}
	}
	return true
}

// incompatibleChanges returns what could break a program written against the
// released API. It alters both arguments.
//
// apidiff looks inside the types of the package that it compares, and knows all
// others by path and name. It would refuse a type that moved to an internal
// package behind an alias, and miss a method that an exposed internal type
// lost. So both kinds are first given a home in a public package.
func incompatibleChanges(released, current api) (changes []string) {
	for _, old := range definedTypes(released.public) {
		pkg := current.public[old.Pkg().Path()]
		if pkg == nil {
			continue
		}
		alias, isType := pkg.Scope().Lookup(old.Name()).(*types.TypeName)
		if !isType {
			continue
		}
		target, isDefined := types.Unalias(alias.Type()).(*types.Named)
		if !isDefined || target.Obj().Pkg() == nil || !isInternal(target.Obj().Pkg().Path()) {
			continue
		}
		rehome(target.Obj(), pkg, old.Name())
		if passesOnItsParameters(alias.Type(), target) {
			*alias = *target.Obj() // apidiff does not follow generic aliases
		}
	}

	releasedInternal, currentInternal := definedTypes(released.internal), definedTypes(current.internal)
	for _, typeName := range slices.Concat(releasedInternal, currentInternal) {
		// Unexported, a name may change.
		rehome(typeName, typeName.Pkg(), typeName.Pkg().Name()+"."+typeName.Name())
	}
	for _, path := range slices.Sorted(maps.Keys(released.public)) {
		old, now := released.public[path], current.public[path]
		if now == nil {
			changes = append(changes, path+": the package was removed")
			continue
		}
		for _, typeName := range releasedInternal {
			rehome(typeName, old, typeName.Name())
		}
		for _, typeName := range currentInternal {
			rehome(typeName, now, typeName.Name())
		}
		for _, change := range apidiff.Changes(old, now).Changes {
			if !change.Compatible {
				changes = append(changes, path+": "+change.Message)
			}
		}
	}
	return changes
}
