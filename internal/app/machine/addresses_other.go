//go:build !linux

package machine

// spareAddresses is needed only on Linux.
func spareAddresses() {}
