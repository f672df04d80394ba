//go:build !linux

package machine

// SpareAddresses is needed only on Linux.
func SpareAddresses() {}
