package honesty

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
)

// A ratio is a number in exact arithmetic.
type ratio struct{ *big.Rat }

func typed(decimal string) ratio {
	r, _ := new(big.Rat).SetString(decimal)
	return ratio{r}
}

func (a ratio) plus(b ratio) ratio  { return ratio{new(big.Rat).Add(a.Rat, b.Rat)} }
func (a ratio) minus(b ratio) ratio { return ratio{new(big.Rat).Sub(a.Rat, b.Rat)} }
func (a ratio) times(b ratio) ratio { return ratio{new(big.Rat).Mul(a.Rat, b.Rat)} }
func (a ratio) over(b ratio) ratio  { return ratio{new(big.Rat).Quo(a.Rat, b.Rat)} }

var one, two = typed("1"), typed("2")

// A touchyLaw magnifies the rounding of a parameter, and has exact moments.
type touchyLaw struct {
	text         string
	mean, square ratio
}

func touchyLaws(random *rand.Rand) []touchyLaw {
	digits := fmt.Sprint(100 + random.IntN(900))
	shape, q := "2."+strings.Repeat("0", 1+random.IntN(5))+digits, "0."+strings.Repeat("9", 2+random.IntN(4))+digits
	cv := fmt.Sprint(400 + random.IntN(500))
	a, exit := typed(shape), one.minus(typed(q))
	// From its first phase, the loop below lasts for (1+q)/(1-q), and from its second for 1 more.
	loop := one.plus(typed(q)).over(exit)
	return []touchyLaw{
		{"{type: pareto, minimum: 1, shape: " + shape + "}", a.over(a.minus(one)), a.over(a.minus(two))},
		{"{type: fit, mean: 1, cv: 0.0" + cv + "}", one, one.plus(typed("0.0" + cv).times(typed("0.0" + cv)))},
		{"{type: lomax, scale: 1, shape: " + shape + "}", one.over(a.minus(one)), two.over(a.minus(one)).over(a.minus(two))},
		{"{type: phase_type, initial: [1, 0], generator: [[-1, " + q + "], [1, -1]]}", loop, two.times(loop.plus(typed(q).times(loop.plus(one)))).over(exit)},
	}
}

func assertCovers(t *testing.T, text string, settings ergodic.Settings, name string, want ratio) {
	t.Helper()
	settings.Tolerance = 1e-4
	result, err := solved(t, specimen{text: text}, settings)
	require.NoError(t, err, text)
	m, _ := result.Measure(name)
	gap, _ := want.minus(ratio{new(big.Rat).SetFloat64(m.Value)}).Float64()
	assert.InDelta(t, 0, gap, m.Error, "%s by %s of\n%s", name, result.Method, text)
}

func TestErrorsCoverTheRoundingOfTypedLaws(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const (
		sleep    = "model: sleep\narrival_rate: %s\nservice: %s\nidle_timer: 0\nsleep_states: {a: {power: 0, setup: %s}}\n"
		farm     = "model: farm\narrival_rate: %s\nsize: %s\npolicy: random\nservers: [{speed: 1, power: 1, switch_off: instant, setup: %s}]\n"
		vacation = "model: vacation\narrival_rate: %s\nservice: %s\nwarmup: %s\nwindow: {initial: 1, shape: {type: exponential, mean: 1}}\n"
	)
	plain := touchyLaw{"{type: exponential, mean: 1}", one, two}
	for range 8 {
		for _, law := range touchyLaws(random) {
			for _, pair := range [][2]touchyLaw{{law, plain}, {plain, law}} {
				service, setup := pair[0], pair[1]
				decimal := typed("0.4").over(service.mean).FloatString(12)
				rate := typed(decimal)
				queueing := service.mean.plus(rate.times(service.square).over(two.times(one.minus(rate.times(service.mean)))))
				penalty := setup.mean.plus(rate.times(setup.square).over(two)).over(one.plus(rate.times(setup.mean)))
				idle := one.plus(one.over(rate))
				off := idle.times(one.plus(setup.mean)).plus(setup.square.over(two)).over(idle.plus(setup.mean))
				for model, delay := range map[string]ratio{sleep: penalty, farm: penalty, vacation: off} {
					text := fmt.Sprintf(model, decimal, service.text, setup.text)
					assertCovers(t, text, ergodic.Settings{}, "mean_response_time", queueing.plus(delay))
				}
			}
		}
	}
}

func TestErrorsCoverTheRoundingOfTypedDifferences(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 8 {
		digits := fmt.Sprint(100 + random.IntN(900))
		above, below := "1.000000"+digits, "0.999999"+digits
		mean := typed(above).over(typed(above).minus(one))
		load := mean.times(typed("1e-8"))
		assertCovers(t, "model: sleep\narrival_rate: 1e-8\ndiscipline: lcfs\nservice: {type: pareto, minimum: 1, shape: "+above+"}\n",
			ergodic.Settings{}, "mean_jobs", load.over(one.minus(load)))

		// A job of size 0 waits mostly for its rare mates.
		rate := typed("1e-9").times(typed(above))
		assertCovers(t, "model: sleep\narrival_rate: 1e-9\nservice: 1\nsizes: [0]\nbatch: {type: geometric, mean: "+above+"}\n",
			ergodic.Settings{}, "response_time_at_0", rate.over(two).plus(typed(above).minus(one)).over(one.minus(rate)))

		// The timer expires mostly by its rare quick way.
		expires := one.minus(typed(below)).plus(typed(below).times(typed("1e-12").over(typed("1.000000000001")))).over(two)
		for _, method := range []ergodic.Method{ergodic.Formula, ergodic.QBD} {
			assertCovers(t, "model: sleep\narrival_rate: 1\nservice: {type: exponential, mean: 0.5}\nsleep_states: {a: {power: 0, setup: 0}}\n"+
				"idle_timer: {type: coxian, rates: [1, 1e-12], continue_probabilities: ["+below+"]}\n", ergodic.Settings{Method: method}, "share_asleep", expires.over(two))
		}
	}
}
