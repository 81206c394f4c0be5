// Package generate holds the programs that write the SIMD kernels, one in each
// subdirectory. Run them with make generate, and commit what they write.
package generate
