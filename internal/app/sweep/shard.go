package sweep

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/internal/base/param"
)

// A shard is every count-th point of a sweep, so that neighbours, which cost about
// the same, go to different shards. The zero value is a whole sweep.
type shard struct{ offset, count int }

func (s shard) stride() int          { return max(s.count, 1) }
func (s shard) holds(index int) bool { return index%s.stride() == s.offset }
func (s shard) place(index int) int  { return index / s.stride() }
func (s shard) size(points int) int  { return (points - s.offset + s.stride() - 1) / s.stride() }
func (s shard) String() string       { return fmt.Sprintf("%d/%d", s.offset+1, s.stride()) }

func parseShard(text string) (shard, bool) {
	top, bottom, _ := strings.Cut(text, "/")
	number, numberErr := strconv.ParseInt(top, 10, 32)
	count, countErr := strconv.ParseInt(bottom, 10, 32)
	return shard{int(number) - 1, int(count)}, numberErr == nil && countErr == nil && 1 <= number && number <= count
}

// chooseShard goes by the flag, or else by the task's place in a Slurm job array.
func chooseShard(flag string, getenv func(string) string) (shard, error) {
	switch s, ok := parseShard(flag); {
	case ok:
		return s, nil
	case flag == "none", flag == "" && getenv("SLURM_ARRAY_TASK_ID") == "":
		return shard{}, nil
	case flag != "":
		return shard{}, param.Invalid("", "--shard: expected I/N with I from 1 to N, such as 2/4, but got %q", flag)
	}
	numbers := true
	read := func(name, otherwise string) int {
		value, err := strconv.ParseInt(cmp.Or(getenv("SLURM_ARRAY_TASK_"+name), otherwise), 10, 32)
		numbers = numbers && err == nil
		return int(value)
	}
	id, first, last, step, count := read("ID", ""), read("MIN", ""), read("MAX", ""), read("STEP", "1"), read("COUNT", "")
	if !numbers || step < 1 || last-first != (count-1)*step || id < first || id > last || (id-first)%step != 0 {
		return shard{}, param.Invalid("", "the SLURM_ARRAY_TASK variables do not describe an evenly spaced job array; give --shard I/N, or --shard none")
	}
	return shard{(id - first) / step, count}, nil
}
