package syntax

// A Type is the type of an expression. Expressions have none until checked.
type Type uint8

// The types.
const (
	Bool Type = iota + 1
	Int
	Double
)

func (t Type) String() string { return [...]string{"untyped", "bool", "int", "double"}[t] }

// An Op is the kind of an expression.
type Op uint8

// The kinds of expression.
const (
	Literal  Op = iota // Value and Type
	Ident              // Name; gone once checked
	LabelRef           // Name; gone once checked
	Var                // Index and Name; only once checked
	Initial            // the label "init"; only once checked
	Deadlock           // the label "deadlock"; only once checked
	Operator           // P, S or R: Query
	Filter             // filter(Name, Args[0]) or filter(Name, Args[0], Args[1])
	Neg
	Not
	Add
	Sub
	Mul
	Div
	Pow
	Eq
	Ne
	Lt
	Le
	Gt
	Ge
	And
	Or
	Iff
	Implies
	Cond // Args[0] ? Args[1] : Args[2]
	Min  // one or more Args; a checked expression has at least two
	Max
	Floor
	Ceil
	Round
	Mod
	Log
)

var opNames = [...]string{
	Neg: "-", Not: "!", Add: "+", Sub: "-", Mul: "*", Div: "/", Pow: "^", Eq: "=", Ne: "!=", Lt: "<", Le: "<=", Gt: ">", Ge: ">=",
	And: "&", Or: "|", Iff: "<=>", Implies: "=>", Cond: "?", Min: "min", Max: "max", Floor: "floor", Ceil: "ceil", Round: "round", Mod: "mod", Log: "log",
}

func (o Op) String() string { return opNames[o] }

// An Expr is an expression, as parsed or as checked.
type Expr struct {
	Op    Op
	Type  Type
	Pos   Pos
	Args  []*Expr
	Name  string
	Value float64 // false is 0 and true is 1
	Index int     // of a variable in the model
	Query *Query
	// Wide marks a checked expression that depends on an unbounded variable.
	Wide bool
}

// Walk visits e and everything under its Args, but not the inside of a Query.
func (e *Expr) Walk(visit func(*Expr)) {
	visit(e)
	for _, a := range e.Args {
		a.Walk(visit)
	}
}

// A Path is what stands between the brackets of an operator.
type Path uint8

// The paths.
const (
	Steady     Path = iota // S [ Right ], or R [ S ]
	Next                   // X Right
	Eventually             // F Right, under P or R
	Globally               // G Right
	Until                  // Left U Right
	Cumulative             // C<=Upper, or C if Upper is nil
	Instant                // I=Upper
	WeakUntil              // Left W Right
	Release                // Left R Right
	Now                    // P [ Right ]
)

// A Query is a P, S, R or T operator.
type Query struct {
	Letter byte // 'P', 'S', 'R' or 'T'
	// Reward is nil for a bare R, a LabelRef for R{"name"}, and otherwise a number from 1.
	Reward *Expr
	// Bound is nil for =?. Otherwise Compare is Lt, Le, Gt or Ge.
	Compare Op
	Bound   *Expr
	PathFormula
}

// A PathFormula is a Path with its operands.
type PathFormula struct {
	Path        Path
	Negated     bool
	Left, Right *Expr
	// The time bounds are nil where absent. For =t both are t.
	Lower, Upper             *Expr
	LowerStrict, UpperStrict bool
}

// A Definition is a constant, a formula or a label.
type Definition struct {
	Pos   Pos
	Name  string
	Type  Type  // of a constant
	Value *Expr // nil for an open constant
}

// Definitions may stand in a model or in a property file.
type Definitions struct{ Constants, Formulas, Labels []Definition }

// A File is a parsed model.
type File struct {
	Pos      Pos
	Discrete bool
	Definitions
	Globals []Variable
	Modules []Module
	Rewards []Rewards
	Init    *Expr   // of init ... endinit, or nil
	System  *System // nil if all modules run in parallel
}

// A Variable has no Low and High if it is a bool or an unbounded int.
type Variable struct {
	Pos             Pos
	Name            string
	Type            Type
	Low, High, Init *Expr
}

// A Module has variables and commands, or else is a renamed copy of Base.
type Module struct {
	Pos       Pos
	Name      string
	Variables []Variable
	Commands  []Command
	Base      string
	Renames   map[string]string
}

// A Command is [Action] Guard -> Branches.
type Command struct {
	Pos      Pos
	Action   string
	Guard    *Expr
	Branches []Branch
}

// A Branch is Rate : Updates. A missing rate is parsed as 1.
type Branch struct {
	Rate    *Expr
	Updates []Update
}

// An Update is (Target'=Value).
type Update struct{ Target, Value *Expr }

// Rewards is a reward structure. Its name may be empty.
type Rewards struct {
	Pos   Pos
	Name  string
	Items []RewardItem
}

// A RewardItem is earned in states, or on the transitions of an action.
type RewardItem struct {
	OnAction     bool
	Action       string // empty for []
	Guard, Value *Expr
}

// Properties is a parsed property file.
type Properties struct {
	Definitions
	List []Property
}

// A Property has an Expr, or else the Err for which it was refused.
type Property struct {
	Pos  Pos
	Name string // may be empty
	Text string // as written, without name and semicolon, on one line
	Expr *Expr
	Err  error
}
