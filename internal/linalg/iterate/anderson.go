package iterate

import (
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/internal/base/hugepage"
)

const (
	depth = 4 // past steps that are mixed, at 8 bytes a state each; the loops are unrolled for it
	// The ridge hides the rounding of float32, and changes at the level of float64's.
	relativeRidge, absoluteRidge = 1e-10, 1e-31
	longestStep                  = 1 // in log u, so that a bad fit cannot make an entry negative
)

// anderson accelerates a map u → g(u) on positive vectors (Walker and Ni, "Anderson
// acceleration for fixed-point iterations"). With the residual f = log(g/u), and Δ for the
// differences between the latest steps,
//
//	γ = argmin ‖f - ΔF·γ‖,   log u ← log g - Δ(log G)·γ.
//
// It gains much as GMRES would, for one more pass a step, but need not converge. In
// logarithms, entries stay positive and accurate at any size, and the history fits float32.
type anderson struct {
	history []past
	steps   int
	sampled []int32
}

// past holds, for one entry, differences between consecutive steps: of the
// residual log(g/u), and of log g. The newest slot is completed by the next step.
type past struct {
	residual, image [depth]float32
}

func newAnderson(n int) *anderson { return &anderson{history: hugepage.Make[past](n)} }

// change is about log(g/u), and lies within ±2.
func change(u, g float64) float64 { return 2 * (g - u) / (g + u + least) }

// mix replaces u by a better guess than scale·g. Entry i counts by min(x[i], most),
// and x adds up to 1/scale. It returns the mean square of the residual.
func (m *anderson) mix(u, g, x []float64, scale, most float64) float64 {
	newest, next := (m.steps+depth-1)%depth, m.steps%depth
	gamma, size := m.fit(u, g, x, scale, most, newest)
	fresh := m.steps == 0
	if fresh {
		gamma = [depth]float64{}
	}
	g0, g1, g2, g3, gNewest := gamma[0], gamma[1], gamma[2], gamma[3], gamma[newest]
	history, g := m.history[:len(u)], g[:len(u)]
	for i := range u {
		h, image := &history[i], scale*g[i]
		f := change(u[i], image)
		t := g0*float64(h.image[0]) + g1*float64(h.image[1]) + g2*float64(h.image[2]) + g3*float64(h.image[3]) + gNewest*f
		if t > longestStep {
			t = longestStep
		} else if t < -longestStep {
			t = -longestStep
		}
		u[i] = image - image*t/(1+t/2)
		h.residual[newest] += float32(f)
		h.image[newest] += float32(f)
		if fresh {
			*h = past{}
		}
		h.residual[next], h.image[next] = float32(-f), float32(-t)
	}
	m.steps++
	return size
}

// fit finds the mix of past residuals that best cancels the present one. In a
// large chain a sample stands for the states of little weight.
func (m *anderson) fit(u, g, x []float64, scale, most float64, newest int) (gamma [depth]float64, size float64) {
	const sampleSize, heavyStates = 1 << 14, 1 << 13 // ample for four unknowns, and cheap beside a sweep
	stride, heavy := len(u)/sampleSize|1, 1/(scale*heavyStates)
	var isNewest [depth]float64
	isNewest[newest] = 1
	var aa, ab, ac, ad, bb, bc, bd, cc, cd, dd, af, bf, cf, df, total float64
	for _, i := range m.sample(x, stride, heavy) {
		weight, standsFor := x[i], 1.0
		if weight < heavy {
			standsFor = float64(stride)
		}
		h, f, w := &m.history[i].residual, change(u[i], scale*g[i]), standsFor*min(weight/most, 1)
		a, b := float64(h[0])+isNewest[0]*f, float64(h[1])+isNewest[1]*f
		c, d := float64(h[2])+isNewest[2]*f, float64(h[3])+isNewest[3]*f
		wa, wb, wc, wd := w*a, w*b, w*c, w*d
		aa, ab, ac, ad, af = aa+wa*a, ab+wa*b, ac+wa*c, ad+wa*d, af+wa*f
		bb, bc, bd, bf = bb+wb*b, bc+wb*c, bd+wb*d, bf+wb*f
		cc, cd, cf = cc+wc*c, cd+wc*d, cf+wc*f
		dd, df = dd+wd*d, df+wd*f
		size, total = size+w*f*f, total+w
	}
	gram := mat.NewSymDense(depth, []float64{aa, ab, ac, ad, ab, bb, bc, bd, ac, bc, cc, cd, ad, bd, cd, dd})
	for k := range depth {
		gram.SetSym(k, k, gram.At(k, k)*(1+relativeRidge)+absoluteRidge*total)
	}
	var factor mat.Cholesky
	if factor.Factorize(gram) {
		// The only error is a warning about the condition, which the ridge bounds.
		_ = factor.SolveVecTo(mat.NewVecDense(depth, gamma[:]), mat.NewVecDense(depth, []float64{af, bf, cf, df}))
	}
	return gamma, size / total
}

// sample lists the heavy states, and every so many of the others.
func (m *anderson) sample(x []float64, stride int, heavy float64) []int32 {
	sampled := m.sampled[:0]
	for i, weight := range x {
		if weight >= heavy {
			sampled = append(sampled, int32(i))
		}
	}
	for i := 0; i < len(x); i += stride {
		if x[i] < heavy {
			sampled = append(sampled, int32(i))
		}
	}
	m.sampled = sampled
	return sampled
}
