package manual_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/genfunc"
)

func Example_paths() {
	ctx := context.Background()
	arrivals := ctmc.Chain{
		Variables: []string{"jobs"}, Start: ctmc.State{0}, Infinite: true,
		Transitions: func(s ctmc.State, out *ctmc.Moves) { out.Add(1, s[0]+1) },
	}
	answers, err := ctmc.Paths{Chain: arrivals}.Solve(ctx, []ctmc.PathQuery{
		{Name: "overflow", Question: ctmc.Until, Target: func(s ctmc.State) bool { return s[0] > 2 }, To: 1},
	}, ergodic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.8f\n", answers[0].Value) // 1 - 2.5/e
	// Output: 0.08030140
}

func Example_unequalServers() {
	ctx := context.Background()
	fastest := []float64{0, 4, 6, 7} // the capacity of the n fastest servers
	solution, err := genfunc.Queues{
		ArrivalRate: 3, ForegroundRate: 1, BackgroundRate: 0.5, BackgroundProbability: 0.25,
		Capacity: 7, Boundary: 3,
		Share: func(i, j int) (foreground, background float64) {
			return fastest[min(i, 3)], fastest[min(i+j, 3)] - fastest[min(i, 3)]
		},
	}.Solve(ctx, ergodic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.9f %.9f\n", solution.Foreground.Value, solution.Background.Value)
	// Output: 1.061688312 1.099554302
}
