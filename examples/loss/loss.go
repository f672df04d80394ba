// Package loss solves Erlang's loss system, in which a job that finds every server
// busy is turned away. It shows all that a built-in model needs.
package loss

import (
	"cmp"
	"context"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/param"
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
func (Model) Methods() []ergodic.Method {
	return []ergodic.Method{ergodic.Direct, ergodic.Iterative, ergodic.Simulate}
}

// Solve returns the measures, and the law if it is asked for.
func (m Model) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	err := cmp.Or(param.Positive("arrival_rate", m.ArrivalRate),
		param.Positive("servers", float64(m.Servers)), param.Positive("service_rate", m.ServiceRate))
	if err != nil {
		return nil, err
	}
	if settings.Method == ergodic.Simulate {
		return sim.Walk(m.chain()).Solve(ctx, settings)
	}
	if settings, err = settings.Resolve(m.Methods()); err != nil {
		return nil, err
	}
	return m.chain().Solve(ctx, settings)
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
