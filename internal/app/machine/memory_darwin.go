package machine

import "golang.org/x/sys/unix"

// Memory returns the memory installed.
func Memory() Room {
	installed, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		installed = Unlimited
	}
	return Room{int64(installed), Unlimited}
}
