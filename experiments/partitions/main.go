// Command partitions solves one control problem on a branched vessel under three
// partitions, and counts the messages. It needs METIS's mpmetis:
//
//	gmsh -3 experiments/partitions/vessel.geo -o vessel.msh
//	go run ./experiments/partitions -ranks 64 vessel.msh
package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

// vessel is the case of least dissipation, with the trunk's wall as the control.
func vessel() stokes.Case {
	const inlet, outlets, wall, trunk = 1, 2, 3, 4
	return stokes.Case{Viscosity: 1, Objective: stokes.Dissipation, Rho: 100, Boundaries: map[int]stokes.Condition{
		inlet: {Kind: stokes.FlowRate, Rate: 1}, outlets: {Kind: stokes.Outflow},
		wall: {Kind: stokes.Wall}, trunk: {Kind: stokes.Control},
	}}
}

// metis returns a part for each tetrahedron, from the graph of their common faces.
func metis(whole *mesh.Mesh, parts int) (owners []int, err error) {
	folder, err := os.MkdirTemp("", "metis")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	text := bytes.NewBuffer(fmt.Appendln(nil, len(whole.Tets)))
	for _, t := range whole.Tets {
		fmt.Fprintln(text, t[0]+1, t[1]+1, t[2]+1, t[3]+1)
	}
	path := filepath.Join(folder, "tets")
	if err := os.WriteFile(path, text.Bytes(), 0o666); err != nil {
		return nil, err
	}
	// -minconn asks for few neighbours.
	if out, err := exec.Command("mpmetis", "-ncommon=3", "-minconn", path, strconv.Itoa(parts)).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("mpmetis: %w: %s", err, out)
	}
	answer, err := os.ReadFile(fmt.Sprint(path, ".epart.", parts))
	if err != nil {
		return nil, err
	}
	for word := range strings.FieldsSeq(string(answer)) {
		owner, err := strconv.Atoi(word)
		if err != nil {
			return nil, err
		}
		owners = append(owners, owner)
	}
	return owners, nil
}

// partOf returns the tetrahedra of a whole mesh that this rank owns.
func partOf(c *dist.Comm, whole *mesh.Mesh, owners []int) *mesh.Mesh {
	m := &mesh.Mesh{Comm: c, Vertices: whole.Vertices, Labels: whole.Labels, Surfaces: whole.Surfaces, Volumes: whole.Volumes}
	vertexAt, tetAt := map[int32]int32{}, map[int32]int32{}
	for t, tet := range whole.Tets {
		if owners[t] != c.Rank() {
			continue
		}
		for k, v := range tet {
			if _, known := vertexAt[v]; !known {
				vertexAt[v] = int32(len(m.Points))
				m.Points, m.IDs = append(m.Points, whole.Points[v]), append(m.IDs, whole.IDs[v])
			}
			tet[k] = vertexAt[v]
		}
		tetAt[int32(t)] = int32(len(m.Tets))
		m.Tets, m.TetLabels = append(m.Tets, tet), append(m.TetLabels, whole.TetLabels[t])
	}
	for _, f := range whole.Faces {
		if t, own := tetAt[f.Tet]; own {
			m.Faces = append(m.Faces, mesh.Face{Tet: t, Side: f.Side, Label: f.Label})
		}
	}
	return m
}

// measure solves on a partitioned mesh, and prints a row of the table. Collective.
func measure(name string, m *mesh.Mesh) error {
	c := m.Comm
	c.ResetProfile()
	p, err := stokes.New(m, vessel(), stokes.Options{})
	if err != nil {
		return err
	}
	r, err := lnks.Minimize(context.Background(), p, lnks.Settings{})
	if err != nil {
		return err
	}
	if r.Status != opt.Converged {
		return fmt.Errorf("%s: %s", name, r.Message)
	}
	sent := make([]int64, 2)
	for _, phase := range c.Profile() {
		sent[0] += phase.Messages
		sent[1] += phase.Bytes
	}
	c.AllreduceInts(dist.Max, sent)
	if states, _ := p.Counts(); c.Rank() == 0 {
		fmt.Printf("| %s | %d | %d | %d | %.1f |\n", name, states, r.Counts.KrylovIterations, sent[0], float64(sent[1])/1e6)
	}
	return nil
}

func compare(path string, ranks int) error {
	whole, err := mesh.Read(dist.Self(), path)
	if err != nil {
		return err
	}
	owners, err := metis(whole, ranks)
	if err != nil {
		return err
	}
	fmt.Println("| partition | states | iterations | messages | MB sent |\n|---|--:|--:|--:|--:|")
	return dist.Local(ranks, func(c *dist.Comm) error {
		graph := partOf(c, whole, owners)
		if err := measure("bisection, compact", graph.Partition()); err != nil {
			return err
		}
		if err := measure("bisection, in columns", graph.PartitionInColumns(0)); err != nil {
			return err
		}
		return measure("METIS", graph)
	})
}

func main() {
	log.SetFlags(0)
	ranks := flag.Int("ranks", 64, "in-process ranks, at least 2")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: partitions [-ranks N] vessel.msh")
	}
	if err := compare(flag.Arg(0), *ranks); err != nil {
		log.Fatal(err)
	}
}
