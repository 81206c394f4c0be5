// Lnks-stokes solves optimal control problems for steady viscous flow.
// See docs/reference/lnks-stokes.md, or run it with --help.
package main

import (
	"os"

	"github.com/lnks-solver/lnks/internal/app/flowcmd"
)

func main() { os.Exit(flowcmd.Main(os.Args[1:])) }
