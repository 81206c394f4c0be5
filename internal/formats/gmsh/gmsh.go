// Package gmsh parses Gmsh's MSH format, versions 2.0 to 4.1, ASCII and binary,
// and keeps what a tetrahedral mesh needs.
package gmsh

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// File is a parsed mesh. Its indices count from 0.
type File struct {
	Points [][3]float64
	Tets   [][4]int32
	// TetNumbers holds the number that each tetrahedron has in the file.
	TetNumbers []int64
	// The physical groups, by tag, with their triangles or their indices into Tets.
	Surfaces []Group[[3]int32]
	Volumes  []Group[int32]
	// Notes says what was left out or guessed.
	Notes []string
}

// Group is a physical group.
type Group[Member any] struct {
	Tag     int
	Name    string
	Members []Member
}

// The limits on a file.
const (
	maxBytes        = 16 << 30
	maxCount        = 350_000_000 // of nodes, or of elements
	maxEntityGroups = 100
)

// Read parses the file at path. Its errors do not repeat the path.
func Read(path string) (*File, error) {
	var data []byte
	info, err := os.Stat(path)
	switch {
	case err != nil:
	case !info.Mode().IsRegular():
		err = errors.New("not a regular file")
	case info.Size() > maxBytes:
		err = fmt.Errorf("the file is larger than the limit of %d GiB: use a coarser mesh, and refine it", maxBytes>>30)
	default:
		data, err = os.ReadFile(path)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, err
	}
	return Parse(data)
}

// Parse parses the contents of a file.
func Parse(data []byte) (*File, error) {
	p := parser{
		scanner: scanner{data: withoutByteOrderMark(data)},
		names:   map[entity]string{}, groupsOf: map[entity][]int{}, found: map[elementType]int{},
		triangles: map[int][][3]int32{}, tets: map[int][]int32{},
	}
	if !bytes.Contains(p.data, []byte("$MeshFormat")) {
		return nil, notAMesh(p.data)
	}
	for p.nextSection() {
		p.readSection()
	}
	if p.err != nil {
		return nil, p.err
	}
	return p.finish()
}

// withoutByteOrderMark turns text that an editor has marked into plain UTF-8.
func withoutByteOrderMark(data []byte) []byte {
	if bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		data, _, _ = transform.Bytes(utf.BOMOverride(transform.Nop), data) // damage shows as a syntax error
	}
	return bytes.TrimPrefix(data, []byte("\xef\xbb\xbf"))
}

func notAMesh(data []byte) error {
	has := func(text string) bool { return bytes.Contains(data[:min(len(data), 4096)], []byte(text)) }
	switch {
	case len(bytes.TrimSpace(data)) == 0:
		return errors.New("the file is empty")
	case bytes.HasPrefix(data, []byte("\x1f\x8b")), bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return errors.New("the file is compressed: unpack it first")
	case has("$NOD"):
		return errors.New("MSH version 1 is not supported: " + saveAgain)
	case has("git-lfs"):
		return errors.New("the file is a Git LFS pointer: fetch the mesh with git lfs pull")
	case has("\x00$\x00M"), has("$\x00M\x00"):
		return errors.New("the file looks like UTF-16 without a byte-order mark: save it as UTF-8")
	case has("SetFactory"), has("Point("), has("Physical "):
		return errors.New("this is a geometry, not a mesh: mesh it with gmsh -3 FILE.geo")
	}
	return errors.New("not a Gmsh mesh: it has no $MeshFormat section")
}

const saveAgain = "convert the file with gmsh FILE -save -format msh41 -o NEW.msh"

// An entity is a piece of geometry or a physical group. Tags repeat between dimensions.
type entity struct{ dim, tag int }

// anyDimension is that of a name in version 2.0, which gives none.
const anyDimension = -1

type parser struct {
	scanner
	File
	version  int // 20, 40 or 41; every 2.x is 20
	isBinary bool

	nodeNumbers []int64
	nodes       nodeIndex

	names    map[entity]string // of the physical groups
	groupsOf map[entity][]int  // version 4: the physical tags of each entity
	found    map[elementType]int
	// The elements by entity tag, or in version 2 by physical tag.
	triangles map[int][][3]int32
	tets      map[int][]int32
}

// nextSection moves past the next line that starts with $, ignoring any text between sections.
func (p *parser) nextSection() bool {
	for p.err == nil && p.at < len(p.data) {
		if name, found := bytes.CutPrefix(p.line(), []byte("$")); found {
			p.section = string(name)
			return true
		}
	}
	return false
}

func (p *parser) readSection() {
	read, known := map[string]func(){
		"MeshFormat": p.readFormat, "PhysicalNames": p.readNames,
		"Entities": p.readEntities, "PartitionedEntities": p.readEntities,
		"Nodes": p.readNodes, "ParametricNodes": p.readNodes, "Elements": p.readElements,
	}[p.section]
	end := "$End" + p.section
	switch {
	case strings.HasPrefix(p.section, "End"):
		p.failf("this ends a section that has not begun")
	case !known, p.version == 20 && strings.HasSuffix(p.section, "Entities"): // version 2 has its groups elsewhere
		p.skipPast(end)
		if p.section == "Periodic" {
			p.note("periodic links are ignored: those surfaces need boundary conditions")
		}
	case p.version == 0 && p.section != "MeshFormat":
		p.failf("the section comes before $MeshFormat")
	default:
		p.binary = p.isBinary && p.section != "PhysicalNames"
		read()
		p.expect(end)
	}
}

func (p *parser) note(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	for _, old := range p.Notes {
		if old == text {
			return
		}
	}
	p.Notes = append(p.Notes, text)
}

func (p *parser) readFormat() {
	if p.version != 0 {
		p.failf("the file holds a second mesh: keep one")
	}
	p.binary = false
	switch version := p.float(); {
	case version >= 2 && version <= 2.2:
		p.version = 20
	case version == 4:
		p.version = 40
	case version == 4.1:
		p.version = 41
	default:
		p.failf("MSH version %g is not supported (2.0 to 2.2, 4.0 and 4.1 are): %s", version, saveAgain)
	}
	kind, width := p.int(), p.int()
	if p.isBinary = kind == 1; kind == 0 {
		return
	}
	if p.sizeBytes = width; kind != 1 || width != 8 && (width != 4 || p.version != 41) {
		p.failf("file type %d with data size %d is not valid", kind, width)
	}
	if p.line(); p.err == nil && p.data[p.at-1] == '\n' && p.data[p.at-2] == '\r' {
		p.failf("the binary file's line ends were converted, which damages it: copy it again in binary mode")
	}
	switch string(p.take(4)) {
	case "\x01\x00\x00\x00":
		p.order = binary.LittleEndian
	case "\x00\x00\x00\x01":
		p.order = binary.BigEndian
	default:
		p.failf("the header says binary, but the byte-order check that must follow is missing")
	}
}

func (p *parser) readNames() {
	for range p.items(p.count("names", 2)) {
		p.skipSpace()
		line := p.line()
		numbers, name, quoted := strings.Cut(string(line), `"`)
		fields := strings.Fields(numbers)
		if name, _, _ = strings.Cut(name, `"`); !quoted && len(fields) > 2 {
			fields, name = fields[:2], strings.Join(fields[2:], " ")
		}
		if len(fields) == 1 && quoted {
			fields = []string{strconv.Itoa(anyDimension), fields[0]}
		}
		if len(fields) == 2 {
			dim, dimErr := strconv.Atoi(fields[0])
			if tag, err := strconv.ParseInt(fields[1], 10, 32); dimErr == nil && err == nil {
				p.names[entity{dim, abs(int(tag))}] = p.decodeName(name)
				continue
			}
		}
		p.unexpected(line, `a dimension, a tag and a "name"`)
	}
}

// decodeName returns a name as composed UTF-8 that is safe to print.
func (p *parser) decodeName(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.Windows1252.NewDecoder().String(name) // it maps every byte
		p.note("some group names are not UTF-8, and were read as Windows-1252")
	}
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, name))
}

// readEntities reads $Entities or $PartitionedEntities, for the groups of each entity.
func (p *parser) readEntities() {
	partitioned := p.section == "PartitionedEntities"
	if partitioned {
		p.size()
		p.skipInts(2 * p.count("ghost entities", 2))
		p.note("the file's partition is ignored")
	}
	var counts [4]int
	for dim := range counts {
		counts[dim] = p.count("entities", 5)
	}
	for dim, n := range counts {
		for range p.items(n) {
			p.readEntity(dim, partitioned)
		}
	}
}

func (p *parser) readEntity(dim int, partitioned bool) {
	tag, parentDim := p.int(), dim
	if partitioned {
		parentDim, _ = p.int(), p.int()
		p.skipInts(p.count("partitions", 1))
	}
	if p.skipFloats(3); dim > 0 || p.version == 40 {
		p.skipFloats(3)
	}
	var groups []int
	for range p.items(p.count("physical groups", 1)) {
		groups = append(groups, abs(p.int())) // the sign is an orientation
	}
	if len(groups) > maxEntityGroups {
		p.failf("an entity is in %d physical groups, and the limit is %d", len(groups), maxEntityGroups)
	}
	// A surface between two partitions carries the tags of the volume that it cuts.
	if parentDim != dim {
		groups = nil
	}
	p.groupsOf[entity{dim, tag}] = groups
	if dim > 0 {
		p.skipInts(p.count("bounding entities", 1))
	}
}

func abs(n int) int { return max(n, -n) }
