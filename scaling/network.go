package scaling

import (
	"errors"
	"io/fs"
	"math"
	"path/filepath"
	"time"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
)

// Network is the cost of a message of n bytes: Latency + n/Bandwidth.
type Network struct {
	Latency   float64 `json:"latency"`   // in seconds
	Bandwidth float64 `json:"bandwidth"` // in bytes a second, for each rank
}

// assumedNetwork stands in for a cluster's interconnect when nothing is known of it.
var assumedNetwork = Network{Latency: 2e-6, Bandwidth: 5e9}

// MeasureNetwork times exchanges between the first rank and the last, which a
// launcher puts furthest apart. Collective.
func MeasureNetwork(c *dist.Comm) (Network, error) {
	if c.Size() < 2 || c.Oversubscribed() {
		return Network{}, input.Errorf("measuring the network needs 2 ranks or more, each with a core of its own")
	}
	const large = 1 << 18
	return Network{Latency: exchangeTime(c, 8, 500), Bandwidth: large / exchangeTime(c, large, 20)}, nil
}

// exchangeTime returns the time of one exchange in the fastest of several batches.
func exchangeTime(c *dist.Comm, bytes, batch int) float64 {
	var sends, receives []dist.Message[byte]
	if last := c.Size() - 1; c.Rank() == 0 || c.Rank() == last {
		sends = append(sends, dist.Message[byte]{Rank: last - c.Rank(), Data: make([]byte, bytes)})
		receives = append(receives, dist.Message[byte]{Rank: last - c.Rank(), Data: make([]byte, bytes)})
	}
	exchange, best := dist.NewExchange(c, sends, receives), math.Inf(1)
	for range 10 {
		c.Barrier()
		start := time.Now()
		for range batch {
			exchange.Start()
			exchange.Wait()
		}
		best = min(best, c.Reduce(dist.Max, time.Since(start).Seconds()))
	}
	return best / float64(batch)
}

type storedNetwork struct {
	Version int `json:"version"`
	Network
}

// Save keeps the network in a study's folder, where [WriteReport] finds it.
func (n Network) Save(dir string) error {
	return writeJSON(filepath.Join(dir, networkFile), storedNetwork{formatVersion, n})
}

// network returns the folder's network, or else the assumed one.
func (f *folder) network() (Network, error) {
	var stored storedNetwork
	err := readJSON(filepath.Join(f.path, networkFile), &stored, &stored.Version)
	if errors.Is(err, fs.ErrNotExist) {
		return assumedNetwork, nil
	}
	return stored.Network, err
}
