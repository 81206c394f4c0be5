// Package quasi holds secant approximations on partitioned vectors: of a Hessian
// ([Hessian], by limited-memory BFGS or SR1), of its inverse ([InverseLBFGS]),
// and of a Jacobian ([AdjointBroyden]).
package quasi
