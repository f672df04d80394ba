package explore

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/prism/internal/product"
)

// tangledModel has guards, rates and updates that read across modules. One in a few has a fault.
func tangledModel(random *rand.Rand) string {
	pick := func(among ...string) string { return among[random.IntN(len(among))] }
	other := func() string { return pick("u", "v") + pick("0", "1", "2") }
	rarely := func(odd, usual string) string {
		if random.IntN(60) == 0 {
			return odd
		}
		return usual
	}
	text := "ctmc "
	for i := range 3 {
		text += fmt.Sprintf("module m%d u%d:[-%s..2] init %s; v%d:[0..%s];", i, i, pick("0", "9"), pick("0", "2"), i, pick("2", "500", "2000000000"))
		for range 4 {
			guard := fmt.Sprintf("%s!=%s & %s", other(), pick("1", "2", other()), rarely("mod(4,"+other()+")=0", pick("true", other()+"<2", "floor("+other()+"/2)=0")))
			rate := func() string {
				return rarely(pick("1/", "1-")+other(), pick("0.25", "3", other(), "1+"+other()+"*"+other()))
			}
			text += fmt.Sprintf("[%s] %s -> %s:(u%d'=%s) + %s:(v%d'=mod(%s+u%d,3));",
				pick("", "", "a", "b"), guard, rate(), i, rarely(other()+"+1", "mod("+other()+"+1,3)"), rate(), i, other(), i)
		}
		text += " endmodule "
	}
	return text
}

func TestProductsAgreeWithThePlainSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	settings, _ := ergodic.Settings{Threads: 3}.Resolve(nil)
	draws, compared, faulty := max(testsize.Draws(100), 50), 0, 0
	for range draws {
		text := tangledModel(random)
		m := checked(t, text)
		want, fault := Build(t.Context(), m, settings)
		found, err := product.Find(t.Context(), m, 1, settings)
		require.NoError(t, err)
		if fault != nil {
			faulty++
			require.Nil(t, found, "%s\n%v", text, fault)
		}
		if found == nil {
			continue
		}
		compared++
		got, err := Expand(t.Context(), found, settings)
		require.NoError(t, err)
		require.Equal(t, want.Len(), got.Len(), text)
		require.Same(t, got.Rates, got.Rates.Tidied())
		require.Equal(t, want.state(0), got.state(0))
		numbers := map[string]int{}
		for i := range want.Len() {
			numbers[want.Describe(i)] = i
		}
		for i := range got.Len() {
			j, known := numbers[got.Describe(i)]
			require.True(t, known && got.isDeadlock(i) == want.isDeadlock(j), text)
			if delete(numbers, got.Describe(i)); i%7 == 0 {
				require.Len(t, row(got, i), len(row(want, j)))
				require.InDeltaMapValues(t, row(want, j), row(got, i), 1e-12, text)
			}
		}
	}
	assert.Greater(t, compared, draws/3)
	assert.Greater(t, faulty, draws/10)
}
