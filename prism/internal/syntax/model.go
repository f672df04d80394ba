package syntax

var otherModelTypes = []string{"mdp", "nondeterministic", "pta", "pomdp", "popta", "ctmdp", "lts", "smg", "csg", "tsg", "ma", "idtmc", "imdp"}

// ParseModel parses a ctmc or a dtmc.
func ParseModel(path, text string) (*File, error) {
	p := newParser(path, text)
	f := &File{Pos: p.pos()}
	if err := Catch(func() { p.file(f) }); err != nil {
		return nil, err
	}
	return f, nil
}

func (p *parser) file(f *File) {
	typed := false
	for !p.done() {
		switch pos := p.pos(); {
		case p.at("ctmc", "stochastic", "dtmc", "probabilistic"):
			if typed {
				pos.Failf("the model type is given twice")
			}
			typed, f.Discrete = true, p.at("dtmc", "probabilistic")
			p.take()
		case p.at(otherModelTypes...):
			pos.Failf("the model type %s is not supported; only ctmc and dtmc are", p.take())
		case p.accept("system"):
			if f.System != nil {
				pos.Failf("system ... endsystem is given twice; write one, with brackets for its parts")
			}
			f.System = p.system()
		case p.definition(&f.Definitions):
		case p.accept("global"):
			f.Globals = append(f.Globals, p.variable())
		case p.accept("module"):
			f.Modules = append(f.Modules, p.module())
		case p.accept("rewards"):
			f.Rewards = append(f.Rewards, p.rewards(pos))
		case p.accept("init"):
			if f.Init != nil {
				pos.Failf("init ... endinit is given twice")
			}
			f.Init = p.expr()
			p.expect("endinit")
		default:
			p.unexpected("ctmc, dtmc, const, formula, label, global, module, rewards or init")
		}
	}
	if !typed {
		f.Pos.Failf("a model with no type is an mdp, which is not supported; begin the file with ctmc or dtmc")
	}
	if len(f.Modules) == 0 {
		f.Pos.Failf("the model has no module")
	}
}

// definition parses a constant, formula or label, if one comes next.
func (p *parser) definition(into *Definitions) bool {
	switch {
	case p.at("const", "rate", "prob"):
		p.accept("const")
		kind := Int
		switch {
		case p.accept("int"):
		case p.accept("bool"):
			kind = Bool
		case p.accept("double"), p.accept("rate"), p.accept("prob"):
			kind = Double
		}
		d := Definition{Pos: p.pos(), Type: kind}
		if d.Name = p.name(); p.accept("=") {
			d.Value = p.expr()
		}
		into.Constants = append(into.Constants, d)
	case p.accept("formula"):
		into.Formulas = append(into.Formulas, p.equation(p.name))
	case p.accept("label"):
		into.Labels = append(into.Labels, p.equation(p.quoted))
	default:
		return false
	}
	p.expect(";")
	return true
}

func (p *parser) equation(name func() string) Definition {
	d := Definition{Pos: p.pos()}
	d.Name = name()
	p.expect("=")
	d.Value = p.expr()
	return d
}

func (p *parser) variable() Variable {
	v := Variable{Pos: p.pos(), Type: Int}
	v.Name = p.name()
	p.expect(":")
	switch {
	case p.accept("bool"):
		v.Type = Bool
	case p.accept("int"):
	case p.accept("["):
		v.Low = p.expr()
		p.expect("..")
		v.High = p.expr()
		p.expect("]")
	default:
		p.unexpected("[low..high], bool or int")
	}
	if p.accept("init") {
		v.Init = p.expr()
	}
	p.expect(";")
	return v
}

func (p *parser) module() Module {
	m := Module{Pos: p.pos()}
	if m.Name = p.name(); p.accept("=") {
		p.renaming(&m)
		p.expect("endmodule")
		return m
	}
	for !p.accept("endmodule") {
		switch {
		case p.at("["):
			m.Commands = append(m.Commands, p.command())
		case p.peek(1).text == ":":
			m.Variables = append(m.Variables, p.variable())
		default:
			p.unexpected("a variable (name : type), a command starting with '[', or endmodule")
		}
	}
	return m
}

func (p *parser) renaming(m *Module) {
	m.Base, m.Renames = p.name(), map[string]string{}
	p.expect("[")
	for more := true; more; more = p.accept(",") {
		pos := p.pos()
		old := p.renamable()
		if m.Renames[old] != "" {
			pos.Failf("%s is renamed twice", old)
		}
		p.expect("=")
		m.Renames[old] = p.renamable()
	}
	p.expect("]")
}

func (p *parser) renamable() string {
	if IsFunction(p.peek(0).text) { // min and max are keywords
		return p.take()
	}
	return p.name()
}

func (p *parser) action() (name string) {
	p.expect("[")
	if !p.at("]") {
		name = p.name()
	}
	p.expect("]")
	return name
}

func (p *parser) command() Command {
	c := Command{Pos: p.pos()}
	c.Action, c.Guard = p.action(), p.expr()
	p.expect("->")
	for more := true; more; more = p.accept("+") {
		b := Branch{Rate: &Expr{Type: Int, Pos: p.pos(), Value: 1}}
		atUpdate := p.at("(") && p.peek(2).text == "'" || p.at("true") && p.peek(1).text != "?"
		if !atUpdate {
			b.Rate = p.expr()
			p.expect(":")
		}
		b.Updates = p.updates()
		c.Branches = append(c.Branches, b)
	}
	p.expect(";")
	return c
}

func (p *parser) updates() (list []Update) {
	for more := !p.accept("true"); more; more = p.accept("&") {
		if !p.accept("(") {
			p.unexpected("an update such as (x'=x+1), or true")
		}
		target := &Expr{Op: Ident, Pos: p.pos()}
		if target.Name = p.name(); !p.accept("'") {
			p.unexpected("a prime, as in (" + target.Name + "'=...)")
		}
		p.expect("=")
		list = append(list, Update{target, p.expr()})
		p.expect(")")
	}
	return list
}

func (p *parser) rewards(pos Pos) Rewards {
	r := Rewards{Pos: pos}
	if p.peek(0).kind == quotedToken {
		r.Name = p.quoted()
	}
	for !p.accept("endrewards") {
		if p.done() || p.at("rewards", "module", "label") {
			p.unexpected("endrewards")
		}
		item := RewardItem{OnAction: p.at("[")}
		if item.OnAction {
			item.Action = p.action()
		}
		item.Guard = p.expr()
		p.expect(":")
		item.Value = p.expr()
		p.expect(";")
		r.Items = append(r.Items, item)
	}
	return r
}
