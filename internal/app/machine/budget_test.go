package machine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestBudgetFitsTheMachine(t *testing.T) {
	const gib = 1 << 30
	free := Room{Resident: Unlimited, Addresses: Unlimited}
	assert.Equal(t, Budget{8 * gib, 10*gib + gib/4, false}, newBudget(0, free))
	assert.EqualValues(t, 64*gib, newBudget(64*gib, free).plan)
	for _, room := range []Room{{Resident: gib, Addresses: Unlimited}, {Resident: 99 * gib, Addresses: gib}} {
		for _, asked := range []int64{0, 1 << 62} {
			b := newBudget(asked, room)
			assert.True(t, b.byMachine && gib/4 < b.plan && b.plan < b.ceiling && b.ceiling < gib, "%+v", b)
		}
	}
}
