package checkpoint_test

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/checkpoint"
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// shape is a problem that has only a partition. Its slices hold the global numbers of its entries.
type shape struct {
	opt.Problem
	comm                                      *dist.Comm
	states, designs, equalities, inequalities []int64
}

func (s shape) Comm() *dist.Comm { return s.comm }
func (s shape) Sizes() opt.Sizes {
	return opt.Sizes{States: len(s.states), Designs: len(s.designs), Equalities: len(s.equalities), Inequalities: len(s.inequalities)}
}

// inOrder cuts each vector into consecutive ranges.
func inOrder(c *dist.Comm, states int) shape {
	share := func(n, from int) (numbers []int64) {
		for first, end := disttest.Share(c, n); first < end; first++ {
			numbers = append(numbers, int64(from+first))
		}
		return numbers
	}
	return shape{nil, c, share(states, 0), share(5, 0), share(3, 0), share(4, 3)}
}

// keyed deals the entries out like cards, backwards, under keys with gaps and signs.
type keyed struct{ shape }

func dealt(c *dist.Comm, states int, stride int64) keyed {
	deal := func(n int) (keys []int64) {
		for i := n - 1 - c.Rank(); i >= 0; i -= c.Size() {
			keys = append(keys, int64(i-2)*stride)
		}
		return keys
	}
	return keyed{shape{nil, c, deal(states), deal(5), deal(3), nil}}
}

func (k keyed) Keys() (states, designs, constraints []int64) {
	return k.states, k.designs, k.equalities
}

// iterate returns an iterate whose entries depend only on their global numbers.
func (s shape) iterate() *opt.Iterate {
	values := func(seed uint64, numbers []int64) []float64 {
		v := make([]float64, len(numbers))
		for i, n := range numbers {
			v[i] = vec.Noise(seed, n)
		}
		return v
	}
	return &opt.Iterate{
		State: values(1, s.states), Design: values(2, s.designs), Adjoint: values(3, s.states),
		Multipliers: values(4, slices.Concat(s.equalities, s.inequalities)),
		Counts:      opt.Counts{Iterations: 1, KrylovIterations: 2, StateSolves: 3, LinearisedSolves: 4, AdjointSolves: 5},
		Memory:      map[string]float64{"penalty": 0.1, "radius": math.Inf(1)},
	}
}

type testProblem interface {
	opt.Problem
	iterate() *opt.Iterate
}

func newFile(t *testing.T) checkpoint.File {
	return checkpoint.File{Path: filepath.Join(t.TempDir(), "saved"), Fingerprint: 1<<63 + 1, Description: "noise"}
}

func save(f checkpoint.File, ranks int, problem func(*dist.Comm) testProblem) error {
	return dist.Local(ranks, func(c *dist.Comm) error { return f.Saver(problem(c))(problem(c).iterate()) })
}

func load(f checkpoint.File, ranks int, problem func(*dist.Comm) testProblem) error {
	return dist.Local(ranks, func(c *dist.Comm) error {
		got, err := f.Load(problem(c))
		if err == nil && !reflect.DeepEqual(got, problem(c).iterate()) {
			return errors.New("the iterate has changed")
		}
		return err
	})
}

func small(c *dist.Comm) testProblem { return inOrder(c, 11) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, f checkpoint.File, why string) {
	t.Helper()
	if !input.IsBad(err) || !strings.Contains(err.Error(), f.Path) || !strings.Contains(err.Error(), why) {
		t.Fatalf("got %v, want bad input that names the file and says %q", err, why)
	}
}

func TestAnyRanksToAnyRanks(t *testing.T) {
	f := newFile(t)
	rapid.Check(t, func(t *rapid.T) {
		ranks := rapid.SampledFrom([]int{1, 2, 3, 7})
		states := rapid.SampledFrom([]int{0, 1, 6, 255, 1000, 9000}).Draw(t, "states")
		problem := func(c *dist.Comm) testProblem { return inOrder(c, states) }
		if rapid.Bool().Draw(t, "keyed") {
			problem = func(c *dist.Comm) testProblem { return dealt(c, states, 1<<40) }
		}
		if err := errors.Join(save(f, ranks.Draw(t, "writers"), problem), load(f, ranks.Draw(t, "readers"), problem)); err != nil {
			t.Fatal(err)
		}
	})
}

func TestVersion1(t *testing.T) {
	f := newFile(t)
	f.Path = "testdata/version1.lnks"
	for _, ranks := range []int{1, 3} {
		must(t, load(f, ranks, small))
	}
}

func TestAbsentVectorsStayAbsent(t *testing.T) {
	f := newFile(t)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := small(c)
		must(t, f.Save(p, &opt.Iterate{Design: p.iterate().Design}))
		got, err := f.Load(p)
		must(t, err)
		if got.State != nil || got.Adjoint != nil || !slices.Equal(got.Design, p.iterate().Design) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestOtherProblems(t *testing.T) {
	f := newFile(t)
	refused(t, load(f, 2, small), f, "no such file")
	must(t, save(f, 2, small))
	other := f
	other.Fingerprint++
	refused(t, load(other, 3, small), f, "the data has changed")
	other.Description = "music"
	refused(t, load(other, 3, small), f, `written for "noise", and this is "music"`)
	refused(t, load(f, 3, func(c *dist.Comm) testProblem { return inOrder(c, 12) }), f, "state has 11 entries, not 12")
	refused(t, load(f, 3, func(c *dist.Comm) testProblem { return dealt(c, 11, 3) }), f, "other keys")
}

func TestEveryByteIsChecked(t *testing.T) {
	f := newFile(t)
	must(t, save(f, 2, small))
	whole, err := os.ReadFile(f.Path)
	must(t, err)
	for i := range whole {
		if i > 40 && i < len(whole)-40 && i%13 != 0 {
			continue // all of both ends, and a sample between
		}
		changed := bytes.Clone(whole)
		changed[i] ^= 1 << (i % 8)
		for _, damaged := range [][]byte{changed, whole[:i]} {
			must(t, os.WriteFile(f.Path, damaged, 0o666))
			refused(t, load(f, 1+i%2, small), f, "is damaged")
		}
	}
}

func TestFailedSaveKeepsTheLast(t *testing.T) {
	f := newFile(t)
	must(t, save(f, 2, small))
	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: usual.Max}))
	err := save(f, 3, func(c *dist.Comm) testProblem { return inOrder(c, 99_999) })
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))
	if err == nil || input.IsBad(err) || !strings.Contains(err.Error(), "file too large") {
		t.Fatal("a write that was cut short gave", err)
	}
	err = dist.Local(2, func(c *dist.Comm) error { return f.Save(small(c), inOrder(c, 99).iterate()) })
	if err == nil || !strings.Contains(err.Error(), "where the problem has") {
		t.Fatal("another problem's iterate gave", err)
	}
	must(t, load(f, 1, small))
	if left, _ := filepath.Glob(f.Path + "*"); len(left) != 1 {
		t.Error("left behind:", left)
	}
}

// A hard link stands in for an NFS client that remembers the name under which the checkpoint was written.
func TestSaveWritesUnderNoEarlierName(t *testing.T) {
	f := newFile(t)
	must(t, save(f, 2, small))
	whole, err := os.ReadFile(f.Path)
	must(t, err)
	first, second := checkpoint.NewPartial(f, dist.Self()), checkpoint.NewPartial(f, dist.Self())
	kept, foreign := f.Path+".kept", f.Path+".mine.partial"
	for _, name := range []string{f.Path + ".partial", first, kept, foreign} {
		must(t, os.Link(f.Path, name))
	}
	must(t, save(f, 3, func(c *dist.Comm) testProblem { return inOrder(c, 99) }))
	if after, _ := os.ReadFile(kept); first == second || !bytes.Equal(after, whole) {
		t.Error("the save wrote into the checkpoint before it")
	}
	if left, _ := filepath.Glob(f.Path + ".*"); len(left) != 2 || left[0] != kept || left[1] != foreign {
		t.Error("want only the unfinished checkpoints removed, but there are", left)
	}
}

func FuzzLoad(f *testing.F) {
	whole, err := os.ReadFile("testdata/version1.lnks")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(whole)
	f.Fuzz(func(t *testing.T, data []byte) {
		file := newFile(t)
		must(t, os.WriteFile(file.Path, data, 0o666))
		if err := load(file, 1, small); err != nil && !input.IsBad(err) {
			t.Fatal(err)
		}
	})
}
