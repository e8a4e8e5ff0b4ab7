//! Conditions: two-valued formulas over relations, in negation normal form.
//!
//! Every variable ranges over its sort, and no quantified sort is empty. A condition reads one state of the relations,
//! so classical simplification is right here, even where it would be wrong for the formula that it came from.

mod algebra;
mod canonical;
mod instance;
mod row_tests;
mod text;
mod walk;

use hashbrown::{HashMap, HashSet};

use crate::{Atom, Expr, Literal, Reducer, RelationId, Test, Var};
use certes_base::value::{Comparison, Direction};

pub use self::algebra::{Algebra, substituted};
pub use self::canonical::{Clause, canonical};
pub use self::row_tests::take_row_tests;
pub use self::text::CondPrinter;

use self::instance::has_instance;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cond {
    Literal(Literal),
    And(Vec<Cond>),
    Or(Vec<Cond>),
    Exists(Vec<Var>, Box<Cond>),
    Forall(Vec<Var>, Box<Cond>),
    /// The body fails for at most one tuple.
    AllButOne(Vec<Var>, Box<Cond>),
    Let(Box<Let>),
}

/// `body` with `var` bound to the source's value, or `otherwise` if it has none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Let {
    pub var: Var,
    pub source: Source,
    pub body: Cond,
    pub otherwise: Cond,
}

/// An expression, a lookup or an aggregate, which has at most one value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Compute(Expr),
    /// The last column of a relation that the others determine. If `total`, there is a row for all `args`.
    Lookup {
        relation: RelationId,
        args: Vec<Expr>,
        total: bool,
    },
    Reduction(Reduction),
}

/// An aggregate over the members of all its parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reduction {
    pub reducer: Reducer,
    pub parts: Vec<Tuples>,
    /// A direction in which the value may err, because that only makes the body harder to satisfy.
    /// The weights of such a sum are positive.
    pub slack: Option<Direction>,
    /// Whether it has no value, in place of the neutral one, when it has no member.
    pub partial: bool,
}

/// A part of an aggregate, with one member for each tuple that meets the condition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tuples {
    pub vars: Vec<Var>,
    pub cond: Cond,
    /// A constant or a variable.
    pub weight: Expr,
}

impl Tuples {
    /// Returns the variables that tell one member from another. The condition makes each of the others a function of
    /// those before it.
    pub fn identity(&self, is_functional: impl Fn(RelationId) -> bool) -> Vec<Var> {
        let parts = self.cond.clone().into_parts(true);
        let is_determined = |position: usize| {
            let (var, later) = (Expr::from(self.vars[position]), &self.vars[position..]);
            let is_earlier = |expr: &Expr| expr.only_uses(&|other| !later.contains(&other));
            let is_equation = |part: &Cond, is_earlier: &dyn Fn(&Expr) -> bool| {
                let Cond::Literal(Literal { test: Test::Compare(Comparison::Equal, [a, b]), holds: true }) = part
                else {
                    return false;
                };
                *a == var && is_earlier(b) || *b == var && is_earlier(a)
            };
            parts.iter().any(|part| match part {
                Cond::Literal(Literal { test: Test::Atom(Atom { relation, args }), holds: true }) => {
                    is_functional(*relation)
                        && args.split_last().is_some_and(|(last, keys)| *last == var && keys.iter().all(is_earlier))
                }
                Cond::Let(binding) if binding.otherwise.is_false() => {
                    binding.source.free().iter().all(|other| !later.contains(other))
                        && is_equation(&binding.body, &is_earlier)
                }
                _ => is_equation(part, &is_earlier),
            })
        };
        (0..self.vars.len()).filter(|&position| !is_determined(position)).map(|position| self.vars[position]).collect()
    }
}

impl Source {
    pub fn is_total(&self) -> bool {
        match self {
            Source::Compute(expr) => expr.is_plain(),
            Source::Lookup { total, .. } => *total,
            Source::Reduction(reduction) => !reduction.partial,
        }
    }
}

impl From<Atom> for Cond {
    fn from(atom: Atom) -> Cond {
        Cond::Literal(atom.into())
    }
}

impl Cond {
    pub const TRUE: Cond = Cond::And(Vec::new());
    pub const FALSE: Cond = Cond::Or(Vec::new());

    pub fn constant(value: bool) -> Cond {
        if value { Cond::TRUE } else { Cond::FALSE }
    }

    pub fn as_constant(&self) -> Option<bool> {
        match self {
            Cond::And(parts) if parts.is_empty() => Some(true),
            Cond::Or(parts) if parts.is_empty() => Some(false),
            _ => None,
        }
    }

    pub fn is_false(&self) -> bool {
        self.as_constant() == Some(false)
    }

    pub fn atom(relation: RelationId, args: impl IntoIterator<Item = impl Into<Expr>>) -> Cond {
        Atom::new(relation, args).into()
    }

    pub fn and(parts: impl IntoIterator<Item = Cond>) -> Cond {
        Cond::junction(true, parts)
    }

    pub fn or(parts: impl IntoIterator<Item = Cond>) -> Cond {
        Cond::junction(false, parts)
    }

    pub fn with(&self, other: Cond) -> Cond {
        Cond::and([self.clone(), other])
    }

    /// Returns a conjunction if `all`, or else a disjunction. Its literals simplify its other parts.
    pub fn junction(all: bool, parts: impl IntoIterator<Item = Cond>) -> Cond {
        let mut flat: Vec<Cond> = parts.into_iter().flat_map(|part| part.into_parts(all)).collect();
        loop {
            let mut seen = HashSet::new();
            let fresh: Vec<bool> = flat.iter().map(|part| seen.insert(part)).collect();
            drop(seen);
            flat = flat.into_iter().zip(fresh).filter_map(|(part, fresh)| fresh.then_some(part)).collect();
            let mut assumed = HashMap::new();
            for part in &flat {
                let decides = match part {
                    Cond::Literal(literal) => assumed.insert(&literal.test, literal.holds == all).is_some(),
                    _ => part.as_constant().is_some(),
                };
                if decides {
                    return Cond::constant(!all);
                }
            }
            let simpler = |part: &Cond| if matches!(part, Cond::Literal(_)) { None } else { part.assuming(&assumed) };
            let simplified: Vec<Option<Cond>> = flat.iter().map(simpler).collect();
            drop(assumed);
            if simplified.iter().all(Option::is_none) {
                break;
            }
            flat = flat.into_iter().zip(simplified).flat_map(|(old, new)| new.unwrap_or(old).into_parts(all)).collect();
        }
        match <[Cond; 1]>::try_from(flat) {
            Ok([only]) => only,
            Err(parts) if all => Cond::And(parts),
            Err(parts) => Cond::Or(parts),
        }
    }

    /// Returns the conjuncts if `all`, or else the disjuncts.
    pub fn into_parts(self, all: bool) -> Vec<Cond> {
        match self {
            Cond::And(parts) if all => parts,
            Cond::Or(parts) if !all => parts,
            other => vec![other],
        }
    }

    /// Returns what is left once these tests have these outcomes, if that is any less.
    fn assuming(&self, assumed: &HashMap<&Test, bool>) -> Option<Cond> {
        let shadowed = |vars: &[Var], body: &Cond| {
            let mut visible = assumed.clone();
            visible.retain(|test, _| test.exprs().iter().all(|expr| expr.only_uses(&|var| !vars.contains(&var))));
            body.assuming(&visible)
        };
        match self {
            _ if assumed.is_empty() => None,
            Cond::Literal(literal) => assumed.get(&literal.test).map(|&holds| Cond::constant(holds == literal.holds)),
            Cond::And(parts) | Cond::Or(parts) => {
                let simplified: Vec<Option<Cond>> = parts.iter().map(|part| part.assuming(assumed)).collect();
                simplified.iter().any(Option::is_some).then(|| {
                    let parts = parts.iter().zip(simplified).map(|(old, new)| new.unwrap_or_else(|| old.clone()));
                    Cond::junction(matches!(self, Cond::And(_)), parts)
                })
            }
            Cond::Exists(vars, body) if has_instance(body, true, vars, assumed) => Some(Cond::TRUE),
            Cond::Forall(vars, body) if has_instance(body, false, vars, assumed) => Some(Cond::FALSE),
            Cond::Exists(vars, body) => shadowed(vars, body).map(|body| Cond::quantified(false, vars, body)),
            Cond::Forall(vars, body) => shadowed(vars, body).map(|body| Cond::quantified(true, vars, body)),
            Cond::AllButOne(..) => None,
            Cond::Let(binding) => shadowed(&[binding.var], &binding.body)
                .map(|body| Cond::binding(binding.var, binding.source.clone(), body, binding.otherwise.clone())),
        }
    }

    /// Returns a universal quantification if `all`, or else an existential one, over the variables that the body
    /// mentions.
    pub fn quantified(all: bool, vars: &[Var], body: Cond) -> Cond {
        let free = body.free();
        let mut vars: Vec<Var> = vars.iter().copied().filter(|var| free.contains(var)).collect();
        let body = match (all, body) {
            (_, body) if vars.is_empty() => return body,
            (true, Cond::Forall(inner, body)) | (false, Cond::Exists(inner, body)) => {
                vars.extend(inner);
                body
            }
            (_, body) => Box::new(body),
        };
        if all { Cond::Forall(vars, body) } else { Cond::Exists(vars, body) }
    }

    pub fn binding(var: Var, source: Source, body: Cond, otherwise: Cond) -> Cond {
        let total = source.is_total();
        if (total || body == otherwise) && !body.mentions(var) {
            return body;
        }
        Cond::Let(Box::new(Let { var, source, body, otherwise: if total { Cond::FALSE } else { otherwise } }))
    }

    /// Returns the condition if `holds`, or else its negation.
    pub fn signed(self, holds: bool) -> Cond {
        if holds { self } else { self.negated() }
    }

    pub fn negated(&self) -> Cond {
        match self {
            Cond::Literal(literal) => Cond::Literal(literal.negated()),
            Cond::And(parts) => Cond::Or(parts.iter().map(Cond::negated).collect()),
            Cond::Or(parts) => Cond::And(parts.iter().map(Cond::negated).collect()),
            Cond::Exists(vars, body) => Cond::Forall(vars.clone(), Box::new(body.negated())),
            Cond::Forall(vars, body) => Cond::Exists(vars.clone(), Box::new(body.negated())),
            Cond::AllButOne(..) => {
                unreachable!("`all but one` stands only in the body of a rule, and never in a bound")
            }
            Cond::Let(binding) => {
                let mut source = binding.source.clone();
                if let Source::Reduction(reduction) = &mut source {
                    reduction.slack = reduction.slack.map(Direction::reversed);
                }
                Cond::binding(binding.var, source, binding.body.negated(), binding.otherwise.negated())
            }
        }
    }
}
