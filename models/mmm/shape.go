package mmm

import (
	"math"
)

// A shape foresees the logarithm of each state's probability, to within a few units. It only
// steers: the leaks of a strip are measured, and a strip that leaks too much is widened.
//
// While a server is free, the queues are two Poisson numbers, with means a and b. Beyond that the
// law tends to x(i)·ηʲ, for i jobs in the foreground and j in the background.
type shape struct {
	narrow
	a, b       float64
	fore, back []float64 // log(aⁱ/i!) less the normaliser, and log(bʲ/j!), up to the servers
	tail       []float64 // log x(i), scaled to lie above the Poisson law where the servers run out
	peak       int       // of x
	decay      float64   // log η
	alone      float64   // fore + alone is about the law of the foreground queue
}

func poissonLogs(mean float64, logs []float64) []float64 {
	terms, logMean := make([]float64, len(logs)), math.Log(mean)
	for k := 1; k < len(terms); k++ {
		terms[k] = terms[k-1] + logMean - logs[k]
	}
	return terms
}

func (q narrow) foresee() *shape {
	m := q.servers
	s := &shape{narrow: q, a: 1 / q.first, b: q.chance / q.second}
	logs := make([]float64, m+1)
	for k := 1; k <= m; k++ {
		logs[k] = math.Log(float64(k))
	}
	s.fore, s.back = poissonLogs(s.a, logs), poissonLogs(s.b, logs)
	s.findTail()
	totals := poissonLogs(s.a+s.b, logs)
	top := totals[max(int(s.a+s.b), q.threshold)]
	body := 0.0
	for _, total := range totals[q.threshold:m] {
		if total > top-8 {
			body += math.Exp(total - top)
		}
	}
	mass := body + math.Exp(totals[m]-top)/-math.Expm1(s.decay)
	normaliser := top + math.Log(mass)
	scale := math.Inf(-1)
	for i := range s.fore {
		s.fore[i] -= normaliser
		if i < len(s.tail) {
			scale = max(scale, s.fore[i]+s.back[m-i]-s.tail[i]-float64(m-i)*s.decay)
		}
	}
	for i := range s.tail {
		s.tail[i] += scale
	}
	s.alone = s.b + math.Log(mass/body)
	return s
}

// findTail solves x·D(z) = 0 for the least z = 1/η above 1, where D is the paper's tridiagonal matrix. Below
// that z its pivots are all positive.
func (s *shape) findTail() {
	const reach, bisections = 45, 13 // the digits of the foreground that count; η to about a hundredth of 1-η
	m, a := float64(s.servers), s.a
	phases := 1 + int(min(m*a/(a+s.b)+math.Sqrt(2*reach*a)+reach, m))
	up, down := make([]float64, phases), make([]float64, phases)
	served := func(i int) float64 { return float64(i) * s.first }
	var gain, loss, back float64 // of a first phase that ends, of a second one, and of an overflow
	diagonal := func(i int) float64 {
		if i == s.servers {
			return 1 + served(i) - back
		}
		return 1 + served(i) + (m-float64(i))*loss
	}
	pivots := func(z float64) bool {
		gain, loss, back = 1+s.chance*(z-1), s.second*(1-1/z), overflowGain(a/m, s.chance, z)
		up[0] = diagonal(0)
		for i := 1; i < phases; i++ {
			if up[i] = diagonal(i) - served(i)*gain/up[i-1]; !(up[i] > 0) {
				return false
			}
		}
		return true
	}
	low, high := math.Log(s.system.Load.Spare)-16, 24.0 // log(z-1)
	for range bisections {
		if middle := (low + high) / 2; pivots(1 + math.Exp(middle)) {
			low = middle
		} else {
			high = middle
		}
	}
	pivots(1 + math.Exp(low))
	s.decay = -math.Log1p(math.Exp(low))
	// Each side of x comes from the elimination that starts at that end.
	down[phases-1] = diagonal(phases - 1)
	twist, least := phases-1, math.Inf(1)
	for i := phases - 2; i >= 0; i-- {
		down[i] = diagonal(i) - served(i+1)*gain/down[i+1]
		if gap := math.Abs(up[i] + down[i] - diagonal(i)); gap < least {
			twist, least = i, gap
		}
	}
	s.tail = make([]float64, phases)
	for i := twist - 1; i >= 0; i-- {
		s.tail[i] = s.tail[i+1] + math.Log(served(i+1)*gain/up[i])
	}
	for i := twist + 1; i < phases; i++ {
		s.tail[i] = s.tail[i-1] - math.Log(down[i])
	}
	for i, x := range s.tail {
		if x > s.tail[s.peak] {
			s.peak = i
		}
	}
}

// at foresees the state with n jobs, of which i are in the foreground.
func (s *shape) at(n, i int) float64 {
	m, j := s.servers, n-i
	if n >= m {
		return s.busy(i, j)
	}
	// A state may also be reached from a spell with every server busy, as the quicker queue falls.
	weight := s.fore[i] + s.back[j]
	if s.second < s.first && m-j <= s.peak {
		return max(weight, s.busy(m-j, j)+min(0, s.fore[i]-s.fore[m-j]))
	} else if s.second >= s.first {
		return max(weight, s.busy(i, m-i)+min(0, s.back[j]-s.back[m-i]))
	}
	return weight
}

// busy foresees a state with every server at work. It is no likelier than its foreground queue, nor is a short background queue.
func (s *shape) busy(i, j int) float64 {
	if i >= len(s.tail) {
		return math.Inf(-1)
	}
	ceiling := s.fore[i] + s.alone
	if likely := int(s.b); j < likely {
		ceiling += s.back[j] - s.back[likely]
	}
	return min(ceiling, s.tail[i]+float64(j)*s.decay)
}

// depthFor returns the logarithm of the least probability to keep, so that the leaks have a relative effect.
func (s *shape) depthFor(effect float64) float64 {
	m := float64(s.servers)
	edges := 8 * (math.Sqrt(s.a+s.b) + 3 - 1/s.decay)
	level := min(m, max(s.a+s.b, float64(s.threshold))+4*math.Sqrt(s.a+s.b)) - 10/s.decay
	harm := max(s.jobError(edges, edges*level)/min(s.a, s.b), s.holdUp()*edges/s.system.Load.Value)
	depth := math.Log(effect / harm)
	if s.system.Switches != nil {
		depth += min(0, s.at(s.threshold, s.centre(s.threshold)))
	}
	return depth
}

// centre is the likeliest phase of a level with no job waiting.
func (s *shape) centre(n int) int { return min(n, int(float64(n+1)*s.a/(s.a+s.b))) }

// likeliestBusy foresees the likeliest state with every server at work, and i on the foreground.
func (s *shape) likeliestBusy(i int) float64 {
	return max(s.busy(i, s.servers-i), s.busy(i, max(s.servers-i, int(s.b))))
}
