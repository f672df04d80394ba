// Package genfunc solves Markov chains on the quarter plane by generating
// functions, with no truncation, and inverts transforms.
//
// [Queues] is a foreground queue of i jobs and a background queue of j, which share a
// capacity. With g[i](z) = Σ π(i, j) z^j, the steps are those of Marin and Mitrani, "A
// Foreground-Background queueing model with speed or capacity modulation":
//
//  1. The roots of the [Kernel] give g[i] from the boundary m on (kernel.go).
//  2. If both queues can be served at once, the other g[i] are quotients by a
//     determinant D(z), so its m-1 zeros in (0, 1) each give a constraint (determinant.go).
//  3. If not, the divisor is a power of z, so Maclaurin coefficients must vanish.
//     Those constraints are triangular, and are solved as they arise (maclaurin.go).
//  4. The constraints of step 2 and the mean idle capacity make the boundary system
//     (boundary.go). It is ill-conditioned, so a run in float64 that measures its own
//     error (boundary_float64.go) falls back on more bits (boundary_precision.go).
//
// The means are then derivatives at z = 1, and the law is listed by levels (law.go).
// [Queues.Model] adds the methods that work on the chain, as checks. For other models there
// are [Series], packages roots and precision, and the inversions [Transform] and [Counts].
package genfunc
