// Package parallel runs work on several goroutines without letting a panic on
// one of them end the program: the caller can recover from it.
package parallel

import (
	"fmt"
	"runtime/debug"
	"sync"
)

// A Panic is a recovered value, with the stack on which it was first raised.
type Panic struct {
	Value any
	Stack []byte
}

func (p *Panic) Error() string { return fmt.Sprint(p.Value) }

// Caught wraps what recover returned. It must be called before the stack unwinds.
func Caught(value any) *Panic {
	if p, ok := value.(*Panic); ok {
		return p
	}
	return &Panic{value, debug.Stack()}
}

// A Group is a [sync.WaitGroup] whose Wait raises the first panic of its goroutines.
type Group struct {
	mutex   sync.Mutex
	ended   sync.Cond
	running int
	fault   *Panic
}

// Go runs work on a new goroutine.
func (g *Group) Go(work func()) {
	g.mutex.Lock()
	g.running++
	g.mutex.Unlock()
	go func() {
		defer g.finish()
		work()
	}()
}

func (g *Group) finish() {
	value := recover()
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if value != nil && g.fault == nil {
		g.fault = Caught(value)
	}
	if g.running--; g.running == 0 || g.fault != nil {
		g.ended.Broadcast()
	}
}

// Wait returns when all the work has. If some panics, Wait does so at once with
// a [*Panic], since the rest may be waiting for it.
func (g *Group) Wait() {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.ended.L = &g.mutex
	for g.running > 0 && g.fault == nil {
		g.ended.Wait()
	}
	if g.fault != nil {
		panic(g.fault)
	}
}
