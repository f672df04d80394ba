//go:build !linux && !darwin

package machine

// Memory knows no limit on this system.
func Memory() Room { return Room{Unlimited, Unlimited} }
