package ctmc_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
)

// Two queues in tandem, with no limit on either.
func ExampleChain() {
	chain := ctmc.Chain{
		Variables: []string{"first", "second"},
		Start:     ctmc.State{0, 0},
		Infinite:  true,
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			out.Add(1, s[0]+1, s[1])
			if s[0] > 0 {
				out.Add(2, s[0]-1, s[1]+1)
			}
			if s[1] > 0 {
				out.Add(1.25, s[0], s[1]-1)
			}
		},
		Rewards: []ctmc.Reward{{Name: "jobs", Of: func(s ctmc.State) float64 { return float64(s[0] + s[1]) }}},
	}
	result, err := chain.Solve(context.Background(), ergodic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	jobs, _ := result.Measure("jobs")
	fmt.Printf("%.8f\n", jobs.Value)
	// Output: 5.00000000
}

func ExampleFromMatrix() {
	generator, err := ctmc.FromMatrix(mat.NewDense(3, 3, []float64{
		-1, 1, 0,
		0, -2, 2,
		4, 0, -4,
	}))
	if err != nil {
		log.Fatal(err)
	}
	law, err := ctmc.Finite{Generator: generator}.Stationary(context.Background(), ergodic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", law.Probabilities)
	// Output: [0.5714 0.2857 0.1429]
}

// A Lyapunov function turns the error of an infinite chain into a proved bound.
func ExampleLyapunov() {
	chain := ctmc.Chain{
		Variables: []string{"jobs"}, Start: ctmc.State{0}, Infinite: true,
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			out.Add(1, s[0]+1)
			out.Add(float64(2*min(s[0], 1)), s[0]-1)
		},
		Rewards: []ctmc.Reward{{Name: "mean_jobs", Of: func(s ctmc.State) float64 { return float64(s[0]) }}},
	}
	chain.Lyapunov = &ctmc.Lyapunov{
		V:      func(s ctmc.State) float64 { return float64(s[0] * s[0]) },
		Region: func(s ctmc.State) bool { return s[0] < 3 },
	}
	result, err := chain.Solve(context.Background(), ergodic.Settings{Certify: true})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.8f, %s, %s\n", result.Measures[0].Value, result.Measures[0].Kind, result.Stability)
	// Output: 1.00000000, bound, proved
}
