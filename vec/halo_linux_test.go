package vec

import (
	"fmt"
	"os"
	"runtime/debug"
	"testing"
	"unsafe"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/transport/offheap"
)

// asRank in the environment makes the test binary a rank of an MPI job.
const asRank = "LNKS_TEST_AS_RANK"

func TestMain(m *testing.M) {
	if os.Getenv(asRank) != "" {
		os.Exit(dist.Run(dist.Config{}, updateInPlace))
	}
	os.Exit(m.Run())
}

// updateInPlace uses a halo while others are made and collected around it.
func updateInPlace(c *dist.Comm) error {
	const n = 20_000
	l := NewLayout(c, n)
	owned, copies, ghosts := make([]float64, n), make([]float64, n), make([]int64, n)
	for i := range ghosts {
		ghosts[i] = (l.First() + n + int64(i)) % l.Global()
	}
	h := NewHalo[float64](l, ghosts, 1)
	for _, buffer := range [][]float64{h.ghostBuffer, h.sharedBuffer} {
		if offheap.Holding(unsafe.Slice((*byte)(unsafe.Pointer(&buffer[0])), 8*len(buffer))) == nil {
			return fmt.Errorf("the halo packs into Go's heap")
		}
	}
	for seed := range uint64(3) {
		l.FillNoise(owned, seed)
		h.StartUpdate(owned)
		debug.FreeOSMemory()
		NewHalo[float64](l, ghosts, 1)
		h.FinishUpdate(copies)
		for i, g := range ghosts {
			if copies[i] != Noise(seed, g) {
				return fmt.Errorf("ghost %d is wrong in round %d", g, seed)
			}
		}
	}
	return nil
}

func TestHalosPackIntoMPIsMemory(t *testing.T) {
	cmd := mpitest.OpenMPI.Command(t, 3, os.Args[0])
	cmd.Env = append(cmd.Env, asRank+"=yes")
	if got := mpitest.Run(t, cmd); got.Status != 0 {
		t.Errorf("got %+v", got)
	}
}
