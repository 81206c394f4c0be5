package dist

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"

	"github.com/lnks-solver/lnks/internal/input"
)

// checks hold on either transport and any number of ranks.
var checks = []struct {
	name string
	run  func(*Comm) error
}{
	{"reductions", checkReductions},
	{"extremes", checkExtremes},
	{"broadcast", checkBroadcast},
	{"alltoall", checkAlltoall},
	{"deliver", checkDeliver},
	{"prefix sum", checkPrefixSum},
	{"ask", checkAsk},
	{"agree", checkAgree},
	{"exchange", checkExchange},
	{"oversubscribed", checkOversubscribed},
}

func same[T comparable](what string, got, want []T) error {
	if !slices.Equal(got, want) {
		return fmt.Errorf("%s: got %v, want %v", what, got, want)
	}
	return nil
}

func checkReductions(c *Comm) error {
	r, n := int64(c.Rank()), int64(c.Size())
	var errs []error
	for op, want := range [][]int64{Sum: {n * (n - 1) / 2, -n * (n - 1) / 2}, Max: {n - 1, 0}, Min: {0, 1 - n}} {
		ints, floats := []int64{r, -r}, []float64{float64(r), float64(-r)}
		c.AllreduceInts(Op(op), ints)
		c.Allreduce(Op(op), floats)
		c.Allreduce(Op(op), nil)
		errs = append(errs, same("integers", ints, want), same("floats", floats, []float64{float64(want[0]), float64(want[1])}))
		value := 1.0
		if r == n/2 {
			value = math.NaN()
		}
		if !math.IsNaN(c.Reduce(Op(op), value)) {
			errs = append(errs, fmt.Errorf("operation %d dropped a NaN", op))
		}
	}
	return errors.Join(append(errs, same("any", []bool{c.Any(r == n-1), c.Any(false)}, []bool{true, false}))...)
}

// pattern returns data that tells where it came from and where it goes.
func pattern(from, to, length int) []int32 {
	data := make([]int32, length)
	for i := range data {
		data[i] = int32(1_000_000*from + 10_000*to + i)
	}
	return data
}

func checkBroadcast(c *Comm) error {
	var errs []error
	var all []int32
	for root := range c.Size() {
		got := Broadcast(c, root, pattern(c.Rank(), 0, 700*c.Rank()))
		errs = append(errs, same("broadcast", got, pattern(root, 0, 700*root)))
		all = append(all, pattern(root, 0, root)...)
	}
	return errors.Join(append(errs, same("allgather", Allgather(c, pattern(c.Rank(), 0, c.Rank())), all))...)
}

func checkAlltoall(c *Comm) error {
	length := func(from, to int) int { return (from + 2*to + 1) % 3 * 900 }
	send := make([][]int32, c.Size())
	for to := range send {
		send[to] = pattern(c.Rank(), to, length(c.Rank(), to))
	}
	var errs []error
	for from, got := range Alltoall(c, send) {
		errs = append(errs, same("alltoall", got, pattern(from, c.Rank(), length(from, c.Rank()))))
	}
	return errors.Join(errs...)
}

// checkDeliver lets ranks run ahead of each other, with short and long messages and none.
func checkDeliver(c *Comm) error {
	length := func(from, to, round int) int {
		return []int{0, 0, 1, 246, 247, 1024, 1025, 3000}[(3*from+5*to+round)%8]
	}
	var errs []error
	for round := range 12 {
		var sends, want []Message[int32]
		for other := range c.Size() {
			sends = append(sends, Message[int32]{other, pattern(c.Rank(), other+round, length(c.Rank(), other, round))})
			if n := length(other, c.Rank(), round); n > 0 {
				want = append(want, Message[int32]{other, pattern(other, c.Rank()+round, n)})
			}
		}
		slices.Reverse(sends)
		if got := Deliver(c, sends); !reflect.DeepEqual(got, want) {
			errs = append(errs, fmt.Errorf("round %d delivered %d messages, or wrong ones; want %d", round, len(got), len(want)))
		}
	}
	return errors.Join(errs...)
}

func checkPrefixSum(c *Comm) error {
	before, total := c.PrefixSum(1 << c.Rank())
	return same("prefix sum", []int64{before, total}, []int64{1<<c.Rank() - 1, 1<<c.Size() - 1})
}

// checkExtremes compares with Go's max and min, on both zeros and all magnitudes.
func checkExtremes(c *Comm) error {
	samples := []float64{math.Inf(-1), -3.5, -1e-320, math.Copysign(0, -1), 0, 1e-320, 2, math.Inf(1)}
	values := func(rank int) []float64 {
		mine := make([]float64, 300) // longer than the shortest piece
		for i := range mine {
			mine[i] = samples[(i+rank*(i/len(samples)))%len(samples)]
		}
		return mine
	}
	var errs []error
	for _, op := range []Op{Max, Min} {
		got, want := values(c.Rank()), values(0)
		for rank := range c.Size() {
			combine(op, want, want, values(rank))
		}
		c.Allreduce(op, got)
		errs = append(errs, same("extremes", asBytes(got), asBytes(want)))
	}
	return errors.Join(errs...)
}

func checkAsk(c *Comm) error {
	questions := pattern(0, 0, 5*c.Rank())
	want := make([]int, len(questions))
	for i := range want {
		want[i] = 100*i + i%c.Size()
	}
	got := Ask(c, questions, func(q int32) int { return int(q) % c.Size() }, func(asked []int32) (answers []int) {
		for _, q := range asked {
			answers = append(answers, 100*int(q)+c.Rank())
		}
		return answers
	})
	return same("answers", got, want)
}

func checkAgree(c *Comm) error {
	var err error
	if c.Rank() >= c.Size()/2 {
		err = input.Errorf("from %d", c.Rank())
	}
	if err = c.Agree(err); !input.IsBad(err) || err.Error() != fmt.Sprint("from ", c.Size()/2) {
		return fmt.Errorf("agreed on the wrong error: %w", err)
	}
	return c.Agree(nil)
}

func checkOversubscribed(c *Comm) error {
	cores := runtime.NumCPU()
	if c.Transport() == "local" {
		cores = min(cores, runtime.GOMAXPROCS(0))
	}
	return same("oversubscribed", []bool{c.Oversubscribed()}, []bool{c.Size() > cores})
}

// shift returns an exchange that passes out to the next rank, and fills in from the previous.
func shift(c *Comm, length int) (e *Exchange, out, in []int32) {
	out, in = make([]int32, length), make([]int32, length)
	next, previous := (c.Rank()+1)%c.Size(), (c.Rank()+c.Size()-1)%c.Size()
	return NewExchange(c, []Message[int32]{{next, out}}, []Message[int32]{{previous, in}}), out, in
}

// checkExchange has two exchanges in flight, started in different orders, with
// a collective and a garbage collection in between.
func checkExchange(c *Comm) error {
	const length = 5000
	a, outA, inA := shift(c, length)
	b, outB, inB := shift(c, length)
	if c.Rank()%2 == 1 {
		a, b = b, a
	}
	previous := (c.Rank() + c.Size() - 1) % c.Size()
	var errs []error
	for round := range 4 {
		copy(outA, pattern(c.Rank(), round, length))
		copy(outB, pattern(c.Rank(), round+50, length))
		a.Start()
		b.Start()
		runtime.GC()
		c.Barrier()
		b.Wait()
		a.Wait()
		errs = append(errs, same("first", inA, pattern(previous, round, length)), same("second", inB, pattern(previous, round+50, length)))
	}
	return errors.Join(errs...)
}

// roundedSum is a sum whose last bits depend on the order of its terms.
func roundedSum(c *Comm) string {
	values := make([]float64, 20)
	for i := range values {
		values[i] = math.Sin(float64(1 + i + 100*c.Rank()))
	}
	c.Allreduce(Sum, values)
	return fmt.Sprintf("%x", values)
}
