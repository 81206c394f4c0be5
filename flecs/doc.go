// Package flecs minimises a function under equality constraints, or under none,
// by inexact Newton steps that need only products with the KKT matrix:
//
//	minimise f(x)  subject to  c(x) = 0.
//
// [Minimize] is a trust-region method with a filter. Its steps come from a
// [Solver], which builds the subspace of flexible GMRES and minimises a
// quadratic penalty function in it, so that the Hessian may be indefinite and
// the preconditioner may itself be iterative. Choose it when there are many
// constraints and each product costs PDE solves. [MinimizeComposite] is the
// classical alternative, which splits a step into a normal and a tangential
// part and needs more products.
//
// Reference: J. E. Hicken and A. Dener, A flexible iterative solver for
// nonconvex, equality-constrained quadratic subproblems, SIAM J. Sci. Comput.
// 37(4), 2015. Algorithms are numbered as there.
package flecs
