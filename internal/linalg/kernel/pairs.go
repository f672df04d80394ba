package kernel

import (
	"math"
	"unsafe"
)

// This file holds the steps of Gauss-Seidel on two vectors at once. Their entries stand side by
// side, so each index and rate serves both, and one load fetches both.

// A Pair is an entry of each of two vectors.
type Pair = [2]float64

// A Change is (new - old)/(new + old) for each of a pair: about half the logarithm of their ratio.
type Change = [2]float32

// PairsTogether divides the length of the vectors that [Pairs.Combine], [Pairs.AddChanges]
// and [Pairs.Extrapolate] write.
const PairsTogether = 4

// A Place is an index into pairs, or a count of them, in bytes.
type Place = uint32

const pairBytes = 16

// PlaceOf returns the place of an index.
func PlaceOf(index int32) Place { return Place(index) * pairBytes }

// IndexOf undoes [PlaceOf].
func IndexOf(place Place) int32 { return int32(place / pairBytes) }

// A Term is a multiple of a stretch of a vector.
type Term struct {
	from   uint64 // in bytes
	factor float64
}

// NewTerm returns the term whose stretch begins at an index.
func NewTerm(from int, factor float64) Term { return Term{uint64(from) * pairBytes, factor} }

// A Run is consecutive entries of one diagonal, with one rate.
type Run struct {
	To, From, Len, _ Place
	Rate             float64
}

// A Single is one entry.
type Single struct {
	To, From Place
	Rate     float64
}

// GroupRows is the number of rows that are summed side by side, which hides the latency of each sum.
const GroupRows = 4

// A Group is rows that do not read each other. One may be repeated to fill it.
type Group struct {
	Rows           [GroupRows]Place
	first, columns uint32 // first is in bytes
}

// A Column has an entry for each row of a group. A shorter row has the rate 0.
type Column struct {
	From [GroupRows]Place
	Rate [GroupRows]float64
}

// Groups are the rows of a square matrix, in the order in which they are relaxed.
type Groups struct {
	groups  []Group
	columns []Column
}

const columnBytes = uint32(unsafe.Sizeof(Column{}))

// MostColumns is the most that [Groups] can index.
const MostColumns = math.MaxUint32 / int64(columnBytes)

// Add appends a group.
func (g *Groups) Add(rows [GroupRows]Place, columns []Column) {
	g.groups = append(g.groups, Group{rows, uint32(len(g.columns)) * columnBytes, uint32(len(columns))})
	g.columns = append(g.columns, columns...)
}

// Rows lists the rows of each group in turn.
func (g *Groups) Rows() []int32 {
	rows := make([]int32, 0, GroupRows*len(g.groups))
	for _, group := range g.groups {
		for _, place := range group.Rows {
			rows = append(rows, IndexOf(place))
		}
	}
	return rows
}

// Pairs is the routines of one instruction set. They trust the places that they are given,
// and take a list of records by its first field.
type Pairs struct {
	name        string
	combine     func(y, x *Pair, n int, terms *uint64, count int)
	addRuns     func(y, x *Pair, runs *Place, n int, factor float64)
	addSingles  func(y, x *Pair, singles *Place, n int, factor float64)
	relax       func(x, inflow, stay *Pair, groups *Place, n, step int, columns *Place, floor float64)
	addChanges  func(change, earlier *Change, old, x *Pair, n int, floor float64)
	extrapolate func(x *Pair, n int, changes *Change, steps int, weights *Pair, limits *[4]Pair)
}

// NewPairs returns the fastest routines that the processor runs.
func NewPairs() *Pairs { return &pairRoutines()[0] }

// Combine sets y to the sum of some terms of x.
func (p *Pairs) Combine(y, x []Pair, terms []Term) {
	p.combine(&y[0], &x[0], len(y), (*uint64)(unsafe.Pointer(unsafe.SliceData(terms))), len(terms))
}

// Add adds to y a multiple of the product of some entries with x.
func (p *Pairs) Add(y, x []Pair, runs []Run, singles []Single, factor float64) {
	if len(runs) > 0 {
		p.addRuns(&y[0], &x[0], &runs[0].To, len(runs), factor)
	}
	if len(singles) > 0 {
		p.addSingles(&y[0], &x[0], &singles[0].To, len(singles), factor)
	}
}

// Relax sets x[i] to (inflow[i] + Σ rate·x[from])·stay + floor, group after group. The stays are
// in the order of [Groups.Rows].
func (p *Pairs) Relax(x, inflow, stay []Pair, g *Groups, backward bool, floor float64) {
	first, step := 0, 1
	if backward {
		first, step = len(g.groups)-1, -1
	}
	p.relax(&x[0], &inflow[0], &stay[first*GroupRows], &g.groups[first].Rows[0], len(g.groups), step, (*Place)(unsafe.Pointer(unsafe.SliceData(g.columns))), floor)
}

// AddChanges sets changes to some earlier ones plus those from old to x. The floor is added to their denominators.
func (p *Pairs) AddChanges(changes, earlier []Change, old, x []Pair, floor float64) {
	p.addChanges(&changes[:len(x)][0], &earlier[:len(x)][0], &old[:len(x)][0], &x[0], len(x), floor)
}

// Extrapolate scales x, and then changes it by a weighted sum of some vectors of changes, which lie
// end to end. That sum is cut off at ±most, which is less than 1.
func (p *Pairs) Extrapolate(x []Pair, changes []Change, weights []Pair, scale *Pair, most float64) {
	limits := [4]Pair{*scale, {-most, -most}, {most, most}, {1, 1}}
	p.extrapolate(&x[0], len(x), &changes[:len(x)*len(weights)][0], len(weights), &weights[0], &limits)
}
