package machine

import (
	"context"
	"errors"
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
	if limit, ok := errors.AsType[*ergodic.LimitError](context.Cause(ctx)); ok {
		return &ergodic.LimitError{Limit: limit.Limit, Allowed: limit.Allowed, Reached: "it ran out while " + reached()}
	}
	return StopError{ctx.Err(), reached()}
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
