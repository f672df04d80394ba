package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// A thread looks for news this many times, some 50 µs, before it sleeps: waking
// it would take longer than a short round.
const spins, spinsBetweenYields = 1 << 15, 1 << 12

// A Crew works through the same parts in round after round. Each thread begins with its
// own parts, which stay in its cache, and then takes those that others have not begun.
type Crew struct {
	parts  int
	shares []share
	work   func(part int) // of this round
	round  atomic.Int64   // negative once dismissed
	_      [64]byte       // keeps the threads that watch round off the line of done
	done   atomic.Int64   // parts, in all rounds
	fault  atomic.Pointer[Panic]

	sleepers atomic.Int32
	mutex    sync.Mutex
	news     sync.Cond
}

type share struct {
	first, size int64
	taken       atomic.Int64 // in all rounds
	_           [40]byte     // a cache line each
}

// NewCrew starts all but one of the threads; the caller of Run is that one.
func NewCrew(threads, parts int) *Crew {
	threads = max(1, min(threads, parts))
	c := &Crew{parts: parts, shares: make([]share, threads)}
	c.news.L = &c.mutex
	for i := range c.shares {
		first := parts * i / threads
		c.shares[i].first, c.shares[i].size = int64(first), int64(parts*(i+1)/threads-first)
	}
	for i := 1; i < threads; i++ {
		go c.serve(i)
	}
	return c
}

// Dismiss ends the threads.
func (c *Crew) Dismiss() {
	c.round.Store(-1)
	c.announce()
}

// Run does the work on every part, and then raises any panic of it as a [*Panic].
func (c *Crew) Run(work func(part int)) {
	if len(c.shares) == 1 {
		for part := range c.parts {
			work(part)
		}
		return
	}
	c.work = work
	round := c.round.Add(1)
	c.announce()
	c.help(0, round)
	c.await(func() bool { return c.done.Load() == round*int64(c.parts) })
	if fault := c.fault.Load(); fault != nil {
		panic(fault)
	}
}

func (c *Crew) serve(self int) {
	for seen := int64(0); seen >= 0; c.help(self, seen) {
		c.await(func() bool { return c.round.Load() != seen })
		seen = c.round.Load()
	}
}

func (c *Crew) help(self int, round int64) {
	count := int64(0)
	for i := range c.shares {
		s := &c.shares[(self+i)%len(c.shares)]
		for next := s.taken.Load(); next < round*s.size; next = s.taken.Load() {
			if s.taken.CompareAndSwap(next, next+1) {
				c.do(int(s.first + next%s.size))
				count++
			}
		}
	}
	if count > 0 && c.done.Add(count) == round*int64(c.parts) {
		c.announce()
	}
}

func (c *Crew) do(part int) {
	defer func() {
		if value := recover(); value != nil {
			c.fault.CompareAndSwap(nil, Caught(value))
		}
	}()
	c.work(part)
}

func (c *Crew) await(ready func() bool) {
	for spin := 1; spin < spins; spin++ {
		if ready() {
			return
		}
		if spin%spinsBetweenYields == 0 {
			runtime.Gosched()
		}
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for c.sleepers.Add(1); !ready(); {
		c.news.Wait()
	}
	c.sleepers.Add(-1)
}

func (c *Crew) announce() {
	if c.sleepers.Load() > 0 {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		c.news.Broadcast()
	}
}
