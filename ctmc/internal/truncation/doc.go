// Package truncation answers questions about an infinite chain on finite sets of states.
//
// A truncation cannot vouch for itself: nothing within it shows a mode, a trap or an
// overload beyond a valley of low probability. So each answer is reached in one of two ways.
//
// With a Foster function V, from the model's expressions or from the caller, the set holds
// every state where V does not fall (core.go). From any other state the chain then comes back
// at a cost of at most V plus a constant (comeback.go), which bounds what the exits hide (foster.go).
// The set grows until that bound meets the tolerance. Stability is proved.
//
// Without one, the chain is searched along real transitions, far out (search.go, probe.go). If
// it drifts outwards there, no number is given. Otherwise the set holds each mode that was
// found (modes.go), and grows until two sets agree (settle.go, redirect.go), or their means
// are extrapolated along a power tail (extrapolate.go). Stability is assumed.
//
// Questions about paths use the same two ways to price the paths that leave (paths.go, worth.go).
// In every case the next set is chosen from the weights in the last (region.go, walls.go,
// scout.go, dilate.go), which are also where its iteration starts (extension.go). Growth that gets
// nowhere is given up (patience.go).
package truncation
