package syntax

// A Composition is an operator of system ... endsystem.
type Composition uint8

// The operators.
const (
	OneModule   Composition = iota // Name
	Parallel                       // ||, which synchronises on the actions that both operands have
	Restricted                     // |[Actions]|, or ||| if there are none
	Relabelling                    // {a<-b}, or / {a} where the new name is empty
)

// A System says how modules are composed.
type System struct {
	Pos      Pos
	Op       Composition
	Name     string
	Operands []*System
	Actions  []string
	Renames  map[string]string // of each of Actions, in a Relabelling
}

// system parses up to endsystem. From the loosest, the operators are |||, || and |[...]|.
func (p *parser) system() *System {
	if p.peek(0).kind == quotedToken {
		p.take() // a name serves only to tell several apart
	}
	s := p.composition(3)
	p.expect("endsystem")
	return s
}

// composition parses operands joined by the operator that starts with so many bars.
func (p *parser) composition(bars int) *System {
	if bars == 0 {
		return p.relabelled()
	}
	s := p.composition(bars - 1)
	for n := 0; p.countBars() == bars; n++ {
		s = &System{Pos: p.pos(), Op: Restricted, Operands: []*System{s}}
		p.limitChain(n)
		switch p.next += bars; bars {
		case 2:
			s.Op = Parallel
		case 1:
			p.expect("[")
			for more := !p.at("]"); more; more = p.accept(",") {
				s.Actions = append(s.Actions, p.name())
			}
			p.expect("]")
			p.expect("|")
		}
		s.Operands = append(s.Operands, p.composition(bars-1))
	}
	return s
}

func (p *parser) countBars() (n int) {
	for p.peek(n).text == "|" {
		n++
	}
	return n
}

func (p *parser) limitChain(n int) {
	if n > maxNesting {
		p.pos().Failf("the system has more than %d operators in a row", maxNesting)
	}
}

func (p *parser) relabelled() *System {
	s := &System{Pos: p.pos()}
	if p.accept("(") {
		if p.depth++; p.depth > maxNesting {
			s.Pos.Failf("the system is nested more than %d deep", maxNesting)
		}
		s = p.composition(3)
		p.expect(")")
		p.depth--
	} else {
		s.Name = p.name()
	}
	for n := 0; p.at("/", "{"); n++ {
		p.limitChain(n)
		s = &System{Pos: p.pos(), Op: Relabelling, Operands: []*System{s}, Renames: map[string]string{}}
		hiding := p.accept("/")
		p.expect("{")
		for more := true; more; more = p.accept(",") {
			pos, old, renamed := p.pos(), p.name(), ""
			if !hiding {
				if !p.accept("<") || !p.accept("-") {
					p.unexpected("'<-', as in {old<-new}")
				}
				if renamed = p.name(); s.Renames[old] != "" {
					pos.Failf("%s is renamed twice", old)
				}
			}
			s.Actions, s.Renames[old] = append(s.Actions, old), renamed
		}
		p.expect("}")
	}
	return s
}
