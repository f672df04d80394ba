package machine

import (
	"io/fs"
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Memory returns the room left by the free memory, the control group and the resource limits.
func Memory() Room {
	room := linuxRoom(os.DirFS("/"), resourceLimit(unix.RLIMIT_AS), resourceLimit(unix.RLIMIT_DATA))
	if room.Addresses < Unlimited {
		const arena, stack = 64 << 20, 8 << 20 // the step in which the heap grows, and a thread's share
		reserved := arena + stack*int64(runtime.GOMAXPROCS(0)+4)
		room.Addresses = max(room.Addresses-reserved, room.Addresses/4)
	}
	return room
}

// spareAddresses starts the program afresh if addresses are limited and it is
// linked to glibc, which would take 64 MiB of them for each thread. It must be
// called before anything is read or written.
func spareAddresses() {
	const setting = "MALLOC_ARENA_MAX"
	if resourceLimit(unix.RLIMIT_AS) >= Unlimited || os.Getenv(setting) != "" {
		return
	}
	maps, _ := os.ReadFile("/proc/self/maps")
	if program, err := os.Executable(); err == nil && strings.Contains(string(maps), "/libc") && os.Setenv(setting, "1") == nil {
		_ = unix.Exec(program, os.Args, os.Environ()) // if this fails, carry on as we are
	}
}

func resourceLimit(resource int) uint64 {
	var limit unix.Rlimit
	if unix.Getrlimit(resource, &limit) != nil {
		return Unlimited
	}
	return limit.Cur
}

// linuxRoom reads /proc and /sys under root, given the limits of ulimit -v and ulimit -d.
func linuxRoom(root fs.FS, addresses, data uint64) Room {
	read := func(name string) string {
		text, _ := fs.ReadFile(root, name) // a missing file sets no limit
		return string(text)
	}
	room := Room{groupLimit(read), Unlimited}
	system := read("proc/meminfo")
	if available := kibibytes(system, "MemAvailable:"); available > 0 {
		room.Resident = min(room.Resident, available+kibibytes(system, "SwapFree:"))
	}
	for key, limit := range map[string]uint64{"VmSize:": addresses, "VmData:": data} {
		if limit < Unlimited {
			room.Addresses = min(room.Addresses, max(0, int64(limit)-kibibytes(read("proc/self/status"), key)))
		}
	}
	return room
}

// kibibytes returns in bytes the value on a line such as "VmSize: 12 kB", or 0.
func kibibytes(text, key string) int64 {
	_, rest, _ := strings.Cut(text, key)
	number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	value, _ := strconv.ParseInt(number, 10, 64)
	return value << 10
}

// groupLimit returns the least limit of the process's control group and of those above it.
func groupLimit(read func(string) string) int64 {
	least := int64(Unlimited)
	for line := range strings.Lines(read("proc/self/cgroup")) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if strings.Contains(controllers, "memory") { // version 1
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for group = path.Join("/", group); ; group = path.Dir(group) {
			if limit, err := strconv.ParseInt(strings.TrimSpace(read(path.Join(mount, group, file))), 10, 64); err == nil {
				least = min(least, limit)
			}
			if group == "/" {
				break
			}
		}
	}
	return least
}
