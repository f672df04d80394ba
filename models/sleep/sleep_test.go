package sleep

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/internal/modeltest"
	"github.com/ergodic/ergodic/study"
)

func pointerTo[T any](x T) *T { return &x }

func meansOf(t *testing.T, m Model) func(name string) float64 {
	t.Helper()
	result, err := m.Solve(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	return func(name string) float64 { return modeltest.Value(t, result, name) }
}

func branches(chance, first, second float64) dist.Law {
	law, _ := dist.Hyperexponential([]float64{chance, 1 - chance}, []float64{first, second})
	return law
}

func measured(values ...float64) dist.Law {
	law, _ := dist.NewEmpirical(values)
	return law
}

// suspending has the parameters of Lassila and Aalto, for sizes of mean 1.
func suspending(load float64, service dist.Law, discipline Discipline) Model {
	return Model{
		ArrivalRate: load / 2, Batch: &Batch{Type: "geometric", Mean: 2}, Service: service, Discipline: discipline,
		IdleTimer: dist.Fixed(0), SleepStates: map[string]State{"suspend": {15, dist.Fixed(10)}},
		Power: &Power{Busy: 200, Idle: 120}, Cost: &Cost{Energy: pointerTo(0.75)},
	}
}

func TestThresholdAboveOneCanBeBestForERP(t *testing.T) {
	m := suspending(1, branches(56.0/57, 2, 1.0/29), FIFO)
	m.Batch, m.SleepStates = nil, map[string]State{"suspend": {15, dist.Fixed(1)}}
	of := meansOf(t, m)
	assert.InDelta(t, 2328.611, of("erp"), 5e-4)
	assert.InEpsilon(t, 2230.2, of("best_erp"), 1e-12)
	assert.Equal(t, 2.0, of("best_erp_threshold"))
	m.IdleTimer = nil
	assert.InEpsilon(t, 2560, meansOf(t, m)("erp"), 1e-12)
}

func TestGeneralCostCanPreferATimer(t *testing.T) {
	for timer, want := range map[dist.Law]float64{nil: 1.897543, dist.Fixed(0): 2.083688, dist.Exponential(20.7): 1.776215} {
		m := Model{
			ArrivalRate: 0.1, Service: dist.Exponential(1), IdleTimer: timer, Power: &Power{Busy: 1, Idle: 0.6},
			SleepStates: map[string]State{"off": {0, dist.Fixed(1)}}, Cost: &Cost{Terms: []Term{{1, 1, 0}, {3, 0, 3}}},
		}
		assert.InDelta(t, want, meansOf(t, m)("cost"), 5e-7)
	}
}

// The values come from the same formulas, evaluated separately in 25 digits.
func TestBatchesOfLomaxSizes(t *testing.T) {
	for discipline, want := range map[Discipline][3]float64{
		LAS: {8.39375274576618, 4.77749025510625, 18.6711245060597},
		PS:  {8.70231571825401, 5.25566178421525, 18.1684817044411},
	} {
		m := suspending(0.5, dist.Lomax{Shape: 2.5, Scale: 1.5}, discipline)
		m.Sizes = []float64{0.25, 3}
		of := meansOf(t, m)
		got := []float64{of("mean_response_time"), of("response_time_at_0.25"), of("response_time_at_3")}
		assert.InEpsilonSlice(t, want[:], got, map[Discipline]float64{LAS: 1e-11, PS: 1e-7}[discipline])
		assert.InEpsilon(t, 1215.0/7, of("mean_power"), 1e-13)
	}
}

func TestSleepStopsPayingNearTheLoadPrinted(t *testing.T) {
	for service, load := range map[dist.Law]float64{dist.Exponential(1): 0.2137, branches(8.0/9, 2, 0.2): 0.2176, dist.Lomax{Shape: 2.5, Scale: 1.5}: 0.2164} {
		for _, step := range []float64{-1e-4, 1e-4} {
			m := suspending(load+step, service, LAS)
			m.Cost = nil
			sleeping := meansOf(t, m)("erws")
			m.IdleTimer = nil
			assert.Equal(t, step < 0, sleeping < meansOf(t, m)("erws"))
		}
	}
}

func randomModel(random *rand.Rand) Model {
	time := func(mean float64) dist.Law {
		return []dist.Law{dist.Exponential(mean), dist.Erlang(2, mean), branches(0.75, 1.5/mean, 0.5/mean), dist.Fixed(0)}[random.IntN(4)]
	}
	m := Model{
		Service: dist.Exponential(1), Discipline: []Discipline{FIFO, FIFO, LCFS, PS, LAS}[random.IntN(5)],
		Batch:     []*Batch{nil, {Type: "geometric", Mean: 2}, {Type: "table", Probabilities: []float64{0.5, 0, 0.5}}}[random.IntN(3)],
		IdleTimer: time(3), TimerMode: []TimerMode{Reset, Remembered}[random.IntN(2)],
		ArrivalRate: 0.02 + 0.35*random.Float64(), Power: &Power{200, 120, pointerTo(250 * random.Float64())},
		SleepStates: map[string]State{"off": {0, time(8)}, "suspend": {150 * random.Float64(), time(1)}},
		Policy:      []Choice{{"off", pointerTo(1 + random.IntN(4)), pointerTo(0.3)}, {"suspend", pointerTo(1 + random.IntN(2)), pointerTo(0.7)}},
	}
	if service := time(1); m.Discipline == FIFO && service.Moment(1) > 0 {
		m.Service = service
	}
	return m
}

func TestFormulasAgreeWithTheChain(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 1))
	for range testsize.Draws(14) {
		m := randomModel(random)
		comparison, err := study.Check(t.Context(), m, ergodic.Settings{MaxEvents: 1e6})
		require.NoError(t, err)
		require.Empty(t, comparison.Skipped, "%+v", m)
		require.Empty(t, comparison.Disagreements, "%+v", m)
		require.GreaterOrEqual(t, comparison.Compared, 27+3*6) // simulation may leave a few measures out
	}
}

func TestNoPolicyBeatsTheBest(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 2))
	for range testsize.Draws(40) {
		m := randomModel(random)
		m.Discipline, m.Cost = []Discipline{FIFO, LCFS}[random.IntN(2)], &Cost{Energy: pointerTo(math.Exp(3 * random.NormFloat64()))}
		m.Service = dist.GammaWith(1, 8*random.Float64()+0.1)
		given := meansOf(t, m)
		m.IdleTimer = nil
		least := map[string]float64{"erws": meansOf(t, m)("erws"), "erp": meansOf(t, m)("erp")}
		m.IdleTimer = dist.Fixed(0)
		for state := range m.SleepStates {
			for k := 1; k <= 20+2*int(max(given("best_erws_threshold"), given("best_erp_threshold"))); k++ {
				m.Policy = []Choice{{State: state, Threshold: &k}}
				of := meansOf(t, m)
				least["erws"], least["erp"] = min(least["erws"], of("erws")), min(least["erp"], of("erp"))
			}
		}
		for name, want := range least {
			assert.InEpsilon(t, want, given("best_"+name), 1e-13)
			assert.LessOrEqual(t, want, given(name))
		}
	}
}

func TestUnitsAndLightLoadsCostNoDigits(t *testing.T) {
	for _, discipline := range []Discipline{FIFO, LCFS, PS, LAS} {
		at := func(load, unit float64) float64 {
			m := suspending(load/unit, dist.Erlang(2, unit), discipline)
			m.IdleTimer, m.SleepStates = dist.Fixed(unit), map[string]State{"off": {0, dist.Fixed(3 * unit)}}
			return meansOf(t, m)("mean_response_time") / unit
		}
		for _, load := range []float64{1e-9, 0.8} {
			assert.InEpsilonSlice(t, []float64{at(load, 1), at(load, 1)}, []float64{at(load, 1e-9), at(load, 1e9)}, 1e-9)
		}
	}
}

// Schrage's mean over the density is a second route to the one integrated by parts.
func TestLASWithoutASecondMoment(t *testing.T) {
	m := suspending(0.9, dist.Lomax{Shape: 1.5, Scale: 0.5}, LAS)
	s, err := m.station()
	require.NoError(t, err)
	c := s.cycle(s.IdleTimer, s.options)
	want, _ := dist.Expect(m.Service, func(x float64) float64 { return s.given(s.lasAt(x), c).Value }, nil, 1e-11)
	assert.InEpsilon(t, want, meansOf(t, m)("mean_response_time"), 1e-10)
}

func TestInfiniteMeansLeaveThePower(t *testing.T) {
	heavy := dist.Lomax{Shape: 1.5, Scale: 0.5}
	slow := suspending(0.5, dist.Exponential(1), PS)
	slow.SleepStates = map[string]State{"off": {0, heavy}}
	for _, m := range []Model{suspending(0.5, heavy, FIFO), slow} {
		_, err := m.Solve(t.Context(), ergodic.Settings{})
		var partial *ergodic.PartialError
		require.ErrorAs(t, err, &partial)
		require.ErrorAs(t, err, new(*ergodic.UndefinedError))
		assert.ErrorContains(t, err, "second moment")
		assert.Equal(t, "mean_power", partial.Result.Measures[0].Name)
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	for want, change := range map[string]func(*Model){
		"unstable":               func(m *Model) { m.ArrivalRate = 0.5 },
		"service":                func(m *Model) { m.Service = nil },
		"mean above 0":           func(m *Model) { m.Service = dist.Fixed(0) },
		"discipline":             func(m *Model) { m.Discipline = "srpt" },
		"batch.mean":             func(m *Model) { m.Batch.Mean = 0.5 },
		"batch.probabilities":    func(m *Model) { m.Batch = &Batch{Type: "table"} },
		"idle_timer":             func(m *Model) { m.SleepStates = nil },
		"policy[0].state":        func(m *Model) { m.Policy = []Choice{{State: "nap"}} },
		"policy[0].threshold":    func(m *Model) { m.Policy = []Choice{{State: "suspend", Threshold: pointerTo(0)}} },
		"sum to 1":               func(m *Model) { m.Policy = []Choice{{State: "suspend"}, {State: "suspend"}} },
		"sleep_states.off.setup": func(m *Model) { m.SleepStates = map[string]State{"off": {0, dist.Fixed(-1)}} },
		"sizes[0]":               func(m *Model) { m.Sizes = []float64{math.NaN()} },
		"percentiles[0]":         func(m *Model) { m.Percentiles = []float64{100} },
	} {
		m := suspending(0.5, dist.Exponential(1), LAS)
		change(&m)
		_, err := m.Solve(t.Context(), ergodic.Settings{})
		assert.ErrorContains(t, err, want)
	}
	_, err := suspending(0.5, dist.Exponential(1), LAS).Solve(t.Context(), ergodic.Settings{Method: ergodic.QBD})
	assert.ErrorContains(t, err, "setup of suspend is not phase-type")
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	for _, service := range []dist.Law{dist.Fixed(1), dist.Erlang(2, 1)} {
		_, err = suspending(0.5, service, PS).Solve(stopped, ergodic.Settings{})
		assert.ErrorIs(t, err, context.Canceled)
	}
}

func ExampleModel() {
	m := Model{
		ArrivalRate: 0.5, Service: dist.Fixed(1.2), Discipline: PS,
		IdleTimer: dist.Fixed(0), SleepStates: map[string]State{"off": {Setup: dist.Fixed(2)}},
	}
	result, err := m.Solve(context.Background(), ergodic.Settings{})
	if err != nil {
		panic(err)
	}
	response, _ := result.Measure("mean_response_time")
	fmt.Printf("%.4f\n", response.Value)
	// Output: 5.4000
}

func TestChainAndTransformGiveOneLawOfJobs(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 4))
	for range 8 {
		m := randomModel(random)
		laws := map[ergodic.Method][]float64{}
		for _, method := range []ergodic.Method{ergodic.Formula, ergodic.QBD} {
			for _, probability := range modeltest.Solve(t, m, ergodic.Settings{Method: method, Law: true}).Law.All {
				laws[method] = append(laws[method], probability)
			}
		}
		assert.InDeltaSlice(t, laws[ergodic.QBD][:10], laws[ergodic.Formula][:10], 1e-11)
	}
}
