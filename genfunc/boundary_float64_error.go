package genfunc

import "math"

// linearError is the largest relative error in x at which the effects of
// rounding are taken to be of first order.
const linearError = 1e-6

// residualMargin allows for the error in the inverse itself. Unlike the other
// parts of the slack, a measured residual has no room to spare.
const residualMargin = 4

// A tally holds the idle capacity and the three means, or parts of them.
type tally struct{ idle, foreground, background, reward float64 }

func (a tally) plus(weight float64, b tally) tally {
	return tally{a.idle + weight*b.idle, a.foreground + weight*b.foreground, a.background + weight*b.background, a.reward + weight*b.reward}
}

// functionals states the formulas of appendMeans as a constant plus a weighted
// sum of the probabilities below the boundary. Each size is the same expression
// with nothing cancelled.
type functionals struct {
	constant, constantSize tally
	// The weights of the foreground service that a column lacks.
	short, shortSize [maxFloatBoundary]tally
	// With nothing lacking, g[i] is slope[i] / mass[0], and mass[i] sums it from i on.
	slope, mass vector
	idle        float64 // C - ρ
	loadOdds    float64 // ρ / (C - ρ)
}

func (s *floatRun) setFunctionals(f *functionals) {
	m, q := s.m, s.BackgroundProbability
	f.idle = s.Capacity * s.load.Spare
	f.loadOdds = s.load.Value / s.load.Spare
	f.slope[0] = 1
	for i := 1; i < m; i++ {
		f.slope[i] = f.slope[i-1] / s.farForeground[i]
	}
	spare := 1 - s.foregroundLoad()
	perLack := 1 / (s.rate1 * s.Capacity * spare)
	var lacking, served vector // sums from i on
	f.mass[m] = f.slope[m-1] * s.foregroundLoad() / spare
	for i := m - 1; i >= 0; i-- {
		weight := float64(i) * f.slope[i]
		f.mass[i] = f.mass[i+1] + f.slope[i]
		lacking[i] = lacking[i+1] + weight*s.rate1*(s.Capacity-s.far[i])
		served[i] = served[i+1] + weight*s.farBackground[i]
	}
	meanLacking, meanServed := lacking[0]/f.mass[0], served[0]/f.mass[0]
	l1, rho2 := (1+meanLacking)*perLack, q/s.rate2/f.idle
	f.constant = tally{0, l1, rho2 + f.loadOdds*(q*l1-meanServed), s.reward(m)}
	f.constantSize = tally{0, l1, rho2 + f.loadOdds*(q*l1+meanServed), s.reward(m)}
	for i := 1; i < m; i++ {
		scale := 1 / f.slope[i-1]
		l1 := (float64(i) + (lacking[i]-f.mass[i]*meanLacking)*scale) * perLack
		size := (float64(i) + (lacking[i]+f.mass[i]*meanLacking)*scale) * perLack
		f.short[i] = tally{foreground: l1, background: f.loadOdds * (q*l1 - (served[i]-f.mass[i]*meanServed)*scale)}
		f.shortSize[i] = tally{foreground: size, background: f.loadOdds * (q*size + (served[i]+f.mass[i]*meanServed)*scale)}
	}
}

// gain returns the weights of the state with n jobs, i of them in the foreground.
func (s *floatRun) gain(f *functionals, i, n int) tally {
	first, second := s.first[triangle(n)+i], s.second[triangle(n)+i]
	idle := s.Capacity - first - second
	background := idle*float64(n-i)/f.idle + f.loadOdds*float64(i)*s.rate2*(s.Capacity-s.far[i]-second)
	return tally{idle, 0, background, s.reward(n) - s.reward(s.m)}.plus(s.rate1*(s.far[i]-first), f.short[i])
}

// sizes returns the functionals with nothing cancelled, and the probability in
// each column from m jobs on.
func (s *floatRun) sizes(f *functionals) (sizes tally, beyond vector) {
	m := s.m
	sizes = f.constantSize
	var lacked vector
	start, startSize := 1.0, 1.0
	for i := range m {
		short, shortSize := 0.0, 0.0
		for n := max(i, s.floor); n < m; n++ {
			at := triangle(n) + i
			p, idle := math.Abs(s.probability[at]), math.Abs(s.Capacity-s.first[at])+s.second[at]
			background := idle*float64(n-i)/f.idle + f.loadOdds*float64(i)*s.rate2*(s.Capacity-s.far[i]+s.second[at])
			sizes = sizes.plus(p, tally{idle, 0, background, math.Abs(s.reward(n) - s.reward(m))})
			lack := p * s.rate1 * (s.far[i] - s.first[at])
			short, shortSize, beyond[i] = short+lack, shortSize+math.Abs(lack), beyond[i]-p
		}
		if i > 0 {
			sizes = sizes.plus(shortSize, f.shortSize[i])
			lacked[i] = lacked[i-1] + short/f.slope[i-1]
			start -= short / f.slope[i-1] * f.mass[i]
			startSize += shortSize / f.slope[i-1] * f.mass[i]
		}
	}
	for i, below := range beyond[:m] {
		g := f.slope[i] * (start/f.mass[0] + lacked[i])
		beyond[i] = math.Abs(g+below) + s.rounding()*(f.slope[i]*startSize/f.mass[0]-below)
	}
	return sizes, beyond
}

// solve completes the system with the idle capacity, inverts it and sets x.
func (s *floatRun) solve(x []float64, gains *[maxFloatBoundary]tally, idle float64) {
	m := s.m
	for i := range m {
		s.system[(m-1)*m+i] = gains[i].idle
	}
	inverse := s.inverse[:m*m]
	copy(inverse, s.system[:])
	invert(inverse, m)
	var residuals vector
	residuals[m-1] = -idle
	for i := range x {
		x[i] = idle * inverse[i*m+m-1]
	}
	// One step of refinement makes the residuals small row by row.
	for k := range m {
		residuals[k] += dot(x, s.system[k*m:])
	}
	for i := range x {
		x[i] -= dot(residuals[:m], inverse[i*m:])
	}
}

// slack returns the most by which x can miss each exact constraint.
func (s *floatRun) slack(x, beyond []float64, idle, idleSize float64) (slack vector) {
	m := s.m
	for k := range m - 1 {
		slack[k] = residualMargin*math.Abs(dot(x, s.system[k*m:])) + dot(beyond, s.drift[k*m:])
		for i, rounding := range s.systemError[k*m:][:m] {
			slack[k] += rounding * math.Abs(x[i])
		}
	}
	slack[m-1] = residualMargin*math.Abs(dot(x, s.system[(m-1)*m:])-idle) + s.rounding()*idleSize + s.load.Sensitivity()*idle
	return slack
}

// means returns the three means with the errors that rounding leaves in them,
// and whether these errors can be trusted.
func (s *floatRun) means(f *functionals, gains *[maxFloatBoundary]tally) (means [3]Mean, ok bool) {
	m := s.m
	var unknowns vector
	x, inverse := unknowns[:m], &s.inverse
	s.solve(x, gains, f.idle)
	s.spread(x)
	sizes, beyond := s.sizes(f)
	values, errs := f.constant, tally{}.plus(s.rounding()+s.load.Sensitivity(), sizes)
	mass, massError := 0.0, 0.0
	slacks := s.slack(x, beyond[:m], f.idle, sizes.idle)
	for k, slack := range slacks[:m] {
		values, mass = values.plus(x[k], gains[k]), mass+x[k]
		var effect tally // of a unit of slack in constraint k
		for i := range m {
			effect = effect.plus(inverse[i*m+k], gains[i])
			massError += slack * math.Abs(inverse[i*m+k])
		}
		errs = errs.plus(slack, tally{0, math.Abs(effect.foreground), math.Abs(effect.background), math.Abs(effect.reward)})
	}
	means = [3]Mean{{values.foreground, errs.foreground}, {values.background, errs.background}, {values.reward, errs.reward}}
	return means, massError <= linearError*mass
}
