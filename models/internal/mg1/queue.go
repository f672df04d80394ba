// Package mg1 holds the transforms of a first-in, first-out single server with
// Poisson batches, which may be off while jobs wait. They give the percentiles of
// the response time and the law of the number of jobs.
package mg1

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/genfunc"
	"github.com/ergodic/ergodic/internal/base/param"
)

// A Queue is a stable queue whose server, once started, works until it is empty.
type Queue struct {
	Rate    float64 // of batches
	Batch   Batch
	Service dist.Law
	Spare   float64 // 1 - load
	Off     Off
	// InputError is the relative error of a percentile that the laws' parameters cause.
	InputError float64
}

// A Point is an argument of the waiting time's transform, with what is known there.
type Point struct {
	S    complex128
	Work Pair       // the transform of a batch's work
	Gap  complex128 // s - rate × (1 - Work)
}

// Off describes the times when the server is not serving.
type Off interface {
	// Wait returns the transform of a batch's wait, over 1 - load.
	Wait(at Point) complex128
	// WaitAtoms returns atoms of that wait, over 1 - load, given those of a batch's work.
	WaitAtoms(work []dist.Atom) []dist.Atom
	// Jobs returns the generating function of the number of jobs at a random such
	// time, given that of a batch and u = rate × (1 - batch).
	Jobs(batch Pair, u complex128) complex128
	// Reach says how far below 0 the real part of u may lie.
	Reach() float64
	// Delay is a typical time that being off adds to a wait. It is finite.
	Delay() float64
	// Overrun is at most the share of the time off in which jobs have gathered for longer than t.
	Overrun(t float64) float64
}

const percentilePrefix = "response_time_p"

// IsPercentile reports whether a measure is one that [Queue.Extend] adds.
func IsPercentile(measure string) bool { return strings.HasPrefix(measure, percentilePrefix) }

// PercentileName returns the name of a percentile's measure.
func PercentileName(p float64) string { return percentilePrefix + strconv.FormatFloat(p, 'f', -1, 64) }

// tailOf returns the chance beyond a percentile, from the decimal in its name. Near 100
// the float64 has lost most digits of that chance.
func tailOf(p float64) float64 {
	percent, _ := new(big.Rat).SetString(strconv.FormatFloat(p, 'f', -1, 64))
	tail, _ := percent.Sub(big.NewRat(1, 1), percent.Quo(percent, big.NewRat(100, 1))).Float64()
	return tail
}

// CheckTime checks the law that a key gives.
func CheckTime(key string, law dist.Law) error {
	if law == nil {
		return param.Invalid(key, "is missing")
	}
	err := law.Check()
	if bad, ok := errors.AsType[*ergodic.InputError](err); ok {
		return param.Invalid(strings.TrimSuffix(key+"."+bad.Key, "."), "%s", bad.Reason)
	}
	return err
}

// CheckPercentiles checks the key percentiles.
func CheckPercentiles(percentiles []float64) error {
	for i, p := range percentiles {
		if !(p > 0 && p < 100) {
			return param.Invalid(fmt.Sprintf("percentiles[%d]", i), "must be above 0 and below 100, not %g", p)
		}
	}
	return nil
}

// Extend adds percentiles to a result, and the law if the settings ask for one that
// it lacks. The settings are the caller's own, in which a zero tolerance is still
// zero. What cannot be had is named in failures; err ends the work.
func (q Queue) Extend(ctx context.Context, result *ergodic.Result, percentiles []float64, settings ergodic.Settings) (failures []error, err error) {
	var response genfunc.Transform
	if len(percentiles) > 0 {
		response = q.Response()
		result.Route += "; percentiles by Laplace inversion"
	}
	for i, p := range percentiles {
		if slices.Contains(percentiles[:i], p) {
			continue
		}
		name, tail, start := PercentileName(p), tailOf(p), response
		start.Scale *= max(-math.Log(tail), 0.5)
		m, err := start.Quantile(ctx, tail, settings.Tolerance)
		if tolerance := cmp.Or(settings.Tolerance, genfunc.DefaultInversionTolerance); err == nil && q.InputError > 0 {
			if m.Error += q.InputError * m.Value; !m.Meets(tolerance) {
				err = &ergodic.ToleranceError{Measure: m, Tolerance: tolerance}
			}
		}
		var missed *ergodic.ToleranceError
		switch m.Name = name; {
		case errors.As(err, &missed):
			missed.Measure.Name = name
			failures = append(failures, err)
		case err != nil:
			return nil, err
		default:
			result.Measures = append(result.Measures, m)
		}
	}
	if settings.Law && result.Law == nil {
		return failures, q.addLaw(ctx, result, settings)
	}
	return failures, nil
}

// Response returns the law of a job's response time: its batch's wait, the work of
// the mates ahead of it, and its own.
func (q Queue) Response() genfunc.Transform {
	size := q.Batch.Mean()
	work, own := q.Batch.atoms(q.Service.Atoms())
	return genfunc.Transform{
		At: func(s complex128) complex128 {
			service := Laplace(q.Service, s)
			batch := q.Batch.at(service)
			wait := q.Off.Wait(Point{S: s, Work: batch, Gap: s - Real(q.Rate)*batch.Rest})
			return Real(q.Spare/size) * wait * service.Value * q.Batch.places(service)
		},
		Scale: size*q.Service.Moment(1)/q.Spare + q.Off.Delay(),
		Atoms: atoms(q.Off.WaitAtoms(work)).scaled(q.Spare).plus(own),
		Noise: q.noise(),
		Cost:  len(q.Service.Atoms()),
	}
}

// noise is what the denominator of the Pollaczek-Khinchine formula loses near 0.
func (q Queue) noise() float64 { return 1e-15 / q.Spare }
