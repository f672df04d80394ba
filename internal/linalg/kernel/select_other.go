//go:build !amd64 || purego

package kernel

// available lists the routines that this processor runs, fastest first.
func available() []routines { return []routines{portable()} }
