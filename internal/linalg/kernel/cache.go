package kernel

import (
	"fmt"
	"os"
	"sync"
)

// secondCache is the bytes in one core's second-level cache, as Linux lists it. Elsewhere it
// is a size that few processors fall short of.
var secondCache = sync.OnceValue(func() int {
	const usual, least, most = 512, 256, 2048 // kilobytes; a larger cache is shared among cores
	size := usual
	if text, err := os.ReadFile("/sys/devices/system/cpu/cpu0/cache/index2/size"); err == nil {
		_, _ = fmt.Sscanf(string(text), "%dK", &size) // anything else leaves the usual size
	}
	return min(max(size, least), most) << 10
})

// blockWidth is the columns, in whole panels, of a block of B that fills half of that cache.
func (w *Worker) blockWidth(depth int) int {
	return max(secondCache()/2/(8*depth)/w.tileCols, 1) * w.tileCols
}
