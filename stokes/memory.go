package stokes

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/machine/hugepage"
	"github.com/lnks-solver/lnks/mesh"
)

// About what a solve takes, in bytes.
const (
	processBytes, rankBytes         = 8 << 20, 1 << 20
	matrixFreeBytes, assembledBytes = 2500, 8000 // for each tetrahedron
	mostBasisBytes                  = 2 << 30    // of GMRES, which has up to six times the rest
)

// reserveMemory asks for huge pages, once in each process. Collective.
func (p *Problem) reserveMemory(m *mesh.Mesh) {
	bytes := int64(len(m.Tets)) * assembledBytes
	if kind := p.options.Preconditioner; kind == "" || kind == Multigrid {
		bytes = int64(len(m.Tets)) * matrixFreeBytes
	}
	if p.data.NavierStokes {
		bytes += min(6*bytes, mostBasisBytes)
	}
	bytes += rankBytes
	all := p.comm.ReduceInt(dist.Sum, bytes)
	switch {
	case p.comm.Transport() != "local":
		hugepage.Reserve(int(processBytes + bytes))
	case p.comm.Rank() == 0:
		hugepage.Reserve(int(processBytes + all))
	}
	p.comm.Barrier()
}
