package explore

import (
	"math"
	"runtime"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

const (
	maxBlock = 1 << 21 // entries
	// From this many transitions, collecting garbage between the steps of assembly
	// lowers the peak of memory at no cost that matters.
	collectFrom = 1 << 23
)

// blocks is a list that grows without copying.
type blocks[T any] struct {
	full [][]T
	last []T
	len  int
}

func (b *blocks[T]) add(items []T) {
	for b.len += len(items); len(items) > 0; {
		if len(b.last) == cap(b.last) {
			b.full, b.last = append(b.full, b.last), hugepage.Make[T](min(maxBlock, b.len))[:0]
		}
		n := min(len(items), cap(b.last)-len(b.last))
		b.last, items = append(b.last, items[:n]...), items[n:]
	}
}

// drain returns the list as one slice, and empties it.
func (b *blocks[T]) drain() []T {
	if b.len >= collectFrom {
		runtime.GC()
	}
	all := hugepage.Make[T](b.len)[:0]
	for _, block := range append(b.full, b.last) {
		all = append(all, block...)
	}
	*b = blocks[T]{}
	return all
}

const (
	maxCodes  = 1 << 16
	coderBits = 17 // twice the slots, so that probes are short
)

// A coder numbers distinct rates. Many goroutines may look up rates while none adds any.
type coder struct {
	table []float64
	slots [1 << coderBits]int32 // a code + 1
}

// slot returns where a rate is or belongs.
func (c *coder) slot(rate float64) *int32 {
	for i := math.Float64bits(rate) * golden >> (64 - coderBits); ; i = (i + 1) % (1 << coderBits) {
		if code := c.slots[i]; code == 0 || c.table[code-1] == rate {
			return &c.slots[i]
		}
	}
}

// findAll appends the codes of the rates, up to the first that has none.
func (c *coder) findAll(codes []uint16, rates []float64) []uint16 {
	for _, rate := range rates {
		code := *c.slot(rate)
		if code == 0 {
			break
		}
		codes = append(codes, uint16(code-1))
	}
	return codes
}

// addAll is like findAll, but stops only when the codes run out.
func (c *coder) addAll(codes []uint16, rates []float64) []uint16 {
	for _, rate := range rates {
		slot := c.slot(rate)
		if *slot == 0 {
			if len(c.table) == maxCodes {
				break
			}
			c.table = append(c.table, rate)
			*slot = int32(len(c.table))
		}
		codes = append(codes, uint16(*slot-1))
	}
	return codes
}

// rows are tidy rows of consecutive states.
type rows struct {
	lengths, to []int32
	rates       []float64
	codes       []uint16 // of the first few rates
}

// A store collects the matrix. Its rates are coded until the codes run out.
type store struct {
	lengths, to blocks[int32]
	codes       blocks[uint16]
	rates       blocks[float64]
	coder       *coder // nil once the rates are plain
}

func newStore() *store {
	s := &store{coder: new(coder)}
	s.lengths.add([]int32{0})
	return s
}

func (s *store) add(r *rows) {
	s.lengths.add(r.lengths)
	s.to.add(r.to)
	if s.coder != nil {
		if r.codes = s.coder.addAll(r.codes, r.rates[len(r.codes):]); len(r.codes) == len(r.rates) {
			s.codes.add(r.codes)
			return
		}
		s.decode()
	}
	s.rates.add(r.rates)
}

func (s *store) decode() {
	var rates []float64
	for _, block := range append(s.codes.full, s.codes.last) {
		rates = rates[:0]
		for _, code := range block {
			rates = append(rates, s.coder.table[code])
		}
		s.rates.add(rates)
	}
	s.codes, s.coder = blocks[uint16]{}, nil
}

// bytes returns the storage needed to assemble the matrix, which holds its largest array twice.
func (s *store) bytes() int64 {
	return 8*int64(s.lengths.len) + 8*int64(s.to.len) + 2*int64(s.codes.len) + 12*int64(s.rates.len)
}

func (s *store) matrix() *csr.Matrix {
	m := &csr.Matrix{To: s.to.drain(), Start: s.lengths.drain()}
	csr.Accumulate(m.Start)
	if s.codes.len > 0 {
		m.Code, m.Table = s.codes.drain(), s.coder.table
	} else {
		m.Rate = s.rates.drain()
	}
	return m
}
