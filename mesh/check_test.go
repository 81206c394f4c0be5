package mesh

import (
	"math"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
)

// A record is a tetrahedron with all that belongs to it, free of local numbering.
type record struct {
	IDs    [4]int64
	Points [4][3]float64
	Label  int32
	// Outer and Inner hold each side's label plus one, or 0 if it is not listed.
	Outer, Inner [4]int32
}

// gather returns the whole mesh in an order that does not depend on the partition.
func gather(m *Mesh) []record {
	records := make([]record, m.Cells())
	for t := range records {
		records[t] = record{Points: m.tet(t), IDs: [4]int64{3: -1}, Label: m.TetLabels[t]}
		for k, v := range m.Corners(t) {
			records[t].IDs[k] = m.IDs[v]
		}
	}
	for _, f := range m.Faces {
		records[f.Tet].Outer[f.Side] += f.Label + 1
	}
	for _, f := range m.Interior {
		records[f.Tet].Inner[f.Side] += f.Label + 1
	}
	records = slices.Clone(dist.Allgather(m.Comm, records))
	slices.SortFunc(records, func(a, b record) int { return slices.Compare(a.IDs[:], b.IDs[:]) })
	return records
}

func (r record) side(s int) [3]int64 {
	ids := [3]int64(slices.Delete(r.IDs[:], s, s+1))
	slices.Sort(ids[:])
	return ids
}

// checkMesh holds a mesh to all that [Mesh] promises, by plain maps, and returns its records.
func checkMesh(t *testing.T, m *Mesh) []record {
	t.Helper()
	used := map[int64]bool{}
	for _, v := range m.allCorners() {
		used[m.IDs[v]] = true
	}
	if len(used) != len(m.Points) || len(m.IDs) != len(m.Points) {
		t.Fatalf("%d points and %d IDs for %d vertices in use", len(m.Points), len(m.IDs), len(used))
	}
	records := gather(m)
	if m.Comm.Rank() != 0 {
		return records
	}
	places, sides := map[int64][3]float64{}, map[[3]int64]int{}
	for _, r := range records {
		if m.Plane && signedArea(r.Points) <= 0 || !m.Plane && signedVolume(r.Points) <= 0 {
			t.Fatalf("tetrahedron %v is not positive", r.IDs)
		}
		for k, id := range r.IDs[:m.shape().Corners] {
			if p, seen := places[id]; seen && p != r.Points[k] || id < 0 || id >= m.Vertices {
				t.Fatalf("vertex %d of %d is at %v and %v", id, m.Vertices, p, r.Points[k])
			}
			places[id] = r.Points[k]
			sides[r.side(k)]++
		}
	}
	if int64(len(places)) != m.Vertices {
		t.Fatalf("%d of %d vertices are used", len(places), m.Vertices)
	}
	for _, r := range records {
		for s := range m.shape().Corners {
			if n := sides[r.side(s)]; n > 2 || (n == 1) != (r.Outer[s] > 0) || n == 1 && r.Inner[s] > 0 {
				t.Fatalf("face %v has %d tetrahedra, but is marked %d and %d", r.side(s), n, r.Outer[s], r.Inner[s])
			}
		}
	}
	return records
}

// serial returns what build returns on one rank.
func serial[T any](t testing.TB, build func(c *dist.Comm) (T, error)) (result T) {
	t.Helper()
	if err := dist.Local(1, func(c *dist.Comm) (err error) { result, err = build(c); return err }); err != nil {
		t.Fatal(err)
	}
	return result
}

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*math.Abs(b) }
