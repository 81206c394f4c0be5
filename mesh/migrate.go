package mesh

import "github.com/lnks-solver/lnks/dist"

// What travels between ranks. Indices count within the parcel for one rank.
type (
	sentVertex struct {
		id    int64
		point [3]float64
	}
	sentTet struct {
		vertices [4]int32
		label    int32
	}
)

// migrate returns the mesh in which each tetrahedron lives on the rank that owner names. Collective.
func (m *Mesh) migrate(owner []int32) *Mesh {
	c := m.Comm
	vertices, tets, places := m.parcels(owner)
	moved := emptyLike(m)
	vertices, tets = dist.Alltoall(c, vertices), dist.Alltoall(c, tets)
	local := moved.mergeVertices(vertices)
	firstTet := make([]int32, c.Size()+1)
	for r := range tets {
		firstTet[r+1] = firstTet[r] + int32(len(tets[r]))
	}
	moved.makeCells(int(firstTet[c.Size()]))
	for r := range tets {
		for i, t := range tets[r] {
			cell := int(firstTet[r]) + i
			corners := moved.Corners(cell)
			for k := range corners {
				corners[k] = local[t.vertices[k]]
			}
			moved.TetLabels[cell] = t.label
		}
		local = local[len(vertices[r]):]
	}
	moveFaces := func(faces []Face) (arrived []Face) {
		send := make([][]Face, c.Size())
		for _, f := range faces {
			send[owner[f.Tet]] = append(send[owner[f.Tet]], Face{places[f.Tet], f.Side, f.Label})
		}
		for r, parcel := range dist.Alltoall(c, send) {
			for _, f := range parcel {
				arrived = append(arrived, Face{firstTet[r] + f.Tet, f.Side, f.Label})
			}
		}
		return arrived
	}
	moved.Faces, moved.Interior = moveFaces(m.Faces), moveFaces(m.Interior)
	moved.Bulges = moved.spread(m.Bulges)
	return moved
}

// parcels packs what goes to each rank, and gives each tetrahedron's place in its parcel.
func (m *Mesh) parcels(owner []int32) (vertices [][]sentVertex, tets [][]sentTet, places []int32) {
	ranks := m.Comm.Size()
	vertices, tets, places = make([][]sentVertex, ranks), make([][]sentTet, ranks), make([]int32, m.Cells())
	byOwner := newBuckets(m.Cells(), ranks, func(t int) int32 { return owner[t] })
	packedFor, packedAt := filled(len(m.Points), -1), make([]int32, len(m.Points))
	for r := range ranks {
		tets[r] = make([]sentTet, len(byOwner.of(r)))
		vertices[r] = make([]sentVertex, 0, len(tets[r])/4)
		for place, t := range byOwner.of(r) {
			places[t], tets[r][place].label = int32(place), m.TetLabels[t]
			for k, v := range m.Corners(int(t)) {
				if packedFor[v] != int32(r) {
					packedFor[v], packedAt[v] = int32(r), int32(len(vertices[r]))
					vertices[r] = append(vertices[r], sentVertex{m.IDs[v], m.Points[v]})
				}
				tets[r][place].vertices[k] = packedAt[v]
			}
		}
	}
	return vertices, tets, places
}

// mergeVertices stores one copy of each vertex, and returns the local index of every one received.
func (m *Mesh) mergeVertices(parcels [][]sentVertex) []int32 {
	var ids []int64
	for _, parcel := range parcels {
		for i := range parcel {
			ids = append(ids, parcel[i].id)
		}
	}
	local := make([]int32, len(ids))
	m.IDs = make([]int64, 0, len(ids))
	for _, i := range ascending(ids) {
		if n := len(m.IDs); n == 0 || m.IDs[n-1] != ids[i] {
			m.IDs = append(m.IDs, ids[i])
		}
		local[i] = int32(len(m.IDs) - 1)
	}
	m.Points = make([][3]float64, len(m.IDs))
	next := local
	for _, parcel := range parcels {
		for i := range parcel {
			m.Points[next[i]] = parcel[i].point
		}
		next = next[len(parcel):]
	}
	return local
}
