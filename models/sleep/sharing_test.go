package sleep

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

func equationOf(law dist.Law, load float64, sizes ...float64) *station {
	return &station{Model: Model{Service: law, Sizes: sizes}, rate: load / law.Moment(1), size: law.Moment(1), load: param.Load{Value: load, Spare: 1 - load}}
}

// For a phase-type law (α, S), with M = S + λ1α, MY + YS = -1α and w = α(I - λY)⁻¹,
// the mean of G is wY1.
func TestPanelsMatchThePhaseTypeForm(t *testing.T) {
	testsize.Large(t)
	for _, load := range []float64{0.3, 0.999} {
		for _, slow := range []float64{0.2, 1e-3} {
			alpha, rates := []float64{1 - slow, slow}, []float64{2, slow}
			e := equationOf(branches(alpha[0], rates[0], rates[1]), load)
			var columns []float64
			for j := range 2 {
				var y mat.VecDense
				shifted := mat.NewDense(2, 2, []float64{e.rate*alpha[0] - rates[0] - rates[j], e.rate * alpha[1], e.rate * alpha[0], e.rate*alpha[1] - rates[1] - rates[j]})
				require.NoError(t, y.SolveVec(shifted, mat.NewVecDense(2, []float64{-alpha[j], -alpha[j]})))
				columns = append(columns, y.RawVector().Data...)
			}
			y := mat.NewDense(2, 2, columns).T()
			var system mat.Dense
			system.Scale(-e.rate, y)
			system.Add(&system, mat.NewDiagDense(2, []float64{1, 1}))
			var w mat.VecDense
			require.NoError(t, w.SolveVec(system.T(), mat.NewVecDense(2, alpha)))
			got, err := e.mateDelays(t.Context(), 1e-7)
			require.NoError(t, err)
			assert.InDelta(t, mat.Inner(&w, y, mat.NewVecDense(2, []float64{1, 1})), got[0].Value, got[0].Error)
			assert.Less(t, got[0].Error, 1e-7*got[0].Value)
		}
	}
}

func TestPanelsMatchCellsWithoutASecondMoment(t *testing.T) {
	testsize.Large(t)
	for _, law := range []dist.Law{dist.Lomax{Shape: 1.5, Scale: 1}, dist.Pareto{Shape: 1.9, Minimum: 1}} {
		e := equationOf(law, 0.5, 1, 2.5)
		panels, err := e.mateDelays(t.Context(), 1e-7)
		require.NoError(t, err)
		// Each atom is the mean of a slice of the law.
		values := make([]float64, 4000)
		above := func(i int) float64 {
			x := dist.Quantile(law, max(float64(i)/4000, 1e-300))
			return law.Excess(1, x) + x*dist.Survival(law, x)
		}
		for i, upper := len(values)-1, 0.0; i >= 0; i-- {
			lower := above(i)
			values[i], upper = (lower-upper)*4000, lower
		}
		cells, err := equationOf(measured(values...), 0.5, 1, 2.5).mateDelays(t.Context(), 1e-5)
		require.NoError(t, err)
		for i := range panels {
			assert.InEpsilon(t, cells[i].Value, panels[i].Value, 2e-3, "the last slice has lost its spread")
		}
	}
}

// Every discipline leaves the same mean work, λ ∫ T(x) P(X > x) dx, here by Simpson's rule.
func TestWorkIsConserved(t *testing.T) {
	for _, discipline := range []Discipline{LCFS, PS, LAS} {
		m := suspending(0.6, dist.Uniform{Max: 2}, discipline)
		const steps = 32
		for i := range steps + 1 {
			m.Sizes = append(m.Sizes, 2*float64(i)/steps)
		}
		of, work := meansOf(t, m), 0.0
		for i, x := range m.Sizes {
			work += float64(min(2+2*(i%2), 1+4*i)) * of(sizeName(x)) * (1 - x/2) * 2 / steps / 3
		}
		const delay = (10/0.3 + 50) / (1/0.3 + 10)
		assert.InEpsilon(t, (4.0/3+2)/(2*0.4)+delay, work, 1e-4, discipline)
	}
}

// simulate returns the mean response time under LCFS or PS, with batches of two and
// a sleep until two batches wait, over some cycles.
func simulate(m Model, setup float64, cycles int, random *rand.Rand) float64 {
	var left []float64
	var area, jobs float64
	arrive := func() { left, jobs = append(left, m.Service.Sample(random), m.Service.Sample(random)), jobs+2 }
	for range cycles {
		arrive()
		area += 2 * random.ExpFloat64() / m.ArrivalRate
		arrive()
		for wait := setup; len(left) > 0; {
			gap, count, served := random.ExpFloat64()/m.ArrivalRate, float64(len(left)), left
			if m.Discipline == LCFS {
				served = left[len(left)-1:]
			}
			next, least := wait, slices.Min(served)
			if wait == 0 {
				next = least * float64(len(served))
			}
			step := min(gap, next)
			area += count * step
			if wait > 0 {
				wait -= step
			} else {
				for i := range served {
					served[i] -= min(gap/float64(len(served)), least)
				}
			}
			if left = slices.DeleteFunc(left, func(x float64) bool { return x <= 0 }); gap < next {
				arrive()
			}
		}
	}
	return area / jobs
}

func TestDerivedMeansMatchASimulation(t *testing.T) {
	testsize.Large(t)
	random := rand.New(rand.NewPCG(5, 3))
	for _, discipline := range []Discipline{LCFS, PS} {
		for _, service := range []dist.Law{measured(0.1, 0.3, 0.3, 3.3), dist.Weibull{Shape: 0.7, Scale: 0.8}} {
			t.Run(fmt.Sprintf("%s %T", discipline, service), func(t *testing.T) {
				m := suspending(0.4, service, discipline)
				m.Batch, m.Policy = &Batch{Type: "table", Probabilities: []float64{0, 1}}, []Choice{{State: "suspend", Threshold: pointerTo(2)}}
				runs := make([]float64, 16)
				for i := range runs {
					runs[i] = simulate(m, 10, 4000, random)
				}
				mean, deviation := stat.MeanStdDev(runs, nil)
				require.Less(t, deviation, 0.03*mean)
				assert.InDelta(t, mean, meansOf(t, m)("mean_response_time"), 4*deviation/math.Sqrt(16))
			})
		}
	}
}
