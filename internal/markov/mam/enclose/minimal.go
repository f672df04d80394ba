package enclose

import (
	"math"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// An Equation reads q∘X = F(X), entry by entry. The rates q are positive, and F is a
// polynomial in the entries of X with no negative coefficient.
type Equation struct {
	Rate func(i, j int) Number
	// Image returns F(x) to all digits.
	Image func(x Matrix) Matrix
	// Change returns F(x+step) - F(x), to a float64's digits of its own terms.
	Change func(x, step Matrix) Matrix
	// Solve roughly finds the step for which q∘step - Change(x, step) is given, near the solution.
	Solve func(kernel.Matrix) kernel.Matrix
}

// Minimal encloses the least solution that has no negative entry, and reports whether it could.
//
// Newton's method refines a guess to a point x with the residual E = F(x) - q∘x. If radii Z have
//
//	|E| + F'(|x| + Z) Z < q∘Z   and   x + Z ≥ 0,
//
// then X ↦ F(X)/q maps x ± Z into itself, and contracts the matrices no greater in size than
// |x| + Z. The least solution is one of those, since x + Z is a supersolution, so it lies in x ± Z.
// How x and Z were found does not enter the proof.
func (e Equation) Minimal(guess kernel.Matrix) (Matrix, bool) {
	const attempts = 12 // each takes in the entries that underflow hid from the last
	x, residual := e.refine(guess)
	need := kernel.NewMatrix(x.Rows, x.Cols)
	for i := range x.Rows {
		for j := range x.Cols {
			need.Row(i)[j] = 4 * (residual.At(i, j).Size() + e.Rate(i, j).High*max(-x.At(i, j).Least(), 0))
		}
	}
	for range attempts {
		radii := e.Solve(need)
		for k, z := range radii.Data {
			if z != 0 || need.Data[k] != 0 || x.size[k] != 0 {
				radii.Data[k] = math.Abs(z) + Floor
			}
		}
		step := Within(radii)
		if around := x.Add(step); e.contracts(x, residual, e.Change(around, step), radii, need) {
			return around, true
		}
	}
	return x, false
}

// contracts tests the radii, and raises the need of the entries that fail.
func (e Equation) contracts(x, residual, change Matrix, radii, need kernel.Matrix) bool {
	holds := true
	for i := range x.Rows {
		for j, z := range radii.Row(i) {
			image, room := residual.At(i, j).Size()+change.At(i, j).Size(), e.Rate(i, j).Mul(Of(z)).Least()
			if image == 0 && z == 0 || image*(1+epsilon) < room && z >= -x.At(i, j).Least() {
				continue
			}
			holds = false
			need.Row(i)[j] = 4*need.Row(i)[j] + 16*math.Abs(image-room)
		}
	}
	return holds
}

// refine returns a better point and its residual. A small step changes the residual by so
// little that a float64's digits of the change are enough, which saves the fine products.
func (e Equation) refine(guess kernel.Matrix) (x, residual Matrix) {
	const mostSteps, small, negligible = 8, 1e-13, 1e-280
	less := func(image, x Matrix) Matrix {
		return Build(x.Rows, x.Cols, func(i, j int) Number { return image.At(i, j).Sub(e.Rate(i, j).Mul(x.At(i, j))) })
	}
	exceeds := func(values []float64, factor float64, limits []float64) bool {
		for k, v := range values {
			if math.Abs(v) > factor*limits[k]+negligible {
				return true
			}
		}
		return false
	}
	x = Exactly(guess)
	residual = less(e.Image(x), x)
	for n := 0; n < mostSteps && exceeds(residual.high, 4, residual.radius); n++ {
		step, last := Exactly(e.Solve(residual.Rough())), x
		if x = x.Add(step); exceeds(step.high, small, x.size) {
			residual = less(e.Image(x), x)
		} else {
			residual = residual.Add(less(e.Change(last, step), step))
		}
	}
	return x, residual
}
