package honesty

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/prism"
	"github.com/ergodic/ergodic/study"
)

// A plant has machines that fail and are repaired independently, so its curves have closed forms.
type plant struct{ fail, repair []float64 }

const plantProperties = `"down": R=? [ I=T ]; "lost": R=? [ C<=T ]; "first": P=? [ F<=T d0 ]; "never": P=? [ G<=T !d0 ];
	"then": P=? [ F=T d0 ]; "later": P=? [ !d0 U>=T d0 ]; "between": P=? [ !d0 U[T,2*T] d0 ]`

func (p plant) text() string {
	var text page
	text.line("ctmc")
	for i := range p.fail {
		text.line("module m%d d%[1]d : bool; [] true -> (d%[1]d ? %.17e : %.17e) : (d%[1]d'=!d%[1]d); endmodule", i, p.repair[i], p.fail[i])
	}
	text.line("rewards")
	for i := range p.fail {
		text.line("d%d : 1;", i)
	}
	text.line("endrewards")
	return text.String()
}

func (p plant) at(time float64) known {
	var down, lost, then float64
	for i, fail := range p.fail {
		rate := fail + p.repair[i]
		chance := -fail / rate * math.Expm1(-rate*time)
		if down, lost = down+chance, lost+(fail*time-chance)/rate; i == 0 {
			then = chance
		}
	}
	const rounding, cancelled = 4e-15, 1e-13
	exponent := p.fail[0] * time
	first, never, magnified := -math.Expm1(-exponent), math.Exp(-exponent), rounding*(1+exponent)
	return known{}.with("down", down, rounding).with("lost", lost, cancelled).with("then", then, rounding).with("first", first, rounding).
		with("never", never, magnified).with("later", never, magnified).with("between", never*first, magnified)
}

// The large plants are stepped on several threads, and the small ones are squared or bracketed.
func TestCurvesOverTime(t *testing.T) {
	for seed := range testsize.Draws(24) {
		d, machines := newDice(seed), []int{12, 2, 5, 7}[seed%4]
		var p plant
		for range machines {
			p.fail, p.repair = append(p.fail, d.between(1e-5, 1)*d.unit), append(p.repair, d.between(0.5, 3)*d.unit)
		}
		times := study.Axis{Name: "T"}
		longest := min(math.Exp2(float64(15-machines)), 200*d.unit/p.fail[0]) // for which no chance underflows
		for range 5 {
			times.Values = append(times.Values, ergodic.Value{Number: d.between(0.1, longest) / d.unit})
		}
		family, err := prism.NewFamily(prism.Source{Text: p.text()}, prism.Options{Properties: []prism.Source{{Text: plantProperties}}})
		require.NoError(t, err)
		settings := ergodic.Settings{Threads: 3, Certify: machines < 7 && d.oneIn(2), Tolerance: pick(d, 1e-9, 1e-5)}
		require.NoError(t, study.Sweep{Family: family, Axes: []study.Axis{times}}.Run(t.Context(), settings, func(row study.SweepRow) error {
			where, want := fmt.Sprint("seed ", seed, row.Point), p.at(row.Point[0].Value.Number)
			require.True(t, family.Joins(row.Point, "T"))
			require.NoError(t, row.Err, where)
			require.Len(t, row.Result.Measures, len(want))
			for _, m := range row.Result.Measures {
				require.InDelta(t, want[m.Name].Value, m.Value, m.Error+want[m.Name].Error, "%s %s", where, m.Name)
			}
			model, err := family.At(row.Point)
			require.NoError(t, err)
			alone, err := model.Solve(t.Context(), ergodic.Settings{Threads: 1, Certify: settings.Certify, Tolerance: settings.Tolerance})
			require.NoError(t, err, where)
			require.Equal(t, alone.Measures, row.Result.Measures, where)
			return nil
		}))
	}
}
