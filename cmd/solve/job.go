package main

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/machine"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// A job is one run of a command on a file.
type job struct {
	options
	path     string
	terminal *terminal
	warnings []string
	memory   budget
	writing  atomic.Pointer[string] // the latest output file
}

// asJob runs work on the file named first, within the limits and with a progress line.
func (o *options) asJob(work func(context.Context, *job) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		machine.SpareAddresses()
		j := &job{options: *o, path: args[0], terminal: newTerminal()}
		defer j.terminal.close()
		if err := j.checkOutputs(); err != nil {
			return err
		}
		if j.settings.Threads > 0 {
			j.settings.Threads = min(j.settings.Threads, runtime.GOMAXPROCS(0))
			runtime.GOMAXPROCS(j.settings.Threads) // holds the garbage collector to it too
		}
		room := machine.Memory()
		collectPromptly(room)
		j.memory = newBudget(j.settings.MaxMemory, room)
		j.memory.holdCollector()
		j.settings.MaxMemory, j.settings.Progress = j.memory.plan, j.terminal.progress
		if err := j.supervise(command.Context(), work); err != nil {
			return jobError{err, j.memory}
		}
		return nil
	}
}

// supervise runs work until it ends, is interrupted, or runs out of time or memory.
func (j *job) supervise(ctx context.Context, work func(context.Context, *job) error) error {
	if j.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, j.timeout)
		defer cancel()
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go j.memory.watch(ctx, stop)
	err := await(ctx, func() error { return work(ctx, j) })
	if path := j.writing.Load(); path != nil && err != nil {
		textfile.Abandon(*path)
	}
	if ctx.Err() == nil || !errors.Is(err, ctx.Err()) && !errors.Is(err, context.Cause(ctx)) {
		return err
	}
	if limit, ok := errors.AsType[*ergodic.LimitError](context.Cause(ctx)); ok {
		return &ergodic.LimitError{Limit: limit.Limit, Allowed: limit.Allowed, Reached: "it ran out while " + j.terminal.reached()}
	}
	return stopError{ctx.Err(), j.terminal.reached()}
}

// await runs work and turns its panic into an error. Once ctx has ended, work has
// a moment to save what it can, but no more: it may be stuck reading a pipe.
func await(ctx context.Context, work func() error) error {
	done := make(chan error, 1)
	go func() {
		defer func() {
			if value := recover(); value != nil {
				done <- parallel.Caught(value)
			}
		}()
		done <- work()
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	grace := 600 * time.Millisecond
	if errors.As(context.Cause(ctx), new(*ergodic.LimitError)) {
		grace = 10 * time.Millisecond // the heap may still be growing
	}
	select {
	case err := <-done:
		return err
	case <-time.After(grace):
		return ctx.Err()
	}
}
