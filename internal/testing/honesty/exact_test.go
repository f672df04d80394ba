package honesty

import (
	"math"
	"math/big"
)

// A table is a small matrix in arithmetic wide enough to be taken as exact.
type table [][]*big.Float

func wide(x float64) *big.Float { return new(big.Float).SetPrec(512).SetFloat64(x) }

func narrow(x *big.Float) float64 {
	f, _ := x.Float64()
	return f
}

// bordered returns the generator with the rewards as a further column, and a row of zeros.
func bordered(rates [][]float64, rewards []float64) table {
	n := len(rates)
	t := make(table, n+1)
	for i := range t {
		for range n + 1 {
			t[i] = append(t[i], wide(0))
		}
	}
	for i, row := range rates {
		for j, rate := range row {
			if j != i {
				t[i][j].SetFloat64(rate)
				t[i][i].Sub(t[i][i], t[i][j])
			}
		}
		t[i][n].SetFloat64(rewards[i])
	}
	return t
}

// discount is so slight that a discounted reward shows the long run, whatever the classes.
const discount = 0x1p-280

// discounted returns the first entry of the solution of (discount·I - Q)x = rewards.
func discounted(rates [][]float64, rewards []float64) float64 {
	t, n := bordered(rates, rewards), len(rates)
	for i := range n {
		t[i][i].Sub(t[i][i], wide(discount))
	}
	ratio, term := wide(0), wide(0)
	for k := n - 1; k > 0; k-- {
		for i := range k {
			ratio.Quo(t[i][k], t[k][k])
			for j := range t[i] {
				t[i][j].Sub(t[i][j], term.Mul(ratio, t[k][j]))
			}
		}
	}
	return -narrow(ratio.Quo(t[0][n], t[0][0]))
}

func (t table) times(u table) table {
	product, term := make(table, len(t)), new(big.Float).SetPrec(192)
	for i := range t {
		for j := range u {
			sum := new(big.Float).SetPrec(192)
			for k := range u {
				sum.Add(sum, term.Mul(t[i][k], u[k][j]))
			}
			product[i] = append(product[i], sum)
		}
	}
	return product
}

// after returns the reward at a time, and the reward up to it, from the first state.
// They are in the exponential of the bordered generator, here (I + Qh + (Qh)²/2)^(time/h).
func after(rates [][]float64, rewards []float64, time float64) (at, upTo float64) {
	t, n, fastest := bordered(rates, rewards), len(rates), 1.0
	for i := range n {
		fastest = max(fastest, -narrow(t[i][i])*time)
	}
	squarings := 34 + math.Ilogb(fastest)
	for _, row := range t {
		for _, x := range row {
			x.Mul(x, wide(math.Ldexp(time, -squarings)))
		}
	}
	for i, row := range t.times(t) {
		for j, x := range row {
			t[i][j].Add(t[i][j], x.SetMantExp(x, -1))
		}
		t[i][i].Add(t[i][i], wide(1))
	}
	for range squarings {
		t = t.times(t)
	}
	sum := wide(0)
	for j, reward := range rewards {
		sum.Add(sum, wide(0).Mul(t[0][j], wide(reward)))
	}
	return narrow(sum), narrow(t[0][n])
}
