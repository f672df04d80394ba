// Package honesty holds the test that reported errors are true. It draws models of
// every kind from a seed, solves each by every route, and checks that the errors of
// any two answers together cover the gap between them.
//
// A slice of the draws runs by default. For more, or to see one draw again:
//
//	go test ./internal/testing/honesty -run Draws -v -draws 100000 -patience 100ms
//	go test ./internal/testing/honesty -run Draws -v -first 4711 -draws 1
package honesty
