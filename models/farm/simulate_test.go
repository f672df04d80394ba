package farm

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/internal/modeltest"
	"github.com/ergodic/ergodic/models/internal/oneserver"
	"github.com/ergodic/ergodic/sim"
)

var bySimulation = ergodic.Settings{Method: ergodic.Simulate}

// primaryAndSpare is the paper's farm of two servers.
func primaryAndSpare(load float64, discipline Discipline, policy Policy) Model {
	m := Model{ArrivalRate: 2 * load, Size: dist.Exponential(1), Discipline: discipline, Policy: policy, Servers: []Server{
		{Speed: 1, Power: 1, SwitchOff: Never}, {Speed: 1, Power: 1, SwitchOff: Instant, Setup: dist.Fixed(2)},
	}}
	if discipline == PS {
		m.Size = dist.Fixed(1)
	}
	return m
}

// assertCovers allows two half-widths, which is four standard errors.
func assertCovers(t *testing.T, result *ergodic.Result, name string, want, wantError float64) {
	t.Helper()
	got, ok := result.Measure(name)
	require.True(t, ok, name)
	assert.InDelta(t, want, got.Value, 2*math.Hypot(got.Error, wantError), name)
}

// plainQueue serves its jobs by looking at every one of them at every event.
type plainQueue struct {
	setup float64
	jobs  []float64
}

func (p *plainQueue) pass(kind oneserver.Discipline, time float64) (area, busy float64) {
	for len(p.jobs) > 0 && busy < time {
		served := map[oneserver.Discipline][]float64{oneserver.FIFO: p.jobs[:1], oneserver.LCFS: p.jobs[len(p.jobs)-1:], oneserver.PS: p.jobs}[kind]
		count := float64(len(p.jobs))
		step := min(time-busy, p.setup)
		if p.setup > 0 {
			p.setup -= step
		} else {
			step = min(time-busy, slices.Min(served)*float64(len(served)))
			for i := range served {
				served[i] -= step / float64(len(served))
			}
			p.jobs = slices.DeleteFunc(p.jobs, func(x float64) bool { return x < 1e-12 })
		}
		area, busy = area+count*step, busy+step
	}
	return area, busy
}

func TestWorkersFollowAPlainQueue(t *testing.T) {
	for _, kind := range []oneserver.Discipline{oneserver.FIFO, oneserver.LCFS, oneserver.PS} {
		random, w := rand.New(rand.NewPCG(3, uint64(kind))), simulatedServer{order: kind}
		var q Queue
		var plain plainQueue
		for range 3000 {
			if q.Jobs == 0 {
				q.Setup = float64(random.IntN(2)) * 4 * random.Float64()
				plain.setup = q.Setup
			}
			x, gap := 0.9*random.ExpFloat64(), random.ExpFloat64()
			w.admit(&q, x)
			plain.jobs = append(plain.jobs, x)
			area, busy := w.pass(&q, gap)
			wantArea, wantBusy := plain.pass(kind, gap)
			w.list(&q)
			got, want, work := slices.Clone(q.Remaining), slices.Clone(plain.jobs), 0.0
			if kind == oneserver.PS {
				slices.Sort(got)
				slices.Sort(want)
			}
			for _, x := range want {
				work += x
			}
			require.Len(t, want, q.Jobs)
			require.InDeltaSlice(t, append(want, wantArea, wantBusy, work, plain.setup), append(got, area, busy, q.Work, q.Setup), 1e-8)
		}
	}
}

func TestSimulationMeetsTheFormulas(t *testing.T) {
	for _, discipline := range []Discipline{FIFO, LCFS, PS} {
		m := primaryAndSpare(0.5, discipline, SITAE)
		m.Size, m.EnergyWeight = dist.WeibullWith(1, 1.5), 0.7
		m.Servers[0].Speed, m.Servers[1].Power, m.Servers[1].Setup = 1.5, 3, dist.Uniform{Min: 0, Max: 3}
		if discipline == PS {
			m.Size, m.Policy = dist.Fixed(1), Random
		}
		simulated := modeltest.Solve(t, m, bySimulation)
		for _, exact := range modeltest.Solve(t, m, ergodic.Settings{Method: ergodic.Formula}).Measures {
			assertCovers(t, simulated, exact.Name, exact.Value, 0)
		}
	}
}

// The values come from a separate simulator, with their 95% half-widths.
func TestSimulationRepeatsThePapersExperiments(t *testing.T) {
	testsize.Large(t)
	for _, c := range []struct {
		discipline  Discipline
		policy      Policy
		want, error float64
	}{
		{LCFS, RoundRobin, 2.681, 0.007}, {LCFS, JSQ, 2.471, 0.007}, {LCFS, LWL, 3.014, 0.008}, {LCFS, Myopic, 2.208, 0.006},
		{LCFS, FPI, 2.085, 0.006}, {FIFO, Lookahead, 1.928, 0.005}, {PS, JSQ, 2.709, 0.004}, {PS, FPI, 2.438, 0.004}, {PS, Lookahead, 2.507, 0.003},
	} {
		t.Run(string(c.discipline)+" "+string(c.policy), func(t *testing.T) {
			assertCovers(t, modeltest.Solve(t, primaryAndSpare(0.6, c.discipline, c.policy), bySimulation), "mean_response_time", c.want, c.error)
		})
	}
}

func TestSimulatedPercentiles(t *testing.T) {
	m := Model{ArrivalRate: 0.5, Size: dist.Exponential(1), Policy: JSQ, Servers: []Server{{Speed: 1, SwitchOff: Never}}, Percentiles: []float64{90}}
	assertCovers(t, modeltest.Solve(t, m, bySimulation), "response_time_p90", 2*math.Ln10, 0)

	// An LCFS job stays for a busy period, which for unit jobs has Borel's law:
	// 1, 2 or 3 with chances 0.607, 0.184 and 0.084.
	m.Size, m.Discipline, m.Percentiles = dist.Fixed(1), LCFS, []float64{50, 85}
	result := modeltest.Solve(t, m, bySimulation)
	assertCovers(t, result, "response_time_p50", 1, 0)
	assertCovers(t, result, "response_time_p85", 3, 0)

	// A job nearly always finds the server off and has it to itself.
	m.ArrivalRate, m.Discipline, m.Servers[0] = 1e-15, PS, Server{Speed: 4, SwitchOff: Instant, Setup: dist.Fixed(2)}
	assertCovers(t, modeltest.Solve(t, m, bySimulation), "response_time_p50", 2.25, 0)
}

func TestSimulationIgnoresTheThreadCount(t *testing.T) {
	m, settings := primaryAndSpare(0.3, LCFS, Lookahead), ergodic.Settings{Tolerance: 0.05, Threads: 1}
	one := modeltest.Solve(t, m, settings)
	settings.Threads = 5
	assert.Equal(t, one, modeltest.Solve(t, m, settings))
}

func TestJobsAreSimulatedWithoutAllocation(t *testing.T) {
	for _, discipline := range []Discipline{FIFO, LCFS, PS} {
		m, d, err := primaryAndSpare(0.8, discipline, Lookahead).simulated(t.Context())
		require.NoError(t, err)
		r := m.newRun(t.Context(), d, sim.Streams{})
		assert.Zero(t, testing.AllocsPerRun(50, func() { _, err = r.run(1000) }), discipline)
		require.NoError(t, err)
		assert.Less(t, cap(r.servers[0].times), 1000)
	}
}

func TestHeavyTailsAreRefusedOrNamed(t *testing.T) {
	m := primaryAndSpare(0.6, FIFO, LWL)
	m.Size = dist.Lomax{Shape: 1.8, Scale: 0.8}
	_, err := m.Solve(t.Context(), bySimulation)
	assert.ErrorAs(t, err, new(*ergodic.UndefinedError))

	m.ArrivalRate = 0.2
	_, err = m.Solve(t.Context(), bySimulation)
	assert.ErrorContains(t, err, "may be infinite")

	m.Size = dist.Lomax{Shape: 3.5, Scale: 2.5}
	assert.Contains(t, modeltest.Solve(t, m, bySimulation).Warnings[0], "fourth moment")
}

// One job in ten million finds the primary busy and waits 1e7, which doubles the mean.
func TestARareButLongSetupIsNotOverlooked(t *testing.T) {
	m := primaryAndSpare(0.5e-7, LCFS, JSQ)
	m.Servers[1].Setup = dist.Fixed(1e7)
	_, err := m.Solve(t.Context(), ergodic.Settings{MaxEvents: 1e6})
	shortfall := new(ergodic.ToleranceError)
	require.ErrorAs(t, err, &shortfall)
	assert.InDelta(t, 2, shortfall.Measure.Value, shortfall.Measure.Error)
}

func TestSimulationStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := primaryAndSpare(0.9, LCFS, LWL).Solve(ctx, ergodic.Settings{Tolerance: 1e-5, Progress: func(ergodic.Progress) { cancel() }})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestCompare(t *testing.T) {
	// Without setups, FPI makes the choices of JSQ, so paired runs never part.
	a, b := primaryAndSpare(0.5, LCFS, JSQ), primaryAndSpare(0.5, LCFS, FPI)
	a.Servers[1].Setup, b.Servers[1].Setup = nil, nil
	c, err := Compare(t.Context(), a, b, ergodic.Settings{Tolerance: 0.03})
	require.NoError(t, err)
	assert.InDelta(t, 0, c.Difference.Value, 1e-4)

	// A separate simulator has lookahead behind by 0.0089 ± 0.0005 in the response time.
	c, err = Compare(t.Context(), primaryAndSpare(0.3, LCFS, FPI), primaryAndSpare(0.3, LCFS, Lookahead), ergodic.Settings{Tolerance: 0.005})
	require.NoError(t, err)
	assert.Greater(t, c.Difference.Value, c.Difference.Error)
	assert.InDelta(t, 0.6*0.0089, c.Difference.Value, 2*c.Difference.Error)

	// Under a random split the spare adds 0.5 × 1.5 jobs, and saves a quarter of its power.
	a, b = primaryAndSpare(0.5, LCFS, Random), primaryAndSpare(0.5, LCFS, Random)
	a.EnergyWeight, b.EnergyWeight, a.Servers[1].SwitchOff = 2, 2, Never
	c, err = Compare(t.Context(), a, b, ergodic.Settings{})
	require.NoError(t, err)
	assert.InDelta(t, 0.75-2*0.25, c.Difference.Value, 2*c.Difference.Error)
}
