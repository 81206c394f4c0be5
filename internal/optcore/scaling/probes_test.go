package scaling

import (
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/opt"
)

// reversed holds the variables of a program in the opposite order.
type reversed struct{ opt.Problem }

func (p reversed) Keys() (states, designs, constraints []int64) {
	_, designs, constraints = p.Problem.(opt.Keyed).Keys()
	for j := range designs {
		designs[j] = 9 - designs[j]
	}
	return nil, designs, constraints
}

func TestProbesFollowTheKeys(t *testing.T) {
	cs := nlp.Named("hs113") // with 10 variables
	noise := func(p opt.Problem) []float64 {
		x := make([]float64, p.Sizes().Designs)
		NewProbes(opt.NewFull(p)).Designs.Noise(x, 3)
		return dist.Allgather(p.Comm(), x)
	}
	want := noise(struct{ opt.Problem }{cs.On(dist.Self())})
	slices.Reverse(want)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		if got := noise(reversed{cs.On(c)}); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
