package meshfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"regexp"
	"slices"
	"sync"
)

// Format is a format that has a reader.
type Format int

// The formats that are read.
const (
	Gmsh Format = iota
	VTU
	Medit
)

// headBytes is how far into a file its format must show, after any comments.
const headBytes = 16 << 10

// Recognise tells a file's format by its content. For one that has no reader, the error names it and what to do.
func Recognise(data []byte) (Format, error) {
	switch {
	case bytes.Contains(data, []byte("$MeshFormat")):
		return Gmsh, nil
	case matches(`<VTKFile\s[^>]*\btype\s*=\s*["']P?UnstructuredGrid`)(data):
		return VTU, nil
	case matches(`(?i)(^|[\r\n])\s*(MeshVersionFormatted\s|Dimension\s+\d\s+Vertices\s)`)(data):
		return Medit, nil
	}
	for _, other := range otherFormats {
		if other.is(data) {
			return 0, errors.New(other.advice)
		}
	}
	return 0, errors.New("the format is unknown: the file has no $MeshFormat as Gmsh's .msh has, " +
		"no VTKFile as a .vtu has, and no MeshVersionFormatted as Medit's .mesh has")
}

type signature func(data []byte) bool

func matches(pattern string) signature {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
	return func(data []byte) bool { return compiled().Match(data[:min(len(data), headBytes)]) }
}

func begins(prefixes ...string) signature {
	return func(data []byte) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) })
	}
}

// container matches an HDF5 or netCDF file that holds a name.
func container(name string) signature {
	return func(data []byte) bool {
		return begins("\x89HDF", "CDF\x01", "CDF\x02", "CDF\x05")(data) && bytes.Contains(data, []byte(name))
	}
}

// isBinarySTL goes by the size, since the header is free text.
func isBinarySTL(data []byte) bool {
	const textBytes, headerBytes, triangleBytes = 80, 84, 50
	return len(data) > headerBytes && int64(len(data)) == headerBytes+triangleBytes*int64(binary.LittleEndian.Uint32(data[textBytes:]))
}

const (
	exportAgain = "export the mesh as Gmsh's .msh, VTK's .vtu or Medit's .mesh, with its boundary faces"
	viaMeshio   = "meshio convert FILE NEW.vtu"
	viaGmsh     = "gmsh FILE -0 -o NEW.msh"
	surfaceOnly = "which holds a surface and no cells: mesh the volume inside it, with Gmsh for one"
)

// otherFormats lists what users give in place of a mesh that can be read.
var otherFormats = []struct {
	is     signature
	advice string
}{
	{func(data []byte) bool { return len(bytes.TrimSpace(data)) == 0 }, "the file is empty"},
	{begins("\x1f\x8b", "PK\x03\x04", "BZh", "\xfd7zXZ", "\x28\xb5\x2f\xfd"), "the file is compressed: unpack it first"},
	{container("ENS_MAA"), "this is a MED file (Salome, code_aster): " + viaMeshio + " keeps its families as numbers"},
	{container("num_dim"), "this is an Exodus file: " + viaMeshio + " keeps the cells but loses the side sets, so better " + exportAgain},
	{container("CGNS"), "this is a CGNS file: " + exportAgain},
	{container(""), "this is an HDF5 or netCDF file, such as holds the arrays of an XDMF mesh: give the .xdmf file, or " + exportAgain},
	{begins("\x01\x00\x00\x00\x01\x00\x00\x00", "\x01\x00\x00\x00\x02\x00\x00\x00", "\x01\x00\x00\x00\x03\x00\x00\x00", "\x01\x00\x00\x00\x04\x00\x00\x00"),
		"this is Medit's binary .meshb: meshio convert FILE NEW.mesh keeps its references"},
	{isBinarySTL, "this is an STL file, " + surfaceOnly},
	{matches(`(?is)^\s*solid\b.*\bfacet\s`), "this is an STL file, " + surfaceOnly},
	{matches(`<VTKFile\s[^>]*\btype\s*=\s*["']PolyData`), "this is a .vtp file, which holds a surface and no cells: give the .vtu file of the volume"},
	{matches(`<VTKFile\s[^>]*\btype\s*=\s*["'](Collection|vtkMultiBlock)`),
		"this is a VTK file that lists others (.pvd or .vtm): save the whole mesh as one .vtu file"},
	{matches(`<VTKFile\s[^>]*>`), "this is a VTK file, but not an unstructured grid: save it as a .vtu file"},
	{matches(`<VTKFile`), "the VTK file is truncated"},
	{matches(`^# vtk DataFile`), "this is a legacy VTK file: " + viaMeshio + " keeps its labels"},
	{matches(`<Xdmf`), "this is an XDMF file: " + viaMeshio + " keeps the labels that are in the same grid as the cells"},
	{matches(`<dolfin`), "this is a DOLFIN XML file: " + exportAgain},
	{matches(`^\s*-1\s*[\r\n]\s*\d+\s*[\r\n]`), "this is an I-DEAS universal file (UNV): " + viaGmsh + " keeps its groups and their names"},
	{matches(`(?m)^(BEGIN BULK|GRID[ *,])`), "this is a Nastran file: " + viaGmsh + " keeps its property numbers"},
	{matches(`(?im)^\*(heading|node|part)\b`), "this is an Abaqus input file: " + viaMeshio + " keeps its element sets as numbers, but not a *SURFACE"},
	{matches(`^\(1 "meshio`), "this is an ANSYS (Fluent) mesh without labels, which meshio writes for the ending .msh: " +
		"convert the original with " + viaMeshio + ", which keeps them"},
	{matches(`^\s*\(\d+\s+["(\w]`), "this is a Fluent (ANSYS) mesh: " + exportAgain},
	{matches(`(?im)^\s*(NBLOCK,|/PREP7)`), "this is an ANSYS Mechanical file (.cdb): " + exportAgain},
	{matches(`(?m)^\s*(NDIME|NZONE)\s*=`), "this is an SU2 mesh: " + viaMeshio + " keeps its markers as numbers"},
	{matches(`(?m)^\s*mesh3d\s`), "this is a Netgen mesh (.vol): meshio convert FILE NEW.mesh keeps its boundary numbers"},
	{matches(`^MFEM `), "this is an MFEM mesh, which shares the ending .mesh with Medit's: " + exportAgain},
	{matches(`\bFoamFile\b`), "this is an OpenFOAM file: " + exportAgain},
	{matches(`\$NOD`), "MSH version 1 is not supported: convert the file with gmsh FILE -save -format msh41 -o NEW.msh"},
	{matches(`git-lfs`), "the file is a Git LFS pointer: fetch the mesh with git lfs pull"},
	{matches(`([ -~]\x00){8}`), "the file looks like UTF-16 without a byte-order mark: save it as UTF-8"},
	{matches(`SetFactory|Point\(|Physical |^ISO-10303-21|CASCADE Topology`), "this is a geometry, not a mesh: mesh it with gmsh -3 FILE"},
}
