//! Rules as text for people to read.

use std::fmt::Write;

use hashbrown::HashMap;

use certes_base::Span;
use certes_base::value::{Comparison, Direction, Operator, Value};

use crate::{Atom, Builtin, Expr, Kind, Literal, Logic, Program, Reducer, Relation, RelationId, Test, Universe, Var};

/// Prints the parts of one rule.
pub struct Printer<'a> {
    pub universe: &'a Universe,
    relations: &'a [Relation],
    /// A variable that is not here is a register.
    names: HashMap<Var, String>,
}

impl<'a> Printer<'a> {
    /// Creates a printer in which variables keep the user's names, with primes where two have the same.
    pub fn new(program: &'a Program, vars: impl IntoIterator<Item = Var>) -> Printer<'a> {
        let mut names = HashMap::new();
        let mut uses = HashMap::new();
        for var in vars {
            names.entry(var).or_insert_with(|| {
                let name = program.universe.pool.display(var.name).to_string().replace(['"', '\''], "");
                let earlier: &mut usize = uses.entry(name.clone()).or_default();
                *earlier += 1;
                if *earlier > 3 { format!("{name}'{earlier}") } else { name + &"'".repeat(*earlier - 1) }
            });
        }
        Printer { universe: &program.universe, relations: &program.relations, names }
    }

    pub fn for_registers(universe: &'a Universe) -> Printer<'a> {
        Printer { universe, relations: &[], names: HashMap::new() }
    }

    pub fn exprs(&self, exprs: &[Expr]) -> String {
        exprs.iter().map(|expr| self.expr(expr)).collect::<Vec<_>>().join(", ")
    }

    /// Prints variables as they stand behind a quantifier.
    pub fn vars(&self, vars: &[Var]) -> String {
        vars.iter().map(|var| self.expr(&var.into())).collect::<Vec<_>>().join(" ")
    }

    /// Prints `name(args)`, or the bare name if there are no arguments.
    pub fn applied(&self, name: &str, args: &[Expr]) -> String {
        if args.is_empty() { name.to_owned() } else { format!("{name}({})", self.exprs(args)) }
    }

    pub fn expr(&self, expr: &Expr) -> String {
        let pool = &self.universe.pool;
        let (builtin, args) = match expr {
            Expr::Var(var) => return self.names.get(var).cloned().unwrap_or_else(|| format!("r{}", var.id)),
            Expr::Const(Value::MISSING) => return "_".to_owned(),
            Expr::Const(value) => {
                let text = pool.display(*value).to_string();
                return if self.names.values().any(|name| *name == text) { format!("\"{text}\"") } else { text };
            }
            Expr::Call(builtin, args) => (*builtin, args),
        };
        let name = match builtin {
            Builtin::Operator(operator) if !operator.is_infix() => operator.symbol().to_owned(),
            Builtin::Operator(operator) | Builtin::Outward(operator, _) => return self.infix(operator, args),
            Builtin::Hull(operation, end) => {
                format!("{}<{}>", ["least", "most"][end as usize], operation.operator.symbol())
            }
            Builtin::Narrowed { operation, operand, end, .. } => {
                format!("{}_operand{}<{}>", ["least", "most"][end as usize], operand + 1, operation.operator.symbol())
            }
            Builtin::Moderate => return self.expr(&args[0]),
            Builtin::Abs => "abs".to_owned(),
            Builtin::Extreme(direction) => Reducer::Extreme(direction).to_string(),
            Builtin::Construct(name) => pool.display(name).to_string(),
            Builtin::Field(name, position) => format!("{}.{}", pool.display(name), position + 1),
            Builtin::Nearest { sort, direction, strict } => {
                let word = if direction == Direction::Up { "above" } else { "below" };
                format!("{}.{}{word}", self.universe[sort].name, if strict { "" } else { "at_or_" })
            }
            Builtin::Interval => "interval".to_owned(),
            Builtin::Bucket => "bucket".to_owned(),
            Builtin::Scale => "scale".to_owned(),
            Builtin::Cell => "cell".to_owned(),
            Builtin::Column(column) => self.universe[column].name.clone(),
            Builtin::Logic(logic) => return self.logic(logic, args),
        };
        self.applied(&name, args)
    }

    fn logic(&self, logic: Logic, args: &[Expr]) -> String {
        let joined = |sign: &str| format!("({})", Vec::from_iter(args.iter().map(|arg| self.expr(arg))).join(sign));
        match logic {
            Logic::Holds(comparison) => joined(&format!(" {} ", comparison.symbol())),
            Logic::Within(sort) => self.applied(&self.universe[sort].name, args),
            Logic::IsDefined => self.applied("defined", args),
            Logic::Not => format!("~{}", self.expr(&args[0])),
            Logic::All => joined(" & "),
            Logic::Any => joined(" | "),
        }
    }

    fn infix(&self, operator: Operator, args: &[Expr]) -> String {
        let operand = |arg: &Expr| match arg {
            Expr::Call(Builtin::Operator(_) | Builtin::Outward(..), _) => format!("({})", self.expr(arg)),
            _ => self.expr(arg),
        };
        format!("{} {} {}", operand(&args[0]), operator.symbol(), operand(&args[1]))
    }

    pub fn atom(&self, atom: &Atom) -> String {
        self.applied(&self.relations[atom.relation.index()].name, &atom.args)
    }

    pub fn literal(&self, literal: &Literal) -> String {
        let sign = if literal.holds { "" } else { "~" };
        match &literal.test {
            Test::Atom(atom) => format!("{sign}{}", self.atom(atom)),
            Test::Member(sort, expr) => format!("{sign}{}({})", self.universe[*sort].name, self.expr(expr)),
            Test::Compare(comparison, [left, right]) => {
                let left = self.expr(left);
                let right = self.expr(right);
                let symbol = comparison.symbol();
                if literal.holds || *comparison == Comparison::Equal {
                    format!("{left} {sign}{symbol} {right}")
                } else {
                    format!("~({left} {symbol} {right})")
                }
            }
        }
    }
}

impl Program {
    /// Prints the rules under the sentences that they came from, which `quote` gives. Rules from no sentence come last.
    pub fn text(&self, quote: &dyn Fn(Span) -> String) -> String {
        let mut lines: Vec<(Option<Span>, String)> = Vec::new();
        let live = self.live();
        let rules = self.rules_by_head();
        for id in self.relation_ids().filter(|id| live[id.index()]) {
            for rule in &rules[id.index()] {
                let printer = Printer::new(self, rule.vars());
                let body: Vec<_> = rule.body.iter().map(|literal| printer.literal(literal)).collect();
                let arrow = if body.is_empty() { "" } else { " <- " };
                lines.push((rule.origin, format!("{}{arrow}{}.", printer.atom(&rule.head), body.join(" & "))));
            }
            let first_origin = |source: RelationId| rules[source.index()].first().and_then(|rule| rule.origin);
            let name = &self[id].name;
            match self[id].kind {
                Kind::Aggregate { reducer, members, .. } => {
                    let groups = match self[id].columns.len() - 1 {
                        0 => String::new(),
                        1 => " by its first column".to_owned(),
                        keys => format!(" by its first {keys} columns"),
                    };
                    lines.push((
                        first_origin(members),
                        format!("{name} = {reducer} of {}{groups}.", self[members].name),
                    ));
                }
                Kind::Grouped(operation, [first, second]) => {
                    let line = format!("{name} = {operation} of {} from {}.", self[first].name, self[second].name);
                    lines.push((first_origin(second).or(first_origin(first)), line));
                }
                Kind::Clash([first, second]) => {
                    lines.push((None, format!("{name} = clash of {} and {}.", self[first].name, self[second].name)));
                }
                Kind::Least => lines.push((first_origin(id), format!("{name} is the least fixpoint of its rules."))),
                _ => {}
            }
        }
        under_headings(lines, quote)
    }
}

/// Groups lines by their sentence.
pub fn under_headings(mut lines: Vec<(Option<Span>, String)>, quote: &dyn Fn(Span) -> String) -> String {
    lines.sort_by_key(|(origin, _)| (origin.is_none(), *origin));
    let mut text = String::new();
    for group in lines.chunk_by(|a, b| a.0 == b.0) {
        let heading = group[0].0.map_or_else(|| "Facts, answers and conflicts".to_owned(), quote);
        let _ = writeln!(text, "{}// {heading}", if text.is_empty() { "" } else { "\n" });
        group.iter().for_each(|(_, line)| text.extend([line, "\n"]));
    }
    text
}
