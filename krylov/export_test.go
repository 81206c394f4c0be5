package krylov

// Arnoldi opens the basis of GMRES to the tests.
type Arnoldi = arnoldi
