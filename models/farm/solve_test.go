package farm

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/internal/modeltest"
	"github.com/ergodic/ergodic/roots"
)

// pairOf is the paper's farm: a primary that is never off, and a secondary with a setup.
func pairOf(rate float64, policy Policy, setup dist.Law) Model {
	return Model{ArrivalRate: rate, Size: dist.Exponential(1), Discipline: LCFS, Policy: policy,
		Servers: []Server{{1, 1, Never, nil}, {1, 1, Instant, setup}}}
}

func exactMeans(t *testing.T, m Model) (response, running float64) {
	t.Helper()
	result := modeltest.Solve(t, m, ergodic.Settings{})
	require.NotEqual(t, ergodic.Simulate, result.Method)
	return modeltest.Value(t, result, "mean_response_time"), modeltest.Value(t, result, "running_cost")
}

// The values come from separate programs: a truncated chain, and the closed forms.
func TestKnownMeans(t *testing.T) {
	testsize.Large(t)
	for _, c := range []struct {
		model             Model
		response, running float64
	}{
		{pairOf(1, JSQ, nil), 1.426320751167, 1.396536030962},
		{pairOf(1.8, JSQ, dist.Erlang(2, 2)), 6.543434861512, 1.954825436080},
		{pairOf(0.6, JSQLast, dist.Exponential(2)), 2.1269411386896, 1.6794885572294},
		{pairOf(1.8, Random, dist.Exponential(2)), 11, 1.964285714286},
		{pairOf(1.2, SITAE, dist.Fixed(2)), 2.8156032128563475, 1.7237640678452903},
	} {
		response, running := exactMeans(t, c.model)
		require.InEpsilon(t, c.response, response, 1e-9)
		require.InEpsilon(t, c.running, running, 1e-9)
	}
}

func TestChainsAgreeWithFormulas(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 2))
	for trial := range 12 {
		m := Model{ArrivalRate: 0.2 + 2*random.Float64(), Size: dist.Exponential(1), EnergyWeight: 2,
			Discipline: []Discipline{FIFO, LCFS, PS}[trial%3], Policy: []Policy{Random, RandomOpt}[trial%2]}
		if m.Discipline == FIFO {
			m.Size, _ = dist.Fit(1, 0.5+random.Float64())
		}
		for range 3 {
			m.Servers = append(m.Servers, Server{1 + random.Float64(), random.Float64(), Instant, dist.Erlang(1+random.IntN(3), 3*random.Float64())})
		}
		modeltest.Agree(t, m, ergodic.Formula, ergodic.QBD)
		modeltest.Agree(t, m, ergodic.Formula, ergodic.Direct)
	}
}

// Round robin makes each server an E_n/M/1 queue, whose mean is 1/(1-σ).
func TestRoundRobin(t *testing.T) {
	for _, n := range []int{1, 2, 30} {
		rate := 0.8 * float64(n)
		sigma, err := roots.Bracketed(func(s float64) float64 { return math.Pow(rate/(rate+1-s), float64(n)) - s }, 0, 0.99)
		require.NoError(t, err)
		response, running := exactMeans(t, Model{ArrivalRate: rate, Size: dist.Exponential(1), Policy: RoundRobin, Servers: slices.Repeat([]Server{{1, 1, Instant, nil}}, n)})
		require.InEpsilon(t, 1/(1-sigma), response, 1e-9)
		require.InEpsilon(t, rate, running, 1e-9)
	}
}

// The law is found from the whole chain, without sorting or parting the servers.
func TestLawMatchesTheReducedChains(t *testing.T) {
	alike := Model{ArrivalRate: 0.6, Size: dist.Exponential(1), Policy: JSQLast, Servers: slices.Repeat([]Server{{1, 1, Instant, nil}}, 3)}
	for _, m := range []Model{alike, pairOf(0.6, RoundRobin, dist.Erlang(2, 1)), pairOf(0.4, Random, dist.Exponential(1))} {
		response, _ := exactMeans(t, m)
		jobs := 0.0
		for state, p := range modeltest.Solve(t, m, ergodic.Settings{Law: true}).Law.All {
			for _, n := range state {
				jobs += p * float64(n)
			}
		}
		require.InEpsilon(t, response*m.ArrivalRate, jobs, 1e-9)
	}
}

// Without setups the best chances leave each server in use a spare capacity
// proportional to the square root of its speed.
func TestRandomOptIsTheSquareRootRule(t *testing.T) {
	for _, rate := range []float64{0.5, 4, 12, 13.999} {
		m := Model{ArrivalRate: rate, Size: dist.Exponential(1), Policy: RandomOpt, Discipline: LCFS,
			Servers: []Server{{4, 1, Instant, nil}, {1, 1, Instant, nil}, {9, 1, Instant, nil}}}
		level := max((9-rate)/3, 0)
		for _, used := range [][2]float64{{13, 5}, {14, 6}} {
			level = max(level, (used[0]-rate)/used[1])
		}
		var jobs, busy float64
		for _, s := range m.Servers {
			load := max(1-level/math.Sqrt(s.Speed), 0)
			jobs, busy = jobs+load/(1-load), busy+load
		}
		response, running := exactMeans(t, m)
		require.InEpsilon(t, jobs/rate, response, 1e-10)
		require.InEpsilon(t, busy, running, 1e-11)
	}
}

func TestNoSplitBeatsTheOptimum(t *testing.T) {
	testsize.Large(t)
	random := rand.New(rand.NewPCG(6, 3))
	measured, err := dist.NewEmpirical([]float64{0, 0.2, 0.3, 1, 1, 3.5})
	require.NoError(t, err)
	sizes := []dist.Law{dist.Exponential(1), dist.Uniform{Min: 0.5, Max: 1.5}, dist.Lomax{Shape: 2.5, Scale: 1.5}, measured, dist.WeibullWith(1, 3)}
	for trial := range 40 {
		m := Model{Size: sizes[trial%5], Discipline: []Discipline{FIFO, LCFS}[random.IntN(2)], Policy: []Policy{RandomOpt, SITAOpt}[trial%2]}
		for range 2 + random.IntN(3) {
			m.Servers = append(m.Servers, Server{0.5 + random.Float64(), 1, Instant, dist.Fixed(5 * random.Float64())})
		}
		m.ArrivalRate = m.capacity() * random.Float64()
		response, _ := exactMeans(t, m)
		best, err := m.split(t.Context(), "policy", m.Policy)
		require.NoError(t, err)
		for range 100 {
			shares, reach := make([]float64, len(m.Servers)), math.Pow(1e-6, random.Float64())
			for i, c := range best.cuts {
				shares[i] = min(max(c.share+reach*random.NormFloat64(), 0), 1)
			}
			shares[len(shares)-1] = 1
			slices.Sort(shares)
			jobs, stations := 0.0, m.stations()
			for i, f := range m.splitAt(best.cutAt, shares).flows {
				jobs += stations[i].jobs(f)
			}
			require.GreaterOrEqual(t, jobs/m.ArrivalRate, response*(1-1e-12), "%+v", m)
		}
	}
}

func TestRefusals(t *testing.T) {
	for message, change := range map[string]func(*Model){
		`policy cannot be "shortest"`:   func(m *Model) { m.Policy = "shortest" },
		`base_policy cannot be "jsq"`:   func(m *Model) { m.BasePolicy = JSQ },
		"servers must list":             func(m *Model) { m.Servers = nil },
		"servers[1].speed":              func(m *Model) { m.Servers[1].Speed = 0 },
		"servers[1].switch_off":         func(m *Model) { m.Servers[1].SwitchOff = "" },
		"size is missing":               func(m *Model) { m.Size = nil },
		"the size is fixed":             func(m *Model) { m.Size = dist.Fixed(1) },
		"only for a fixed size":         func(m *Model) { m.Discipline, m.Policy = PS, FPI },
		"unstable: the load is 1 ":      func(m *Model) { m.ArrivalRate = 2 },
		"at servers[1], since round":    func(m *Model) { m.Policy, m.Servers[0].Speed, m.Servers[1].Speed = RoundRobin, 5, 0.5 },
		"base_policy is unstable":       func(m *Model) { m.Policy, m.BasePolicy, m.Servers[0].Speed, m.Servers[1].Speed = FPI, Random, 5, 0.5 },
		"size has no finite second":     func(m *Model) { m.Discipline, m.Size = FIFO, dist.Lomax{Shape: 2, Scale: 1} },
		"[1].setup has no finite secon": func(m *Model) { m.Servers[1].Setup = dist.Lomax{Shape: 2, Scale: 1} },
	} {
		m := pairOf(1.2, SITAE, dist.Fixed(2))
		change(&m)
		_, err := m.Solve(t.Context(), ergodic.Settings{})
		require.ErrorContains(t, err, message)
	}
	_, err := pairOf(1, JSQ, dist.Fixed(2)).Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct})
	require.ErrorContains(t, err, "servers[1].setup is not phase-type")
}

// With long setups it pays to share the jobs evenly among only some of many equal servers.
func TestRandomOptFindsHowManyServersToUse(t *testing.T) {
	testsize.Large(t)
	const servers, setup = 24, 30.0
	for rate := 1.0; rate < 4; rate += 0.46 {
		least := math.Inf(1)
		for used := math.Floor(rate) + 1; used <= servers; used++ {
			each := rate / used
			least = min(least, 1/(1-each)+setup*(2+each*setup)/(2+2*each*setup))
		}
		response, _ := exactMeans(t, Model{ArrivalRate: rate, Size: dist.Exponential(1), Discipline: LCFS, Policy: RandomOpt,
			Servers: slices.Repeat([]Server{{1, 1, Instant, dist.Fixed(setup)}}, servers)})
		require.InEpsilon(t, least, response, 1e-12, "rate %g", rate)
	}
}

func TestAutoSimulatesWhatHasNoSmallChain(t *testing.T) {
	wide := Model{ArrivalRate: 5, Size: dist.Exponential(1), Policy: JSQ, Servers: slices.Repeat([]Server{{1, 1, Instant, dist.Exponential(1)}}, 8)}
	require.Equal(t, ergodic.Simulate, modeltest.Solve(t, wide, ergodic.Settings{Tolerance: 0.05}).Method)

	m := pairOf(1, Random, nil)
	m.Discipline, m.Percentiles = FIFO, []float64{50}
	result := modeltest.Solve(t, m, ergodic.Settings{})
	require.InEpsilon(t, 2, modeltest.Value(t, result, "mean_response_time"), 1e-12)
	require.InEpsilon(t, 2*math.Ln2, modeltest.Value(t, result, "response_time_p50"), 0.03)
}

func TestAutoSimulatesWhenTheChainReachesALimit(t *testing.T) {
	m := pairOf(1, JSQ, dist.Exponential(1))
	require.Equal(t, ergodic.Simulate, modeltest.Solve(t, m, ergodic.Settings{Tolerance: 0.05, MaxMemory: 1}).Method)
	// No simulation could reach this tolerance, so the limit is the answer.
	_, err := m.Solve(t.Context(), ergodic.Settings{Tolerance: 1e-6, MaxMemory: 1})
	require.ErrorAs(t, err, new(*ergodic.LimitError))
}
