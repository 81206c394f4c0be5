package gmsh

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// partitions is what a file says of how Gmsh has partitioned its mesh.
type partitions struct {
	ofElements [4]span // by dimension
	mentioned  span
	// groups maps a partition's share of a physical group to the whole group's tag, or to 0.
	groups map[entity]int
}

// A span is the least and the greatest of some positive numbers, or zeros.
type span struct{ least, greatest int }

func (s *span) add(n int) {
	if n <= 0 {
		return
	}
	if s.least == 0 || n < s.least {
		s.least = n
	}
	s.greatest = max(s.greatest, n)
}

// readPartitions reads a list of partitions and returns the first. A negative one has the element as a ghost.
func (p *parser) readPartitions(n int) (first int) {
	for i := range p.items(n) {
		partition := p.int()
		p.partitions.mentioned.add(abs(partition))
		if i == 0 {
			first = partition
		}
	}
	return first
}

// checkWhole refuses one of the files that gmsh -part_split writes. No field marks
// it: its cells are in one partition, and it mentions others or skips their nodes.
func (p *parser) checkWhole() error {
	const cure = "save the mesh as one file, without -part_split (Mesh.PartitionSplitMeshFiles = 0)"
	cells := p.partitions.ofElements[p.Dimension()]
	if cells.least == 0 || cells.least != cells.greatest {
		return nil
	}
	if p.partitions.mentioned != cells || slices.Max(p.nodeNumbers) > int64(len(p.nodeNumbers)) {
		return fmt.Errorf("the file is only piece %d of a partitioned mesh: %s", cells.least, cure)
	}
	p.Notef("every cell is in partition %d: if the file is one piece of several, %s", cells.least, cure)
	return nil
}

// shareName is the name of the physical group that Gmsh makes for a partition's share of
// another, with Mesh.PartitionOldStyleMsh2 = 0. The elements are then in that one alone.
var shareName = regexp.MustCompile(`^_part\{([\d,]+)\}_physical\{-?(\d{1,9})\}_dim\{\d\}$`)

// findPartitionGroups takes such shares out of the named groups.
func (p *parser) findPartitionGroups() {
	p.partitions.groups = map[entity]int{}
	for e, name := range p.names {
		match := shareName.FindStringSubmatch(name)
		if match == nil {
			continue
		}
		whole, _ := strconv.Atoi(match[2]) // nine digits fit
		if strings.Contains(match[1], ",") {
			whole = 0 // a surface between partitions carries the tag of the volume that it cuts
		}
		p.partitions.groups[e] = whole
		delete(p.names, e)
		p.Notef(sharesNote)
	}
}
