package machine

import (
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"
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
	room := Room{groupRoom(read), Unlimited}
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

// A controller is the layout of one version of the control groups' memory files.
type controller struct {
	mount  string
	limits []string
	use    string
	cache  []string // the lines of memory.stat that count what the kernel can take back
}

var (
	version1 = controller{"sys/fs/cgroup/memory", []string{"memory.limit_in_bytes"}, "memory.usage_in_bytes", []string{"total_active_file", "total_inactive_file"}}
	// Above memory.high a process is not killed, but slowed almost to a halt.
	version2 = controller{"sys/fs/cgroup", []string{"memory.max", "memory.high"}, "memory.current", []string{"active_file", "inactive_file", "slab_reclaimable"}}
)

// groupRoom returns the least room in the process's control group and in those above it.
func groupRoom(read func(string) string) int64 {
	least := int64(Unlimited)
	for line := range strings.Lines(read("proc/self/cgroup")) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		c := version2
		if strings.Contains(controllers, "memory") {
			c = version1
		} else if controllers != "" {
			continue
		}
		for group = path.Join("/", group); ; group = path.Dir(group) {
			least = min(least, c.room(func(file string) string { return strings.TrimSpace(read(path.Join(c.mount, group, file))) }))
			if group == "/" {
				break
			}
		}
	}
	return least
}

// room returns what one group's limits leave, given its files.
func (c controller) room(read func(file string) string) int64 {
	limit := int64(Unlimited)
	for _, file := range c.limits {
		if value, err := strconv.ParseInt(read(file), 10, 64); err == nil {
			limit = min(limit, value)
		}
	}
	if limit == Unlimited {
		return limit
	}
	used, _ := strconv.ParseInt(read(c.use), 10, 64)
	for line := range strings.Lines(read("memory.stat")) {
		if key, text, _ := strings.Cut(strings.TrimSpace(line), " "); slices.Contains(c.cache, key) {
			cached, _ := strconv.ParseInt(text, 10, 64)
			used -= cached
		}
	}
	const leastShare = 32 // a group that looks full can still swap, so small models are let through
	return max(limit-max(used, 0), limit/leastShare)
}
