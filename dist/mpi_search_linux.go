package dist

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

// libraryFolders returns the folders in which a site's MPI module may have its
// library, the likeliest first. Not every module sets LD_LIBRARY_PATH.
func libraryFolders() []string {
	folders := filepath.SplitList(os.Getenv("LD_LIBRARY_PATH"))
	parent, _ := os.Readlink(fmt.Sprintf("/proc/%d/exe", os.Getppid()))
	if slices.Contains([]string{"orterun", "orted", "prte", "prterun", "prted", "hydra_pmi_proxy", "mpispawn"}, filepath.Base(parent)) {
		folders = append(folders, foldersBeside(parent)...)
	}
	for _, name := range []string{"mpiexec", "mpirun", "mpicc"} {
		if program, err := exec.LookPath(name); err == nil {
			folders = append(folders, foldersBeside(program)...)
		}
	}
	return folders
}

// foldersBeside returns the library folders of the installation that a program belongs to.
func foldersBeside(program string) (folders []string) {
	target, _ := filepath.EvalSymlinks(program)
	for _, path := range []string{program, target} {
		prefix := filepath.Dir(filepath.Dir(path))
		if !filepath.IsAbs(prefix) || prefix == "/" || prefix == "/usr" { // the loader's own come last
			continue
		}
		for _, name := range []string{"lib64", "lib", "lib/release"} {
			folders = append(folders, filepath.Join(prefix, name))
		}
	}
	return folders
}

// find returns the files to try for the family's launchers: the library in the
// first folder that has one, or else the names for the loader to look for.
// A module's library that does not load is an error, and no reason to take another.
func (f *family) find(folders []string) []string {
	for _, folder := range folders {
		if path := f.in(folder); path != "" {
			return []string{path}
		}
		// Beside another family's library, one with the standard ABI needs that family's launcher.
		if path := standard.in(folder); path != "" && openMPI.in(folder) == "" && mpich.in(folder) == "" {
			return []string{path}
		}
	}
	return slices.Concat(f.files, standard.files)
}

// in returns the path of the family's library in a folder, or "".
func (f *family) in(folder string) string {
	for _, file := range f.files {
		path, _ := filepath.Abs(filepath.Join(folder, file))
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return ""
}
