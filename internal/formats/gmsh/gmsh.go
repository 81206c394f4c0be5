// Package gmsh parses Gmsh's MSH format, versions 2.0 to 4.1, ASCII and binary.
package gmsh

import (
	"bytes"
	"encoding/binary"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

const maxEntityGroups = 100

// Parse parses the contents of a file.
func Parse(data []byte, grouping Grouping) (*meshfile.File, error) {
	p := parser{
		scanner: scanner{data: data},
		names:   map[entity]string{}, entities: map[entity]entityInfo{},
		elements: map[origin]*meshfile.Members{},
	}
	for p.nextSection() {
		p.readSection()
	}
	if p.err != nil {
		return nil, p.err
	}
	return p.finish(grouping)
}

const saveAgain = "convert the file with gmsh FILE -save -format msh41 -o NEW.msh"

// An entity is a piece of geometry or a physical group. Tags repeat between dimensions.
type entity struct{ dim, tag int }

// anyDimension is that of a name in version 2.0, which gives none.
const anyDimension = -1

type parser struct {
	scanner
	meshfile.File
	version  int // 20, 40 or 41; every 2.x is 20
	isBinary bool

	nodeNumbers  []int64
	nodes        nodeIndex
	elementNodes []int32 // of the last one

	names      map[entity]string     // of the physical groups
	entities   map[entity]entityInfo // in version 4
	elements   map[origin]*meshfile.Members
	partitions partitions
}

type entityInfo struct {
	physical []int
	// elementary is the entity's own tag, or that of the entity which it is a partition's
	// share of. It is 0 for one that only lies between partitions.
	elementary int
	partition  int // the first that it is in, or 0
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
			p.Notef("periodic links are ignored: those surfaces need boundary conditions")
		}
	case p.version == 0 && p.section != "MeshFormat":
		p.failf("the section comes before $MeshFormat")
	default:
		p.binary = p.isBinary && p.section != "PhysicalNames"
		read()
		p.expect(end)
	}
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
				p.names[entity{dim, abs(int(tag))}] = p.DecodeName(name)
				continue
			}
		}
		p.unexpected(line, `a dimension, a tag and a "name"`)
	}
}

// readEntities reads $Entities or $PartitionedEntities, for the groups of each entity.
func (p *parser) readEntities() {
	partitioned := p.section == "PartitionedEntities"
	if partitioned {
		p.size()
		p.skipInts(2 * p.count("ghost entities", 2))
		p.Notef("the file's partition is ignored")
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
	info := entityInfo{elementary: tag}
	if partitioned {
		parentDim, info.elementary = p.int(), p.int()
		info.partition = p.readPartitions(p.count("partitions", 1))
	}
	if p.skipFloats(3); dim > 0 || p.version == 40 {
		p.skipFloats(3)
	}
	for range p.items(p.count("physical groups", 1)) {
		info.physical = append(info.physical, abs(p.int())) // the sign is an orientation
	}
	if len(info.physical) > maxEntityGroups {
		p.failf("an entity is in %d physical groups, and the limit is %d", len(info.physical), maxEntityGroups)
	}
	// A surface between two partitions carries the tags of the volume that it cuts.
	if parentDim != dim {
		info = entityInfo{}
	}
	p.entities[entity{dim, tag}] = info
	if dim > 0 {
		p.skipInts(p.count("bounding entities", 1))
	}
}

func abs(n int) int { return max(n, -n) }
