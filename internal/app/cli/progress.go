package cli

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/lnks-solver/lnks/opt"
)

const (
	// redrawTime is the least time between two versions of the line on a terminal.
	redrawTime = 100 * time.Millisecond
	// Lines that stay are a tenth of the time so far apart, within these limits.
	shortestGap, longestGap = 500 * time.Millisecond, time.Minute
	// firstIterations outer iterations each get a line, however fast they come.
	firstIterations = 15
	eraseLine       = "\r\x1b[K"
)

// progress shows how an optimiser is doing. The zero value shows nothing.
type progress struct {
	w           io.Writer
	width       int // of the terminal, or 0 if it is none
	shown       bool
	open        bool // the last line is to be drawn over
	kept, drawn time.Duration
}

func newProgress(w io.Writer) progress {
	p := progress{w: w}
	if file, ok := w.(*os.File); ok && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(file.Fd())) {
		if p.width, _, _ = term.GetSize(int(file.Fd())); p.width <= 0 {
			p.width = 80
		}
	}
	return p
}

func (p *progress) show(at opt.Progress) {
	if p.w == nil {
		return
	}
	due := at.Elapsed-p.kept >= min(max(at.Elapsed/10, shortestGap), longestGap)
	early := !at.Inner && at.Iterations <= firstIterations
	switch {
	case early || !p.shown || due && (p.width == 0 || !at.Inner):
		p.clear()
		fmt.Fprintln(p.w, progressLine(at))
		p.shown, p.kept = true, at.Elapsed
	case p.width > 0 && at.Elapsed-p.drawn >= redrawTime:
		line := progressLine(at)
		fmt.Fprint(p.w, eraseLine, line[:min(len(line), p.width-1)])
		p.open, p.drawn = true, at.Elapsed
	}
}

// clear takes away a line that was not to stay.
func (p *progress) clear() {
	if p.open {
		fmt.Fprint(p.w, eraseLine)
		p.open = false
	}
}

func progressLine(at opt.Progress) string {
	line := fmt.Sprintf("%7.2f s  step %-3d krylov %-5d", at.Elapsed.Seconds(), at.Iterations, at.KrylovIterations)
	if at.Inner {
		return line + fmt.Sprintf(" residual   %.2e", at.Optimality)
	}
	return line + fmt.Sprintf(" optimality %.2e  feasibility %.2e  objective %.8g", at.Optimality, at.Feasibility, at.Objective)
}
