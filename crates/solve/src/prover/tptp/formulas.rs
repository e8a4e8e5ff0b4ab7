//! Formulas and terms in TPTP's notation.

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::{Comparison, Direction, Operator, Value};
use certes_lang::logic::{Formula, Part, PartMut, Problem, SymbolId, Term, TypeId, Variable};

pub const UNDEFINED: &str = "undefined";

pub struct Writer<'a> {
    pub problem: &'a Problem,
    /// The elements that have been written, and so need axioms.
    pub elements: Vec<Value>,
    pub has_order: bool,
    pub has_arithmetic: bool,
    /// The formulas that have become uninterpreted symbols, each with its number.
    opaque: HashMap<Formula, usize>,
}

pub fn joined(parts: impl IntoIterator<Item = String>, connective: &str, neutral: &str) -> String {
    match &Vec::from_iter(parts)[..] {
        [] => neutral.to_owned(),
        [only] => only.clone(),
        parts => format!("({})", parts.join(connective)),
    }
}

pub fn applied(name: &str, args: &[String]) -> String {
    if args.is_empty() { name.to_owned() } else { format!("{name}({})", args.join(", ")) }
}

pub fn quantified(quantifier: char, variables: &[String], body: String) -> String {
    if variables.is_empty() { body } else { format!("({quantifier}[{}]: {body})", variables.join(", ")) }
}

/// Returns a TPTP name. The letter and the number keep it apart from every other.
pub fn word(letter: char, number: usize, name: &str) -> String {
    format!("{letter}{number}_{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"))
}

/// Returns a formula with its variables numbered as they come, and its free variables in that order.
pub fn canonical(formula: &Formula) -> (Formula, Vec<Variable>) {
    let mut free = formula.free();
    let mut plain = formula.clone();
    let mut ids = HashMap::new();
    let mut rename = |variable: &mut Variable| {
        let next = ids.len() as u32;
        variable.id = *ids.entry(variable.id).or_insert(next);
        variable.name = "".into();
    };
    plain.visit_mut(&mut |part| match part {
        PartMut::Formula(Formula::Forall(variables, _) | Formula::Exists(variables, _)) => {
            variables.iter_mut().for_each(&mut rename)
        }
        PartMut::Term(Term::Aggregate(aggregate)) => {
            aggregate.parts.iter_mut().flat_map(|members| &mut members.variables).for_each(&mut rename)
        }
        PartMut::Term(Term::Variable(variable)) => rename(variable),
        _ => {}
    });
    free.sort_by_key(|variable| ids[&variable.id]);
    (plain, free)
}

fn names(variables: &[Variable]) -> Vec<String> {
    variables.iter().map(|variable| format!("X{}", variable.id)).collect()
}

impl<'a> Writer<'a> {
    pub fn new(problem: &'a Problem) -> Writer<'a> {
        Writer { problem, elements: Vec::new(), has_order: false, has_arithmetic: false, opaque: HashMap::new() }
    }

    pub fn member(&self, ty: TypeId, term: &str) -> String {
        format!("{}({term})", word('t', ty.index(), &self.problem.vocabulary[ty].name))
    }

    pub fn members(&self, types: impl IntoIterator<Item = TypeId>, terms: &[String]) -> String {
        joined(types.into_iter().zip(terms).map(|(ty, term)| self.member(ty, term)), " & ", "$true")
    }

    pub fn symbol(&self, id: SymbolId, args: &[String]) -> String {
        applied(&word('s', id.index(), &self.problem.vocabulary[id].name), args)
    }

    pub fn constructor(&self, ty: TypeId, position: usize, args: &[String]) -> String {
        let name = self.problem.pool.display(self.problem.vocabulary[ty].constructors[position].name);
        applied(&word('c', ty.index(), &format!("{position}_{name}")), args)
    }

    pub fn element(&mut self, value: Value) -> String {
        let position = self.elements.iter().position(|&known| known == value).unwrap_or_else(|| {
            self.elements.push(value);
            self.elements.len() - 1
        });
        word('e', position, &self.problem.pool.display(value).to_string())
    }

    pub fn formula(&mut self, formula: &Formula) -> String {
        let mut all = |parts: &[Formula]| parts.iter().map(|part| self.formula(part)).collect_vec();
        match formula {
            Formula::Not(inner) => format!("~({})", self.formula(inner)),
            Formula::And(parts) => joined(all(parts), " & ", "$true"),
            Formula::Or(parts) => joined(all(parts), " | ", "$false"),
            Formula::Equivalent(sides) => joined(all(&sides[..]), " <=> ", ""),
            Formula::Forall(variables, body) | Formula::Exists(variables, body) => {
                let (quantifier, connective) =
                    if matches!(formula, Formula::Forall(..)) { ('!', "=>") } else { ('?', "&") };
                let guard = self.members(variables.iter().map(|variable| variable.ty), &names(variables));
                quantified(quantifier, &names(variables), format!("({guard} {connective} {})", self.formula(body)))
            }
            _ if has_extreme(formula) => self.uninterpreted("extreme", formula),
            Formula::Atom(symbol, args) => {
                let args = self.terms(args);
                self.symbol(*symbol, &args)
            }
            Formula::Member(ty, term) => {
                let term = self.term(term);
                self.member(*ty, &term)
            }
            Formula::Compare(comparison, sides) => {
                let [a, b] = sides.each_ref().map(|side| self.term(side));
                let is_defined = sides.iter().any(|side| matches!(side, Term::Variable(_) | Term::Element(_)));
                let equal =
                    if is_defined { format!("({a} = {b})") } else { format!("({a} = {b} & {a} != {UNDEFINED})") };
                self.has_order |= *comparison != Comparison::Equal;
                match comparison {
                    Comparison::Equal => equal,
                    Comparison::Less => format!("less({a}, {b})"),
                    Comparison::AtMost => format!("(less({a}, {b}) | {equal})"),
                }
            }
        }
    }

    /// Returns a new symbol applied to the formula's free variables. Formulas that differ only in the names of
    /// variables get the same symbol.
    fn uninterpreted(&mut self, kind: &str, formula: &Formula) -> String {
        let (key, free) = canonical(formula);
        let next = self.opaque.len();
        applied(&format!("{kind}{}", self.opaque.entry(key).or_insert(next)), &names(&free))
    }

    fn terms(&mut self, terms: &[Term]) -> Vec<String> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn term(&mut self, term: &Term) -> String {
        match term {
            Term::Variable(variable) => format!("X{}", variable.id),
            Term::Element(value) => self.element(*value),
            Term::Apply(symbol, args) => {
                let args = self.terms(args);
                self.symbol(*symbol, &args)
            }
            Term::Construct(ty, constructor, args) => {
                let position = self.problem.vocabulary[*ty]
                    .constructors
                    .iter()
                    .take_while(|earlier| *earlier != constructor)
                    .count();
                let args = self.terms(args);
                self.constructor(*ty, position, &args)
            }
            Term::Arithmetic(operator, sides) => {
                self.has_arithmetic = true;
                let name = match operator {
                    Operator::Add => "plus",
                    Operator::Subtract => "minus",
                    Operator::Multiply => "times",
                    Operator::Divide => "over",
                    Operator::Remainder => "remainder",
                    Operator::Power => "power",
                    Operator::Round(_) | Operator::Function(_) => operator.symbol(),
                };
                applied(name, &self.terms(&sides[..]))
            }
            Term::Abs(inner) => applied("abs", &[self.term(inner)]),
            Term::End(step, ty) => format!("{}{}", if *step == Direction::Up { "max" } else { "min" }, ty.0),
            Term::Neighbour(step, ty, inner) => {
                format!("{}{}({})", if *step == Direction::Up { "succ" } else { "pred" }, ty.0, self.term(inner))
            }
            Term::Aggregate(_) => self.uninterpreted("aggregate", &Formula::Member(TypeId::FLOAT, term.clone())),
        }
    }
}

/// Returns whether a formula has a minimum or a maximum. That of an empty set is no number, so it cannot be a term.
fn has_extreme(formula: &Formula) -> bool {
    let mut found = false;
    formula.visit(&mut |part| {
        if let Part::Term(Term::Aggregate(aggregate)) = part {
            found |= aggregate.aggregator.direction().is_some();
        }
    });
    found
}
