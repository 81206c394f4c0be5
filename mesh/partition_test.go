package mesh

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

func TestPartitionKeepsAndBalances(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		duct, err := Duct(c, 8000)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range []*Mesh{duct, Box(c, [3]int{1, 1, 1}, [3]float64{1, 1, 1}), Box(c, [3]int{5, 5, 5}, [3]float64{1, 1, 1})} {
			parted := m.Partition()
			if !slices.Equal(checkMesh(t, parted), gather(m)) {
				t.Error("the mesh changed")
			}
			n := int64(len(parted.Tets))
			if least, most := c.ReduceInt(dist.Min, n), c.ReduceInt(dist.Max, n); most > least+2 {
				t.Errorf("parts hold from %d to %d tetrahedra", least, most)
			}
			if again := parted.Partition(); !slices.Equal(again.IDs, parted.IDs) {
				t.Error("the partition depends on the one before")
			}
		}
	})
}

func TestPartitionCutsLongDomainsAcross(t *testing.T) {
	disttest.On(t, 7, func(t *testing.T, c *dist.Comm) {
		m := Box(c, [3]int{3, 3, 70}, [3]float64{3, 3, 70}).Partition()
		if copies := c.ReduceInt(dist.Sum, int64(len(m.Points))) - m.Vertices; copies != 6*16 {
			t.Errorf("%d shared vertices, want six planes of 16", copies)
		}
	})
}

func TestEdgesAreNumberedLexically(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, cells := range [][3]int{{1, 1, 1}, {4, 3, 5}} {
			m := Box(c, cells, [3]float64{1, 1, 1}).Partition()
			pairs := map[[2]int64]bool{}
			for _, r := range gather(m) {
				for _, e := range EdgeVertices {
					pairs[[2]int64{min(r.IDs[e[0]], r.IDs[e[1]]), max(r.IDs[e[0]], r.IDs[e[1]])}] = true
				}
			}
			want := slices.SortedFunc(maps.Keys(pairs), func(a, b [2]int64) int { return slices.Compare(a[:], b[:]) })
			edges := m.Edges()
			if edges.Count != int64(len(want)) || len(slices.Compact(slices.Sorted(slices.Values(edges.IDs)))) != len(edges.Ends) {
				t.Fatalf("%d edges, want %d, each once", edges.Count, len(want))
			}
			for i, tet := range m.Tets {
				for k, e := range edges.OfTet[i] {
					a, b := m.IDs[tet[EdgeVertices[k][0]]], m.IDs[tet[EdgeVertices[k][1]]]
					ends := [2]int64{m.IDs[edges.Ends[e][0]], m.IDs[edges.Ends[e][1]]}
					if ends != [2]int64{min(a, b), max(a, b)} || want[edges.IDs[e]] != ends {
						t.Fatalf("edge %d-%d has ends %v and ID %d", a, b, ends, edges.IDs[e])
					}
				}
			}
		}
	})
}

func TestRefine(t *testing.T) {
	coarse := serial(t, func(c *dist.Comm) (*Mesh, error) { return Pipe(c, 1) })
	before, want := coarse.Inspect(), gather(coarse.Refine().Refine())
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		m, err := Pipe(c, 1)
		if err != nil {
			t.Fatal(err)
		}
		m = m.Refine().Partition().Refine()
		if !slices.Equal(checkMesh(t, m), want) {
			t.Error("the result depends on the partition")
		}
		after := m.Inspect()
		if after.Volumes[0].Tetrahedra != 64*before.Tetrahedra || !near(after.Volume, before.Volume, 1e-12) || after.Quality.Min < 0.9*before.Quality.Min {
			t.Errorf("%+v became %+v", before, after)
		}
		for i, b := range after.Boundaries {
			if b.Faces != 16*before.Boundaries[i].Faces || !near(b.Area, before.Boundaries[i].Area, 1e-12) {
				t.Errorf("%+v became %+v", before.Boundaries[i], b)
			}
		}
	})
}

func TestAscendingSorts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ids := rapid.SliceOf(rapid.Int64Min(0)).Draw(t, "ids")
		var got []int64
		for _, i := range ascending(ids) {
			got = append(got, ids[i])
		}
		if !slices.Equal(got, slices.Sorted(slices.Values(ids))) {
			t.Fatal(got)
		}
	})
}

// The duct of a million states has about 250,000 tetrahedra.
func BenchmarkMillionStates(b *testing.B) {
	build := func(c *dist.Comm) (*Mesh, error) { return Duct(c, 1_000_000) }
	m := serial(b, build)
	b.Run("generate", func(b *testing.B) {
		for b.Loop() {
			serial(b, build)
		}
	})
	b.Run("edges", func(b *testing.B) {
		for b.Loop() {
			m.Edges()
		}
	})
	b.Run("partition/ranks=2", func(b *testing.B) {
		err := dist.Local(2, func(c *dist.Comm) error {
			part := emptyLike(m)
			if c.Rank() == 0 {
				*part = *m
			}
			part.Comm = c
			for range b.N {
				part.Partition()
			}
			return nil
		})
		if err != nil {
			b.Fatal(err)
		}
	})
}

// sharers counts the other ranks that hold one of this rank's vertices.
func sharers(m *Mesh) (count int64) {
	for r := range m.Comm.Size() {
		theirs := dist.Broadcast(m.Comm, r, m.IDs)
		if r != m.Comm.Rank() && slices.ContainsFunc(theirs, func(id int64) bool { _, held := slices.BinarySearch(m.IDs, id); return held }) {
			count++
		}
	}
	return count
}

func TestColumnsHaveFewerNeighbours(t *testing.T) {
	disttest.On(t, 48, func(t *testing.T, c *dist.Comm) {
		m := Box(c, [3]int{18, 18, 18}, [3]float64{1, 1, 1})
		columns, compact := m.PartitionInColumns(0), m.Partition()
		if c.ReduceInt(dist.Sum, int64(len(columns.Tets))) != 6*18*18*18 {
			t.Error("the mesh changed")
		}
		if few, many := c.ReduceInt(dist.Max, sharers(columns)), c.ReduceInt(dist.Max, sharers(compact)); 4*few > 3*many {
			t.Errorf("columns have up to %d neighbours, and compact parts %d", few, many)
		}
		if !slices.Equal(m.PartitionInColumns(4).IDs, compact.IDs) {
			t.Error("parts that will be large are not compact")
		}
	})
}
