//! Turns conditions back into formulas, which is the inverse of lowering.
//!
//! Every variable has a type in the logic. One that has no sort here holds a computed value, and gives way to its term.

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::Span;
use certes_base::value::{Comparison, Direction, Value};
pub(super) use certes_lang::logic::rewrite::equation;
use certes_lang::logic::{
    Definition, Formula, Interpretation, Problem, Rule, Sentence, Symbol, SymbolId, Term, TypeId, Variable,
};
use certes_rules::cond::Cond;
use certes_rules::{Expr, Literal, RelationId, SortId, Test, Var};

use super::{Approximation, Input};
use crate::conflicts::Subject;
use crate::lower::UnloweredRule;

/// An approximation in terms of the logic.
pub struct Raised {
    /// Its well-founded model need not be total. That is one of its stable models, and is the one that is sound.
    pub definition: Definition,
    pub goal: Vec<Sentence>,
    pub conflicts: Vec<(Subject, Formula)>,
}

pub(super) struct Raiser<'a> {
    pub approximation: &'a Approximation,
    pub into: &'a mut Problem,
    /// A relation that is not here has no rows.
    pub symbols: HashMap<RelationId, SymbolId>,
    /// The term for each variable in scope, with the innermost last.
    pub scope: Vec<(Var, Term)>,
    pub next_id: u32,
    /// Which end of an interval is meant.
    pub end: Direction,
}

impl Approximation {
    /// Adds its relations to a problem that has the vocabulary that it was made over. There, a known symbol may have
    /// another to stand in for it.
    pub fn raise(&self, into: &mut Problem, stand_ins: &HashMap<SymbolId, SymbolId>) -> Raised {
        let mut introduce = |relation: RelationId, interpretation| {
            let declared = &self.program[relation];
            let name = declared.name.clone();
            let args = declared.columns.iter().map(|&sort| type_of(sort)).collect();
            into.introduce(Symbol { label: name.clone(), name, span: None, args, output: None }, interpretation)
        };
        let mut symbols = HashMap::new();
        for (&relation, input) in self.inputs.iter().sorted_by_key(|(relation, _)| **relation) {
            symbols.extend(match input {
                Input::Symbol(symbol) => Some((relation, *stand_ins.get(symbol).unwrap_or(symbol))),
                Input::Table(rows) if rows.is_empty() => None,
                Input::Table(rows) => Some((relation, introduce(relation, Interpretation::Closed(rows.clone())))),
            });
        }
        for &relation in self.clauses.keys() {
            symbols
                .insert(relation, introduce(relation, Interpretation::unknown(self.program[relation].columns.len())));
        }
        let mut raiser =
            Raiser { approximation: self, into, symbols, scope: Vec::new(), next_id: 0, end: Direction::Up };
        let mut rules = Vec::new();
        for (&relation, clauses) in &self.clauses {
            let before = rules.len();
            clauses.iter().for_each(|clause| raiser.rules(relation, clause, &mut rules));
            if rules.len() == before {
                // Without a rule it would be a free choice.
                raiser.rules(relation, &UnloweredRule { cond: Cond::FALSE, ..clauses[0].clone() }, &mut rules);
            }
        }
        let goal = self.goal.iter().flat_map(|(cond, span)| {
            let sentences = conjuncts(raiser.closed(cond)).into_iter();
            sentences.map(|formula| Sentence { formula: formula.renumbered(0).into(), span: *span })
        });
        let goal = goal.collect();
        let conflicts = self.conflicts.iter().map(|(subject, cond, _)| (*subject, raiser.closed(cond)));
        let conflicts = conflicts.filter(|(_, formula)| *formula != Formula::FALSE).collect();
        Raised { definition: Definition { rules, is_stable: true }, goal, conflicts }
    }
}

fn type_of(sort: Option<SortId>) -> TypeId {
    sort.map_or(TypeId::FLOAT, |sort| TypeId(sort.0))
}

pub(super) fn conjuncts(formula: Formula) -> Vec<Formula> {
    if let Formula::And(parts) = formula { parts } else { vec![formula] }
}

pub(super) fn is_defined(term: &Term) -> Formula {
    match term {
        Term::Variable(_) | Term::Element(_) | Term::Aggregate(_) => Formula::TRUE,
        _ => Formula::equal(term.clone(), term.clone()),
    }
}

/// Returns `?variable: parts`, with the variable replaced by its value wherever an equation gives one.
fn without(variable: &Variable, parts: Vec<Formula>) -> Formula {
    let mut parts = conjuncts(Formula::all(parts));
    if let Some((position, value)) = equation(&parts, variable) {
        parts[position] = is_defined(&value);
        parts.iter_mut().for_each(|part| part.substitute(variable, &value));
        return Formula::all(parts);
    }
    let mentions = |part: &Formula| part.free().contains(variable);
    let nested = parts.iter().position(|part| matches!(part, Formula::Or(_) | Formula::Exists(..)) && mentions(part));
    let nested = nested.map(|position| parts.remove(position));
    let with = |part: Formula| without(variable, parts.iter().cloned().chain([part]).collect());
    match nested {
        Some(Formula::Or(ways)) => Formula::any(ways.into_iter().map(with)),
        Some(Formula::Exists(variables, body)) => some(variables, with(*body)),
        _ if parts.iter().any(mentions) => Formula::exists(vec![variable.clone()], parts),
        _ => Formula::all(parts),
    }
}

pub(super) fn some(variables: Vec<Variable>, body: Formula) -> Formula {
    if variables.is_empty() || body == Formula::FALSE { body } else { Formula::Exists(variables, Box::new(body)) }
}

impl Raiser<'_> {
    /// Brings a variable into scope.
    pub fn declare(&mut self, var: Var) -> Variable {
        let name = self.into.pool.display(var.name).to_string().replace('"', "");
        let variable = self.variable(&name, type_of(var.sort));
        self.scope.push((var, Term::from(&variable)));
        variable
    }

    pub fn variable(&mut self, name: &str, ty: TypeId) -> Variable {
        self.next_id += 1;
        Variable { id: self.next_id - 1, ty, name: name.into() }
    }

    /// Adds one rule for each way to meet the condition. A head says `t + 1` if its body does, which shows the grounder
    /// that a recursion runs along time.
    fn rules(
        &mut self,
        relation: RelationId,
        UnloweredRule { head, cond, origin }: &UnloweredRule,
        rules: &mut Vec<Rule>,
    ) {
        let head_vars = Expr::vars_of(head);
        let variables = head_vars.iter().map(|&var| self.declare(var)).collect_vec();
        let others = cond.free().into_iter().filter(|var| !head_vars.contains(var)).collect_vec();
        let args = head.iter().map(|arg| self.term(arg)).collect_vec();
        let body = self.exists(&others, cond);
        self.scope.clear();
        let span: Span = origin.unwrap_or_default();
        let mut waiting = vec![Rule { variables, head: self.symbols[&relation], args, body, span }];
        while let Some(mut rule) = waiting.pop() {
            let mut parts = conjuncts(std::mem::replace(&mut rule.body, Formula::TRUE));
            while let Some(position) = parts.iter().position(|part| matches!(part, Formula::Exists(..))) {
                if let Formula::Exists(variables, body) = parts.remove(position).renumbered(self.next_id) {
                    self.next_id =
                        body.unused_id().max(variables.iter().map(|variable| variable.id + 1).max().unwrap_or(0));
                    rule.variables.extend(variables);
                    parts.extend(conjuncts(*body));
                }
            }
            match &parts[..] {
                [Formula::Or(ways)] if !cond.is_false() => {
                    waiting.extend(ways.iter().rev().map(|way| Rule { body: way.clone(), ..rule.clone() }))
                }
                _ => rules
                    .push(Rule { body: Formula::all(step_in_head(&mut rule, parts)).renumbered(self.next_id), ..rule }),
            }
        }
    }

    /// Returns the existential closure of a condition.
    fn closed(&mut self, cond: &Cond) -> Formula {
        self.exists(&cond.free(), cond)
    }

    fn exists(&mut self, vars: &[Var], body: &Cond) -> Formula {
        let depth = self.scope.len();
        let declared = vars.iter().map(|&var| (self.declare(var), var.sort.is_some())).collect_vec();
        let body = self.formula(body);
        self.scope.truncate(depth);
        let (typed, computed): (Vec<_>, Vec<_>) = declared.into_iter().partition(|(_, has_sort)| *has_sort);
        let body = computed.iter().fold(body, |body, (variable, _)| without(variable, vec![body]));
        some(typed.into_iter().map(|(variable, _)| variable).collect(), body)
    }

    pub fn formula(&mut self, cond: &Cond) -> Formula {
        match cond {
            Cond::Literal(Literal { test, holds: true }) => self.test(test),
            Cond::Literal(Literal { test, holds: false }) => self.test(test).negated(),
            Cond::And(parts) => Formula::all(parts.iter().map(|part| self.formula(part))),
            Cond::Or(parts) => Formula::any(parts.iter().map(|part| self.formula(part))),
            Cond::Exists(vars, body) => self.exists(vars, body),
            Cond::Forall(vars, body) => self.exists(vars, &body.negated()).negated(),
            Cond::AllButOne(vars, body) => {
                let failing = self.members(vars, &body.negated(), &Value::ONE.into());
                let count = Term::count([(failing.variables, failing.condition)]);
                Formula::Compare(Comparison::AtMost, Box::new([count, Term::Element(Value::ONE)]))
            }
            Cond::Let(binding) => self.binding(binding),
        }
    }

    fn test(&mut self, test: &Test) -> Formula {
        let mut terms = test.exprs().iter().map(|expr| self.term(expr)).collect_vec();
        match test {
            Test::Atom(atom) => self.row(atom.relation, terms),
            Test::Compare(comparison, _) => Formula::Compare(*comparison, Box::new([terms.remove(0), terms.remove(0)])),
            Test::Member(sort, _) => Formula::Member(type_of(Some(*sort)), terms.remove(0)),
        }
    }

    pub fn row(&self, relation: RelationId, row: Vec<Term>) -> Formula {
        self.symbols.get(&relation).map_or(Formula::FALSE, |&symbol| Formula::row(&self.into.vocabulary, symbol, row))
    }

    pub fn sort_of_last(&self, relation: RelationId) -> TypeId {
        type_of(self.approximation.program[relation].columns.last().copied().flatten())
    }
}

/// Replaces each variable of the head that the body equates with a step from another.
fn step_in_head(rule: &mut Rule, mut parts: Vec<Formula>) -> Vec<Formula> {
    for arg in rule.args.clone() {
        let Term::Variable(variable) = arg else { continue };
        let is_step =
            |value: &Term| matches!(value, Term::Neighbour(..) | Term::Arithmetic(..)) && value.symbols().is_empty();
        if let Some((position, value)) = equation(&parts, &variable).filter(|(_, value)| is_step(value)) {
            parts[position] = Formula::Member(variable.ty, value.clone());
            parts.iter_mut().for_each(|part| part.substitute(&variable, &value));
            rule.args.iter_mut().for_each(|arg| arg.substitute(&variable, &value));
            rule.variables.retain(|other| *other != variable);
        }
    }
    parts
}
