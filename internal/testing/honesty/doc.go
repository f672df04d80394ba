// Package honesty holds the test that reported errors are true. It draws models of
// every kind from a seed, solves each by every route, and checks that the errors of
// any two answers together cover the gap between them.
//
// Limits on states and events bound the work, so the outcome does not depend on the
// machine's speed. A route may refuse, or stop at the limit on the states of an infinite
// chain; any other cut-off fails. Each kind of model has a floor on the share of its draws
// in which two independent answers meet, and under 6% of the simulations' intervals may
// miss. With -short there are a tenth of the draws, too few to judge that last share.
//
// For more draws, or to see one draw again:
//
//	go test ./internal/testing/honesty -run Draws -v -draws 100000
//	go test ./internal/testing/honesty -run Draws -v -first 4711 -draws 1
package honesty
