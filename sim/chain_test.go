package sim

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ergodic/ergodic/ctmc"
)

func TestAWalkAllocatesNothingPerStep(t *testing.T) {
	if testing.CoverMode() != "" {
		t.Skip("counters change what is inlined")
	}
	run := Walk(ctmc.Chain{Variables: []string{"on"}, Start: ctmc.State{0}, Transitions: func(s ctmc.State, out *ctmc.Moves) {
		out.Add(1, 1-s[0])
	}}).Start(Streams{})
	assert.Less(t, testing.AllocsPerRun(3, func() { assert.NoError(t, run.Advance(1000, new(Tally))) }), 10.0)
}
