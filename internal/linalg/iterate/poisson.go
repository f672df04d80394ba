package iterate

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// Poisson roughly solves -Qh = b - g, where g is the long-run mean of b, by
// conjugate residuals (Eisenstat, Elman and Schultz, "Variational iterative methods for
// nonsymmetric systems of linear equations") preconditioned with multilevel aggregation.
// The residual never grows, but each direction keeps two vectors, so it restarts.
type Poisson struct {
	*chain
	law    []float64
	levels *level
	stiff  bool // minimising the plain residual has failed
}

// NewPoisson prepares to solve a tidy irreducible chain whose law is about known.
func NewPoisson(ctx context.Context, m *csr.Matrix, law []float64, settings ergodic.Settings) (*Poisson, error) {
	p := &Poisson{chain: newChain(m), law: hugepage.Clone(law)}
	floats.AddConst(least, p.law)
	var err error
	p.levels, err = newLevels(ctx, p.chain, p.law, nil, settings)
	return p, err
}

// Solve returns an h that leaves a millionth of b's spread, or the best that it finds.
func (p *Poisson) Solve(ctx context.Context, b []float64) ([]float64, error) {
	const gain, stiffGain = 1e-6, 1e-10 // an error in h must be smaller, since fast rates magnify it
	cycle := func(to, from []float64) error { return p.levels.cycle(ctx, p.chain, p.law, to, from) }
	keep := func(to, from []float64) error { copy(to, from); return nil }
	var h []float64
	left, err := 1.0, error(nil)
	if !p.stiff {
		h, left, err = p.minimise(b, cycle, keep, gain)
	}
	// In a stiff chain a step that removes a slow error raises the residual in the fast states, and
	// is refused. The cycle's answer to a residual is about the error, so that is minimised instead.
	if p.stiff = left > 0.5; p.stiff && err == nil {
		h, _, err = p.minimise(b, keep, cycle, stiffGain)
	}
	return h, err
}

// minimise lowers the norm of weigh(b + Qh), in steps along direct of that, and returns the share that is left.
func (p *Poisson) minimise(b []float64, direct, weigh func(to, from []float64) error, gain float64) (h []float64, left float64, err error) {
	const directions, restarts = 8, 100
	const stagnant = 0.999 // a restart that leaves this share of the residual would only repeat itself
	n := p.Len()
	h, residual, plain := hugepage.Make[float64](n), hugepage.Make[float64](n), hugepage.Clone(b)
	weighed := func(to []float64) error {
		p.centre(plain)
		err := weigh(to, plain)
		p.centre(to)
		return err
	}
	if err := weighed(residual); err != nil {
		return nil, 0, err
	}
	first := floats.Norm(residual, 2)
	size, goal := first, gain*first
	var steps, images [directions][]float64
	for range restarts {
		before := size
		for k := 0; k < directions && size > goal; k++ {
			if steps[k] == nil {
				steps[k], images[k] = hugepage.Make[float64](n), hugepage.Make[float64](n)
			}
			step, image := steps[k], images[k]
			if err := direct(step, residual); err != nil {
				return nil, 0, err
			}
			for i := range plain {
				plain[i] = -p.drift(step, i)
			}
			if err := weighed(image); err != nil {
				return nil, 0, err
			}
			if !orthonormalise(steps[:k+1], images[:k+1]) {
				return h, size / first, nil
			}
			length := floats.Dot(residual, image)
			floats.AddScaled(h, length, step)
			floats.AddScaled(residual, -length, image)
			size = floats.Norm(residual, 2)
		}
		if size <= goal || size > stagnant*before {
			break
		}
	}
	return h, size / first, nil
}

func (p *Poisson) centre(v []float64) { floats.AddConst(-floats.Dot(p.law, v), v) }

// orthonormalise makes the last image a unit vector at right angles to the
// others, and changes the last step to match.
func orthonormalise(steps, images [][]float64) bool {
	const shortest = 1e-305 // whose reciprocal is still finite
	last := len(steps) - 1
	for j := range last {
		overlap := floats.Dot(images[j], images[last])
		floats.AddScaled(images[last], -overlap, images[j])
		floats.AddScaled(steps[last], -overlap, steps[j])
	}
	length := floats.Norm(images[last], 2)
	floats.Scale(1/length, images[last])
	floats.Scale(1/length, steps[last])
	return length > shortest
}

// cycle sets h to a rough solution of -Qh = b on the finer chain.
func (l *level) cycle(ctx context.Context, fine *chain, weights, h, b []float64) error {
	clear(h)
	fine.relax(h, b)
	clear(l.back)
	for i, a := range l.group {
		l.back[a] += weights[i] / l.mass[a] * (b[i] + fine.drift(h, i))
	}
	floats.AddConst(-floats.Dot(l.mass, l.back), l.back)
	var err error
	if l.below != nil {
		err = l.below.cycle(ctx, l.chain, l.mass, l.x, l.back)
	} else {
		err = l.solveDirectly(ctx)
	}
	if err != nil {
		return err
	}
	for i, a := range l.group {
		h[i] += l.x[a]
	}
	fine.relax(h, b)
	return ctx.Err()
}

func (l *level) solveDirectly(ctx context.Context) error {
	if l.factors == nil {
		factors, err := l.direct.Factorise(ctx, l.Matrix, int32(floats.MaxIdx(l.mass)))
		if err != nil {
			return err
		}
		l.factors = factors
	}
	totals, err := l.factors.Accumulate(ctx, l.back)
	if err == nil {
		l.x = totals[0]
	}
	return err
}
