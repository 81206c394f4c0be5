package opt

import "time"

// Settings holds what every optimiser can be told. The zero value works.
type Settings struct {
	// Tolerance bounds the optimality and the feasibility at convergence, in the
	// measure that the method documents. The default is 1e-6.
	Tolerance float64
	// MaxIterations limits the outer iterations. The default is the method's.
	MaxIterations int
	// Monitor is told of progress, on every rank that sets it. It must not communicate.
	Monitor func(Progress)
	// Resume is the iterate to start from, in place of the problem's guess.
	Resume *Iterate
	// Checkpoint is given the iterate every CheckpointEvery, and when the context
	// ends. It is called collectively and must not keep the iterate's slices.
	// An error that it returns on all ranks ends the run.
	Checkpoint      func(*Iterate) error
	CheckpointEvery time.Duration
}

// Iterate is a point of an optimiser, with what it needs to go on from there.
type Iterate struct {
	State, Design []float64
	Adjoint       []float64 // λ
	Multipliers   []float64 // μ
	Counts        Counts
	// Memory holds a method's own scalars, such as a penalty or a radius, the same
	// on every rank. A method ignores the names that it does not know.
	Memory map[string]float64
}

// Counts is the work done so far.
type Counts struct {
	Iterations       int // outer iterations
	KrylovIterations int // on the method's main linear system
	StateSolves      int // of R = 0
	LinearisedSolves int // with R_u
	AdjointSolves    int // with R_uᵀ
}

// LinearSolves returns the number of PDE solves of all three kinds.
func (c Counts) LinearSolves() int { return c.StateSolves + c.LinearisedSolves + c.AdjointSolves }

// Progress is what a monitor sees.
type Progress struct {
	Counts
	// Inner marks a report from inside a linear solve. It has no objective, and
	// its Optimality is the solver's estimate of the whole relative residual.
	Inner                              bool
	Objective, Optimality, Feasibility float64
	Elapsed                            time.Duration
}

// Status says why an optimiser stopped.
type Status string

// The statuses.
const (
	Converged      Status = "converged"
	IterationLimit Status = "iteration-limit"
	Stalled        Status = "stalled"     // no step made progress
	Infeasible     Status = "infeasible"  // at a local minimum of the constraint violation
	Unbounded      Status = "unbounded"   // the objective falls without limit
	Interrupted    Status = "interrupted" // the context ended
	Failed         Status = "failed"      // the problem or a checkpoint returned an error
)

// Result is the last good iterate, and how good it is. Its measures are
// recomputed from the problem at that iterate.
type Result struct {
	Iterate
	Status Status
	// Message says what was tried, when the status is not Converged.
	Message                            string
	Objective, Optimality, Feasibility float64
	// Residual is the relative residual of the whole optimality system.
	Residual float64
	Elapsed  time.Duration
}
