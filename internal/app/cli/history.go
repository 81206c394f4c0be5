package cli

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/lnks-solver/lnks/opt"
)

const historyHeader = "seconds,outer_iterations,krylov_iterations,state_solves,linearised_solves,adjoint_solves,inner,residual,feasibility,objective"

// history keeps the reports of an optimiser, and writes them as CSV while it
// runs. The zero value keeps nothing.
type history struct {
	file    *os.File
	w       *bufio.Writer
	rows    []opt.Progress
	before  time.Duration // what the runs before a restart took
	flushed time.Duration
}

// open begins the file. On a restart it keeps the rows that led to the checkpoint.
func (h *history) open(path string, resume *opt.Iterate) (err error) {
	var earlier []opt.Progress
	if resume != nil {
		earlier = readHistory(path, resume.Counts)
	}
	if h.file, err = os.Create(path); err != nil {
		return err
	}
	h.w = bufio.NewWriter(h.file)
	fmt.Fprintln(h.w, historyHeader)
	for _, row := range earlier {
		h.add(row)
	}
	if len(earlier) > 0 {
		h.before = earlier[len(earlier)-1].Elapsed
	}
	return h.w.Flush()
}

func (h *history) add(p opt.Progress) {
	if h.file == nil {
		return
	}
	p.Elapsed += h.before
	h.rows = append(h.rows, p)
	fmt.Fprintf(h.w, "%.6f,%d,%d,%d,%d,%d,", p.Elapsed.Seconds(), p.Iterations, p.KrylovIterations,
		p.StateSolves, p.LinearisedSolves, p.AdjointSolves)
	if p.Inner {
		fmt.Fprintf(h.w, "1,%g,,\n", p.Optimality)
	} else {
		fmt.Fprintf(h.w, "0,%g,%g,%g\n", p.Optimality, p.Feasibility, p.Objective)
	}
	if p.Elapsed-h.flushed >= time.Second {
		h.flush()
		h.flushed = p.Elapsed
	}
}

// flush leaves an error for close, which the writer remembers.
func (h *history) flush() {
	if h.file != nil {
		_ = h.w.Flush()
	}
}

func (h *history) close() error {
	if h.file == nil {
		return nil
	}
	err := errors.Join(h.w.Flush(), h.file.Close())
	h.file = nil
	return err
}

// readHistory returns the rows up to the given counts. A killed job may have
// left half a row, or no file, and neither is a reason to refuse a restart.
func readHistory(path string, upTo opt.Counts) []opt.Progress {
	text, _ := os.ReadFile(path)
	var rows []opt.Progress
	for line := range strings.Lines(string(text)) {
		row, ok := parseRow(line)
		if ok && row.Iterations <= upTo.Iterations && row.KrylovIterations <= upTo.KrylovIterations {
			rows = append(rows, row)
		}
	}
	return rows
}

func parseRow(line string) (row opt.Progress, ok bool) {
	var v [10]float64
	cells := strings.Split(strings.TrimSpace(line), ",")
	if len(cells) < len(v) || !strings.HasSuffix(line, "\n") {
		return row, false
	}
	for i := range v {
		var err error
		if v[i], err = strconv.ParseFloat(cells[i], 64); err != nil && cells[i] != "" {
			return row, false
		}
	}
	row.Elapsed = time.Duration(v[0] * float64(time.Second))
	row.Iterations, row.KrylovIterations = int(v[1]), int(v[2])
	row.StateSolves, row.LinearisedSolves, row.AdjointSolves = int(v[3]), int(v[4]), int(v[5])
	row.Inner, row.Optimality, row.Feasibility, row.Objective = v[6] == 1, v[7], v[8], v[9]
	return row, true
}
