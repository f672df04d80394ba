package parallel

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWaitIncludesWorkThatWorkStarts(t *testing.T) {
	var group Group
	var count atomic.Int64
	for range 100 {
		group.Go(func() { group.Go(func() { count.Add(1) }) })
	}
	group.Wait()
	assert.EqualValues(t, 100, count.Load())
}

func explode() { panic("bang") }

func TestPanicReachesTheCallerPastBlockedWork(t *testing.T) {
	blocked := make(chan struct{})
	defer close(blocked)
	defer func() {
		p, ok := recover().(*Panic)
		require.True(t, ok)
		assert.Equal(t, "bang", p.Value)
		assert.Contains(t, string(p.Stack), "parallel.explode")
	}()
	var outer, inner Group
	outer.Go(func() { <-blocked })
	outer.Go(func() {
		inner.Go(explode)
		inner.Wait()
	})
	outer.Wait()
}
