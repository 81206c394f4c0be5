package main

import (
	"context"
	_ "embed"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"

	"github.com/lnks-solver/lnks/opt"
)

//go:embed slsqp.py
var slsqpScript string

// The requests of the script.
const (
	values = iota
	derivatives
	finished
)

// slsqp runs SciPy's SLSQP on a problem with inequalities and bounds, on one rank.
// An iteration is one Jacobian, at one adjoint solve for each constraint. SLSQP
// has its own test of convergence, on the change of the objective and the sum of
// the violations, and does not tell its multipliers, so the result has no optimality.
func slsqp(ctx context.Context, python string, p opt.Problem, s opt.Settings) (opt.Result, error) {
	r, err := opt.NewReduced(opt.NewFull(p), nil, 0)
	if err != nil {
		return opt.Result{}, err
	}
	child := exec.CommandContext(ctx, python, "-c", slsqpScript)
	child.Stderr = os.Stderr
	to, err := child.StdinPipe()
	if err != nil {
		return opt.Result{}, err
	}
	from, err := child.StdoutPipe()
	if err != nil {
		return opt.Result{}, err
	}
	if err := child.Start(); err != nil {
		return opt.Result{}, err
	}
	status, err := serve(r, to, from, s)
	_ = to.Close()
	_ = child.Wait() // a failure shows in the pipes
	if ctx.Err() != nil {
		status, err = opt.Interrupted, nil
	}
	if err != nil {
		return opt.Result{}, fmt.Errorf("SLSQP, which needs SciPy for %s: %w", python, err)
	}
	return opt.Result{
		Iterate: *r.Iterate(nil, nil), Status: status,
		Objective: r.Objective(), Feasibility: max(0, -slices.Min(r.Constraints())),
	}, nil
}

// serve answers the script's requests until it has finished.
func serve(r *opt.Reduced, to io.Writer, from io.Reader, s opt.Settings) (opt.Status, error) {
	const mostIterations = 2000
	n, m := r.Sizes().Designs, r.Sizes().Inequalities
	lower, upper := r.Full().Limits()
	answer := slices.Concat([]float64{float64(n), float64(m), mostIterations, s.Tolerance}, r.Design(), lower, upper)
	for request := make([]float64, 1+n); request[0] != finished; {
		if err := binary.Write(to, binary.NativeEndian, answer); err != nil {
			return "", err
		}
		if err := binary.Read(from, binary.NativeEndian, request); err != nil {
			return "", err
		}
		err := r.MoveTo(request[1:])
		r.Accept()
		answer = append([]float64{r.Objective()}, r.Constraints()...)
		if err == nil && request[0] == derivatives {
			answer, err = formDerivatives(r)
		}
		if err != nil {
			return "", err
		}
	}
	var code float64
	if err := binary.Read(from, binary.NativeEndian, &code); err != nil || code == 0 {
		return opt.Converged, err
	}
	return opt.Status(fmt.Sprintf("exit mode %g", code)), nil
}

// formDerivatives returns the gradient of the objective and of each constraint.
func formDerivatives(r *opt.Reduced) ([]float64, error) {
	r.Counts().Iterations++
	n, m := r.Sizes().Designs, r.Sizes().Inequalities
	rows, unit := make([]float64, (m+1)*n), make([]float64, m)
	err := r.Gradient(rows[:n], 1, nil)
	for i := 0; i < m && err == nil; i++ {
		unit[i] = 1
		err = r.JacobianT(rows[(i+1)*n:][:n], unit)
		unit[i] = 0
	}
	return rows, err
}
