package property

import (
	"context"
	"iter"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// Some queries keep several numbers for each state. As many are solved together as fit in a
// quarter of the memory, and in mostSeriesBytes, which is about where the gain ends.
const bytesOfAState, mostSeriesBytes = 80, 512 << 20

// AnswerEach is [Answer] for each member of a [Series]. They are solved together, so
// that one pass through time serves them all, and their results tell of that one route.
func AnswerEach(ctx context.Context, route Route, members [][]Property, settings ergodic.Settings) iter.Seq2[*ergodic.Result, error] {
	return func(yield func(*ergodic.Result, error) bool) {
		for batch := range slices.Chunk(members, batchSize(route, members, settings)) {
			r, tasks := newRun(route, settings), make([][]*task, len(batch))
			for i, properties := range batch {
				tasks[i] = r.tasksOf(properties)
			}
			err := ctx.Err()
			if err == nil {
				err = r.answerAll(ctx, slices.Concat(tasks...))
			}
			for _, own := range tasks {
				if !yield(r.outcome(ctx, own, err)) {
					return
				}
			}
		}
	}
}

func batchSize(route Route, members [][]Property, settings ergodic.Settings) int {
	vectors := 0
	for _, properties := range members {
		own := 0
		for _, p := range properties {
			switch {
			case p.err != nil:
			case p.term.contains((*term).nests): // it shares nothing
				return 1
			case len(route.initialStates()) > 1 || p.term.contains((*term).needsVector):
				own += p.term.size
			}
		}
		vectors = max(vectors, own)
	}
	if vectors == 0 {
		return len(members)
	}
	room := min(settings.MaxMemory/4, mostSeriesBytes) / bytesOfAState / int64(vectors) / int64(max(route.size(), 1))
	return int(max(room, 1))
}

// needsVector reports whether a term keeps values in every state for each member of a series.
func (t *term) needsVector() bool {
	q := t.query
	return t.op == syntax.Filter || t.state != nil && t.state.Op != syntax.Literal || q != nil && q.from > 0 && q.from < q.to && !math.IsInf(q.to, 0)
}
