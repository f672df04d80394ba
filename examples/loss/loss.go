// Package loss solves Erlang's loss system, in which a job that finds every server
// busy is turned away. It shows all that a built-in model needs.
package loss

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/sim"
)

// Template is a model file to start from.
const Template = `model: loss
# Servers with no waiting room.
arrival_rate: 2
servers: 3
service_rate: 1   # of one server. Default 1
`

// A Model is the system's parameters. Its measures are mean_jobs and loss_probability.
type Model struct {
	ArrivalRate float64 `key:"arrival_rate" doc:"jobs arriving per unit of time"`
	Servers     int     `key:"servers" doc:"number of servers"`
	ServiceRate float64 `key:"service_rate" default:"1" doc:"service rate of one server"`
}

// Methods lists the routes to the answer.
func (m Model) Methods() []ergodic.Method { return m.routes().Methods() }

// Solve returns the measures, and the law if it is asked for.
func (m Model) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	err := cmp.Or(positive("arrival_rate", m.ArrivalRate), positive("servers", float64(m.Servers)), positive("service_rate", m.ServiceRate))
	if err != nil {
		return nil, err
	}
	return m.routes().Solve(ctx, settings)
}

func (m Model) routes() ergodic.Routes { return ergodic.RoutesOf(m.chain(), sim.Walk(m.chain())) }

func positive(key string, value float64) error {
	if value > 0 && value <= math.MaxFloat64 {
		return nil
	}
	return &ergodic.InputError{Key: key, Reason: fmt.Sprintf("must be above 0 and finite, not %g", value)}
}

func (m Model) chain() ctmc.Chain {
	return ctmc.Chain{
		Variables: []string{"jobs"},
		Start:     ctmc.State{0},
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			if s[0] < m.Servers {
				out.Add(m.ArrivalRate, s[0]+1)
			}
			out.Add(float64(s[0])*m.ServiceRate, s[0]-1)
		},
		Rewards: []ctmc.Reward{
			{Name: "mean_jobs", Of: func(s ctmc.State) float64 { return float64(s[0]) }},
			{Name: "loss_probability", Of: func(s ctmc.State) float64 {
				if s[0] == m.Servers {
					return 1
				}
				return 0
			}},
		},
	}
}
