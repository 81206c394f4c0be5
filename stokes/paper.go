package stokes

func newPaperPreconditioner(_ *Problem, kind Preconditioner) symmetricInverse {
	panic("stokes: preconditioner " + string(kind) + " is not built yet")
}
