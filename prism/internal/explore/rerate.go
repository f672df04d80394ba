package explore

import (
	"context"
	"errors"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/prism/internal/model"
)

var errOtherPattern = errors.New("the states or transitions differ")

// Rerate returns what [Build] would for a model with the same states and transitions
// as s, without searching for them. It steps from every state to make sure of that,
// and returns nil if anything but the rates differs. The settings are resolved.
func (s *Space) Rerate(ctx context.Context, m *model.Model, settings ergodic.Settings) *Space {
	if !slices.Equal(m.Variables, s.model.Variables) || s.Len() > settings.MaxStates || 12*int64(len(s.Rates.To)) > settings.MaxMemory {
		return nil
	}
	next := *s
	next.program, next.threads = compile(m), settings.Threads
	if !next.startsAlike(ctx) {
		return nil
	}
	next.Rates = &csr.Matrix{Start: s.Rates.Start, To: s.Rates.To, Rate: hugepage.Make[float64](len(s.Rates.To))}
	if inShares(s.Len(), next.threads, func(first, end int) error { return next.fillRates(ctx, first, end) }) != nil {
		return nil
	}
	if s.Rates.Code != nil {
		encode(next.Rates)
	}
	return &next
}

func (s *Space) startsAlike(ctx context.Context) bool {
	state, count := make([]uint64, s.words), 0
	err := s.model.EachInitial(ctx, func(values []int) error {
		if s.pack(values, state); count == s.Initial || !slices.Equal(state, s.state(count)) {
			return errOtherPattern
		}
		count++
		return nil
	})
	return err == nil && count == s.Initial
}

// fillRates fails unless a range of states has exactly the transitions listed.
func (s *Space) fillRates(ctx context.Context, first, end int) error {
	stepper, m := s.stepper(), s.Rates
	for i := first; i < end; i++ {
		stepper.rates, stepper.targets = stepper.rates[:0], stepper.targets[:0]
		if i%pollEvery == 0 && ctx.Err() != nil || stepper.step(s.state(i)) != nil || (len(stepper.rates) == 0) != s.isDeadlock(i) {
			return errOtherPattern
		}
		to, rates := m.Targets(int32(i)), m.Rate[m.Start[i]:m.Start[i+1]]
		if len(to) > longestRerated {
			return errOtherPattern
		}
		for k, rate := range stepper.rates {
			target := stepper.targets[k*s.words:][:s.words]
			if place := s.placeOf(target, to); place >= 0 {
				rates[place] += rate
			} else if !slices.Equal(target, s.state(i)) {
				return errOtherPattern
			}
		}
		if slices.Contains(rates, 0) {
			return errOtherPattern
		}
	}
	return nil
}

// longestRerated is the row beyond which scanning for targets loses to hashing them.
const longestRerated = 64

func (s *Space) placeOf(target []uint64, among []int32) int {
	head, words := target[0], len(target)
	for place, j := range among {
		if s.states[int(j)*words] == head && (words == 1 || slices.Equal(s.state(int(j)), target)) {
			return place
		}
	}
	return -1
}

// encode replaces rates by codes if there are few enough distinct ones.
func encode(m *csr.Matrix) {
	c := new(coder)
	if codes := c.addAll(hugepage.Make[uint16](len(m.Rate))[:0], m.Rate); len(codes) == len(m.Rate) {
		m.Code, m.Table, m.Rate = codes, c.table, nil
	}
}
