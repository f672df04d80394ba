package sleep

import (
	"context"
	"errors"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/internal/numeric/fredholm"
	"github.com/ergodic/ergodic/models/internal/mg1"
)

// narrowSizes is the squared coefficient of variation below which P(X > x) is nearly a step.
const narrowSizes = 1.0 / 16

// mateDelays returns E[G(X)] and then G at each size, where G(x) is what one mate adds
// to the response time of a job of size x under processor sharing. Its derivative solves
//
//	g(x) = P(X > x) + λ ∫ P(X > t) g(|x-t|) dt,    t from 0 to ∞.
//
// The kernel has mass ρ, so g ≤ 1/(1-ρ) with no need of a second moment.
func (s *station) mateDelays(ctx context.Context, tolerance float64) (all []numeric.Ball, err error) {
	law, spare := s.Service, s.load.Spare
	if mg1.IsExponential(law) {
		all = []numeric.Ball{{Value: s.size / (2 * spare)}}
		for _, size := range s.Sizes {
			all = append(all, numeric.Ball{Value: -math.Expm1(-spare*size/s.size) * s.size * (1 + spare) / (2 * spare * spare)})
		}
		return all, nil
	}
	var jumps []fredholm.Jump
	for _, atom := range law.Atoms() {
		jumps = append(jumps, fredholm.Jump{At: atom.Value, Size: atom.Probability})
	}
	e := fredholm.Equation{Kernel: law, Rate: s.rate, Mass: s.size, Gap: spare, Limits: s.Sizes, Tolerance: tolerance}
	if jumps != nil {
		all, err = e.ByCells(ctx, jumps)
	} else {
		all, err = e.ByPanels(ctx, dist.Landmarks(law), law.Kinks(), law.Moment(2) < s.size*s.size*(1+narrowSizes))
	}
	if errors.Is(err, fredholm.ErrSingular) {
		err = &ergodic.MethodError{Method: ergodic.Formula, Reason: "the equation of ps is singular at this load"}
	}
	return all, err
}
