package machine

import (
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
)

func TestRoomIsTheLeastLimit(t *testing.T) {
	root := fstest.MapFS{}
	put := func(name, text string) { root[name] = &fstest.MapFile{Data: []byte(text)} }
	resident := func() int64 { return linuxRoom(root, Unlimited, Unlimited).Resident }
	assert.Equal(t, Room{Unlimited, Unlimited}, linuxRoom(root, 1<<64-1, 1<<64-1))

	put("proc/meminfo", "MemTotal:  9000 kB\nMemAvailable:   4000 kB\nSwapFree:  96 kB\n")
	assert.EqualValues(t, 4<<20, resident())

	put("proc/self/cgroup", "4:memory:/job\n1:cpu:/\n0::/user/job\n")
	put("sys/fs/cgroup/user/job/memory.max", "max\n")
	put("sys/fs/cgroup/user/memory.max", "3000000\n")
	assert.EqualValues(t, 3_000_000, resident())
	put("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "2000000\n")
	assert.EqualValues(t, 2_000_000, resident())

	put("sys/fs/cgroup/user/job/memory.high", "1900000\n")
	assert.EqualValues(t, 1_900_000, resident())
	put("sys/fs/cgroup/user/memory.current", "2500000\n")
	assert.EqualValues(t, 500_000, resident())
	put("sys/fs/cgroup/user/memory.stat", "anon 1500000\nfile 1000000\nshmem 300000\ninactive_file 600000\nactive_file 100000\n")
	assert.EqualValues(t, 1_200_000, resident())
	put("sys/fs/cgroup/memory/job/memory.usage_in_bytes", "1500000\n")
	put("sys/fs/cgroup/memory/job/memory.stat", "inactive_file 1\ntotal_inactive_file 400000\n")
	assert.EqualValues(t, 900_000, resident())

	put("proc/self/status", "VmSize:\t  1024 kB\nVmData:\t 1 kB\n")
	assert.EqualValues(t, 2<<20, linuxRoom(root, 3<<20, Unlimited).Addresses)
	assert.EqualValues(t, 1024, linuxRoom(root, 3<<20, 2048).Addresses)
}
