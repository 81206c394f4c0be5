package dist

import "runtime"

// Config selects the ranks of a job. The zero value works.
type Config struct {
	// Ranks is the number of goroutine ranks when no launcher started the
	// process. The default is the number of cores.
	Ranks int
	// Library names the MPI library to load under a launcher.
	Library string
	// OnError reports the job's error and returns the exit status that it
	// deserves. It is called once in the whole job, on one process.
	OnError func(error) int
}

// Run runs body on every rank of the job and returns the exit status for this process.
func Run(cfg Config, body func(*Comm) error) int {
	if cfg.Ranks == 0 {
		cfg.Ranks = runtime.GOMAXPROCS(0)
	}
	if err := Local(cfg.Ranks, body); err != nil {
		return cfg.OnError(err)
	}
	return 0
}
