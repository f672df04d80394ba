// Package deceptive tests the solvers on infinite chains that are built to mislead a
// truncation: birth-death chains with far modes, traps and far instability, alone, beside
// another queue, and in skewed coordinates. Each is written both as a Go function and in the
// PRISM language. The right answers are sums of the product form, in logarithms.
//
//	go test ./internal/testing/deceptive -draws 200 -first 1000
package deceptive
