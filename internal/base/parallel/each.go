package parallel

import "sync/atomic"

// Each calls work for each item below n, on at most so many threads. The thread is given
// by its number, for the sake of scratch space. The items are begun in order.
func Each(n, threads int, work func(thread, item int)) {
	if threads = min(threads, n); threads <= 1 {
		for item := range n {
			work(0, item)
		}
		return
	}
	var group Group
	var next atomic.Int64
	for thread := range threads {
		group.Go(func() {
			for item := int(next.Add(1)) - 1; item < n; item = int(next.Add(1)) - 1 {
				work(thread, item)
			}
		})
	}
	group.Wait()
}
