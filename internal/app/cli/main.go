// Package cli is what the commands share: flags, exit statuses, errors, JSON,
// progress, signals, the output folder and checkpoints.
package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

// The exit statuses.
const (
	ExitConverged = 0
	ExitFailed    = 1 // or did not converge
	ExitBadInput  = 2
	ExitStopped   = 3 // early, with a checkpoint
)

// App describes a command.
type App struct {
	Name        string
	Description string
	// Epilogue ends the help, as it stands: the place for examples.
	Epilogue string
	// Flags points to a struct in kong's grammar. It gains --help and --version.
	Flags any
	// Vars holds the values of ${name} in the tags of Flags.
	Vars map[string]string
	// Stdout and Stderr default to those of the process.
	Stdout, Stderr io.Writer
}

// Result is what a command has to say in the end. It is marshalled for --json,
// so its numbers must be of the type [Number] unless they are surely finite.
type Result interface {
	// Summarise writes it for a person.
	Summarise(w io.Writer)
	// ExitStatus returns the same status on every rank.
	ExitStatus() int
}

// Main parses args, runs body on every rank, prints rank 0's result or the
// job's one error, and returns the exit status. flags is part of app.Flags.
func Main(app App, args []string, flags *Flags, body func(*Job) (Result, error)) int {
	tuneCollector()
	out := newPrinter(app, args)
	_, reply, err := app.parse(args)
	if err == nil && reply == nil {
		err = simd.CheckChoice()
	}
	config := dist.Config{Ranks: 1, Library: flagValue(args, "--mpi-library"), OnError: out.failure}
	if reply != nil { // needs no MPI, which may not be there
		if config.Library != noLibrary && dist.LauncherRank() != 0 {
			return 0
		}
		if err := out.result(reply); err != nil {
			return out.failure(err)
		}
		return reply.ExitStatus()
	}
	if err != nil {
		// The ranks still start, so that only one of them answers.
		body = func(*Job) (Result, error) { return nil, err }
	} else {
		config.Ranks, out.json = flags.ranks(), flags.JSON
		config.FixedOrder, config.Timeout = flags.Reductions == "fixed", flags.MPITimeout
	}
	ctx, release := stopContext(flags.TimeLimit, out)
	defer release()

	var status atomic.Int32
	failure := dist.Run(config, func(c *dist.Comm) error {
		job := &Job{Comm: c, Context: ctx, flags: flags, log: out.stderr}
		defer job.close()
		result, err := body(job)
		if err != nil {
			return err
		}
		c.Barrier() // a rank that failed has printed in rank 0's place
		if c.Rank() == 0 {
			err = out.result(result)
		}
		status.Store(int32(result.ExitStatus()))
		return c.Agree(err)
	})
	if failure != 0 {
		return failure
	}
	return int(status.Load())
}

// MainSerial is [Main] for a command that has no ranks. body is given the
// chosen subcommand as kong spells it, such as "run <study>", and may return a
// nil result. A --json flag, if app.Flags has one, works as in Main.
func MainSerial(app App, args []string, body func(ctx context.Context, command string) (Result, error)) int {
	out := newPrinter(app, args)
	command, result, err := app.parse(args)
	if err == nil && result == nil {
		ctx, release := stopContext(0, out)
		defer release()
		result, err = body(ctx, command)
	}
	if err == nil && result != nil {
		if err = out.result(result); err == nil {
			return result.ExitStatus()
		}
	}
	if err != nil {
		return out.failure(err)
	}
	return 0
}

// printer writes the one result or error of a process.
type printer struct {
	name           string
	json           bool
	stdout, stderr io.Writer
	printed        atomic.Bool
}

func newPrinter(app App, args []string) *printer {
	p := &printer{name: app.Name, json: hasFlag(args, "--json"), stdout: app.Stdout, stderr: app.Stderr}
	if p.stdout == nil {
		p.stdout = os.Stdout
	}
	if p.stderr == nil {
		p.stderr = os.Stderr
	}
	return p
}

func (p *printer) result(r Result) error {
	if !p.json {
		r.Summarise(p.stdout)
		return nil
	}
	text, err := Marshal(r)
	if err == nil && !p.printed.Swap(true) {
		_, err = p.stdout.Write(text)
	}
	return err
}

// failed is the JSON of a command that has no result.
type failed struct {
	Version   int    `json:"version"`
	Converged bool   `json:"converged"`
	Status    string `json:"status"`
	Error     string `json:"error"`
}

func (p *printer) failure(err error) int {
	status, name := ExitFailed, "failed"
	if input.IsBad(err) {
		status, name = ExitBadInput, "bad-input"
	}
	fmt.Fprintf(p.stderr, "%s: %v\n", p.name, err)
	if p.json && !p.printed.Swap(true) {
		text, _ := Marshal(failed{ResultVersion, false, name, err.Error()}) // plain strings cannot fail
		_, _ = p.stdout.Write(text)
	}
	return status
}
