package machine

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/parallel"
)

// Supervise runs work until it ends, is interrupted, or runs out of memory or of
// time, unless timeout is 0. The error then tells what stage had been reached.
func (b Budget) Supervise(ctx context.Context, timeout time.Duration, reached func() string, work func(context.Context) error) error {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go b.watch(ctx, stop)
	err := await(ctx, work)
	if ctx.Err() == nil || !errors.Is(err, ctx.Err()) && !errors.Is(err, context.Cause(ctx)) {
		return err
	}
	var stopped error = StopError{ctx.Err(), reached()}
	if limit, ok := errors.AsType[*ergodic.LimitError](context.Cause(ctx)); ok {
		stopped = &ergodic.LimitError{Limit: limit.Limit, Allowed: limit.Allowed, Reached: "it ran out while " + reached()}
	}
	partial, ok := errors.AsType[*ergodic.PartialError](err)
	if !ok {
		return stopped
	}
	for i, failure := range partial.Failures { // each goes on naming its measure
		if name, cutShort := strings.CutSuffix(failure.Error(), ctx.Err().Error()); cutShort {
			partial.Failures[i] = fmt.Errorf("%s%w", name, stopped)
		}
	}
	return partial
}

// await runs work and turns its panic into an error. Once ctx has ended, work has
// a moment to save what it can, but no more: it may be stuck reading a pipe.
func await(ctx context.Context, work func(context.Context) error) error {
	done := make(chan error, 1)
	go func() {
		defer func() {
			if value := recover(); value != nil {
				done <- parallel.Caught(value)
			}
		}()
		done <- work(ctx)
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

// A StopError says how far the work had got when its context ended.
type StopError struct {
	cause   error
	Reached string
}

func (e StopError) Error() string {
	if errors.Is(e.cause, context.DeadlineExceeded) {
		return "out of time while " + e.Reached
	}
	return "interrupted while " + e.Reached
}

func (e StopError) Unwrap() error { return e.cause }
