// Package homotopy is the predictor-corrector method of Meng, Dener and Hicken,
// for problems with many equalities, inequalities and bounds. It works in the
// reduced space, and touches the Jacobian and the Hessian only through products.
//
// With θ = μ/(1 − μ) for the paper's parameter μ, and in scaled units, it follows
// the zero curve of the map
//
//	∇f − Jᵀz + θ·(x − x₀) = 0
//	c − s + ε·(z − z₀)    = 0    (s = 0 for an equality)
//	s·(z + θ) − θ         = 0
//
// from θ = 1 to 0, where it is the optimality conditions with multipliers −z. The
// paper keeps ε = θ and a fixed anchor (x₀, z₀). Here each predictor moves the
// anchor to the last point, so that ε need not vanish, and the linear systems
// stay far better conditioned.
//
// For each θ the map is the gradient of a merit function, which the corrector
// lowers. That carries the curve across folds, and leads it to minima.
package homotopy
