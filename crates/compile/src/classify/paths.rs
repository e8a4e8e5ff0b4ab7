//! A recursion through `min` or `max`, as the best paths in a graph.
//!
//! In `{ D(start) = 0. D(x) = min{y: Edge(y, x): D(y) + Cost(y, x)}. }` each member of the minimum is an edge, and each
//! row or member that does not read `D` is a seed. This is Example 6.3.8 of De Cat, *Separating Knowledge from
//! Computation*. Let `m(x)` be the best value of a path to the minimum at `x`. The rows better than `m` form an unfounded
//! set, because without them no member is better than `m`. Each row `m(x)` then follows from the one before it in the
//! tree of best paths. So the best paths are the well-founded model.
//!
//! That needs each `m(x)` to be an element of the type, or else to be beyond its worst end and to stay there. A
//! [`Premise`] checks it. It fails for a cycle that improves for ever.

use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Direction, Operator, Value};
use certes_lang::logic::rewrite::split_sum;
use certes_lang::logic::{Aggregate, Formula, Members, Rule, SymbolId, Term};
use certes_rules::cond::Cond;
use certes_rules::{Builtin, Expr, Extent, Grouped, Kind, Paths, RelationId, Var};

use crate::components::Component;
use crate::context::Context;
use crate::enf::{Enf, Names, Normaliser, Quantity, conjuncts};
use crate::fallback::{Fallback, Premise};
use crate::inf::{Reading, Unfolder};
use crate::limit::Limit;
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::predicates::{Predicates, State, row_of, split_row};

/// The rules of one symbol, taken apart.
pub struct Recurrence {
    symbol: SymbolId,
    paths: Paths,
    /// The rules that do not read the symbol.
    bases: Vec<Rule>,
    /// For each other rule, its members.
    extremes: Vec<Vec<Member>>,
}

/// A rule whose head has the arguments of the extreme, those of the row that it reads if it reads one, and a weight.
struct Member {
    rule: Rule,
    step: Option<Step>,
}

/// How the weight of a member follows from the value that it reads.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Copy,
    Add,
    Bottleneck,
}

fn all_conjuncts(formula: &Formula) -> Vec<Formula> {
    conjuncts(formula, true).into_iter().map(|(conjunct, holds)| conjunct.clone().signed(holds)).collect()
}

impl Recurrence {
    /// Returns the rules of a component, if they have this form.
    pub fn of(context: &Context<'_>, component: &Component<'_>) -> Option<Recurrence> {
        let [(_, rules)] = &component.members[..] else { return None };
        let symbol = rules[0].head;
        let is_wanted = matches!(context.mode, Mode::Once | Mode::Session | Mode::Display)
            || (context.mode == Mode::Incremental && context.tabulated.variant.is_probed);
        let is_declined = context.tabulated.variant.fallbacks.contains(&Fallback::Recursion(symbol));
        (component.is_recursive && is_wanted && !is_declined).then_some(())?;
        let (recursive, bases): (Vec<Rule>, Vec<Rule>) =
            rules.iter().map(|&rule| rule.clone()).partition(|rule| rule.reads().contains(&symbol));
        let extremes: Vec<_> = recursive.into_iter().map(|rule| members(context, rule)).collect::<Option<_>>()?;
        let best = extremes.iter().map(|(best, _)| *best).all_equal_value().ok()?;
        let steps = extremes.iter().flat_map(|(_, members)| members).filter_map(|member| member.step).collect_vec();
        let paths = Paths { best, is_bottleneck: steps.contains(&Step::Bottleneck) };
        let extremes = extremes.into_iter().map(|(_, members)| members).collect();
        (!paths.is_bottleneck || !steps.contains(&Step::Add)).then_some(Recurrence { symbol, paths, bases, extremes })
    }

    /// Adds the rules for the symbol, and makes it known.
    pub fn compute(
        &self,
        context: &Context<'_>,
        predicates: &mut Predicates,
        component: &Component<'_>,
        enf: &mut Enf,
        lower: &mut Lowering,
    ) -> Result<Premise, Diagnostic> {
        let (algebra, id) = (&*context.algebra, component.members[0].0);
        let (name, params) = (predicates[id].name.clone(), predicates[id].params.clone());
        let (keys, &value) = split_row(&params);
        let [from, to, weight] = ["from", "to", "weight"].map(|name| algebra.var(name, None));
        let sources = keys.iter().map(|&key| algebra.renewed(key)).collect_vec();
        let mut declare = |suffix: &str, columns: &[Var]| {
            lower.declare(format!("{name}{suffix}"), columns.iter().map(|var| var.sort).collect(), Kind::View)
        };
        let [result, base] = ["", ".base"].map(|suffix| declare(suffix, &params));
        let (edges, seeds) = (declare(".edges", &[from, to, weight]), declare(".seeds", &[to, weight]));
        let mut derives = |rule: &Rule, head: &[Var], lower: &mut Lowering| {
            lower.origin = Some(rule.span);
            let head = head.iter().map(|&var| Quantity::from(var)).collect_vec();
            let body =
                Normaliser::new(context, predicates, enf, lower).rule_body(rule, &head, &mut Names::inside(component));
            Unfolder::new(context, predicates, enf, lower, Reading::Exact).certain(body)
        };
        for rule in &self.bases {
            let cond = derives(rule, &params, lower);
            lower.derive(base, &row_of(&[], &params), cond)?;
        }
        // A vertex has the best row of some arguments. An extreme has a vertex of its own where there are other rows.
        let is_vertex = |vertex: Var, keys: &[Var], tag: String| {
            let tag = context.problem.pool.text(&tag);
            algebra.equal(
                vertex,
                match keys {
                    [] => tag.into(),
                    _ => Expr::Call(Builtin::Construct(tag), row_of(&[], keys)),
                },
            )
        };
        let is_best = |vertex: Var, keys: &[Var]| match keys {
            [key] => algebra.equal(vertex, key),
            _ => is_vertex(vertex, keys, "#best".to_owned()),
        };
        let has_others =
            Cond::or([Cond::constant(self.extremes.len() > 1), lower.view(keys, &Cond::atom(base, &params)).1]);
        lower.derive(seeds, &row_of(&[], [to, value]), Cond::atom(base, &params).with(is_best(to, keys)))?;
        let mut rows = Vec::new();
        for (number, members) in self.extremes.iter().enumerate() {
            let is_apart = |vertex| has_others.with(is_vertex(vertex, keys, format!("#rule{}", number + 1)));
            let is_own = Cond::or([is_apart(to), has_others.negated().with(is_best(to, keys))]);
            for Member { rule, step } in members {
                let head = [keys, if step.is_some() { &sources } else { &[] }, &[weight]].concat();
                let cond = derives(rule, &head, lower);
                let found = lower.output(String::new(), &head, cond)?;
                let found = Cond::atom(found, &head);
                let neutral = Expr::from(self.paths.neutral());
                let passed = if *step == Some(Step::Copy) { neutral.clone() } else { weight.into() };
                match step {
                    Some(_) => {
                        let cond = Cond::and([found.clone(), is_own.clone(), is_best(from, &sources)]);
                        lower.derive(edges, &[from.into(), to.into(), passed], cond)?
                    }
                    None => lower.derive(seeds, &[to.into(), passed], found.with(is_own.clone()))?,
                }
                lower.derive(
                    edges,
                    &[from.into(), to.into(), neutral],
                    Cond::and([found, is_apart(from), is_best(to, keys)]),
                )?;
            }
            rows.push(is_own);
        }
        let best = lower.grouped(Grouped::Paths(self.paths), [edges, seeds]);
        let rows = Cond::or([Cond::atom(base, &params), Cond::atom(best, [to, value]).with(Cond::or(rows))]);
        lower.derive(result, &row_of(&[], &params), rows)?;
        predicates[id].state = State::Known(Cond::atom(result, &params));
        self.premise(context, value, [best, edges], lower)
    }

    /// Returns the check that each best value is in the type of `element`, or beyond its worst end for good.
    fn premise(
        &self,
        context: &Context<'_>,
        element: Var,
        [best, edges]: [RelationId; 2],
        lower: &mut Lowering,
    ) -> Result<Premise, Diagnostic> {
        let algebra = &*context.algebra;
        let [vertex, next, value, weight] = ["from", "to", "value", "weight"].map(|name| algebra.var(name, None));
        let is_better = |than: Expr| {
            Limit { direction: self.paths.best, value: than, strict: false }.is_passed(algebra, value.into())
        };
        let is_within_ends =
            match element.sort.filter(|&sort| !matches!(algebra.universe[sort].extent, Extent::Stored(_))) {
                Some(sort) => is_better(algebra.end(sort, self.paths.best.reversed())),
                None => algebra.exists(&[element], is_better(element.into())),
            };
        let improves = Limit::zero(self.paths.best).is_passed(algebra, weight.into());
        let may_return =
            Cond::and([Cond::constant(!self.paths.is_bottleneck), Cond::atom(edges, [vertex, next, weight]), improves]);
        let is_outside = Cond::atom(best, [vertex, value]).with(algebra.member(element.sort, &value.into()).negated());
        let declared = &context.problem.vocabulary[self.symbol];
        let cond = is_outside.with(Cond::or([is_within_ends, may_return]));
        let relation = lower.output(format!("{}.outside", declared.label), &[], cond)?;
        let word = ["minimum", "maximum"][self.paths.best as usize];
        let error = Diagnostic::error(format!(
            "the {word} that defines `{}` does not settle on a value of its type",
            declared.label
        ))
        .note("a cycle may change it for ever, or a path may lead to a number that the type does not have")
        .note("with a small type, the well-founded model is found all the same");
        let error = lower.origin.into_iter().fold(error, |error, span| error.at(span, "with this data"));
        Ok(Premise { relation, fallback: Fallback::Recursion(self.symbol), error })
    }
}

/// Returns the direction and the members of the extreme that a recursive rule takes.
fn members(context: &Context<'_>, mut rule: Rule) -> Option<(Direction, Vec<Member>)> {
    let symbol = rule.head;
    let mut guard = all_conjuncts(&rule.body);
    let mut value = rule.args.pop()?;
    if let Term::Variable(variable) = value.clone() {
        let (at, side) = guard.iter().enumerate().find_map(|(at, conjunct)| match conjunct {
            Formula::Compare(Comparison::Equal, sides) => {
                Some((at, sides[1 - sides.iter().position(|side| *side == value)?].clone()))
            }
            _ => None,
        })?;
        guard.remove(at);
        let last = context.problem.vocabulary[symbol].columns().last()?;
        let is_free = !side.mentions(&variable)
            && !rule.args.iter().any(|arg| arg.mentions(&variable))
            && !Formula::And(guard.clone()).free().contains(&variable);
        (is_free && context.problem.vocabulary.is_subtype(last, variable.ty)).then_some(())?;
        rule.variables.retain(|other| *other != variable);
        value = side;
    }
    rule.body = Formula::And(guard);
    let reads = |term: &Term| term.symbols().contains(&symbol);
    let (Term::Aggregate(Aggregate { aggregator, parts }), offset) = split_sum(&value, &reads)? else { return None };
    // Each instance of the rule takes its own extreme, so the head must tell the instances apart.
    let is_told_apart = value.free().iter().all(|variable| rule.args.contains(&variable.into()));
    (is_told_apart && !rule.reads().contains(&symbol)).then_some(())?;
    let best = aggregator.direction()?;
    let (mut parts, mut members) = (parts.clone(), Vec::new());
    while let Some(part) = parts.pop() {
        match part.weight {
            Term::Aggregate(inner)
                if inner.aggregator == *aggregator
                    && (&part.variables[..], &part.condition) == (&[], &Formula::TRUE) =>
            {
                parts.extend(inner.parts)
            }
            _ => members.push(member(context, &rule, part, best, offset.clone())?),
        }
    }
    Some((best, members))
}

/// Returns one part of an extreme. `rule` has the arguments and the guard, and `offset` is added to the extreme.
fn member(context: &Context<'_>, rule: &Rule, part: Members, best: Direction, offset: Option<Term>) -> Option<Member> {
    let (symbol, vocabulary) = (rule.head, &context.problem.vocabulary);
    let Members { mut variables, condition, weight } = part;
    let (read, guard): (Vec<_>, Vec<_>) =
        all_conjuncts(&condition).into_iter().partition(|part| part.symbols().contains(&symbol));
    // The condition may read a row into a variable.
    let row = match &read[..] {
        [] => None,
        [Formula::Atom(_, row)] => Some(row.clone()),
        [Formula::Compare(Comparison::Equal, sides)] => match &**sides {
            [Term::Apply(id, args), value] | [value, Term::Apply(id, args)] if *id == symbol => {
                Some([&args[..], std::slice::from_ref(value)].concat())
            }
            _ => return None,
        },
        _ => return None,
    };
    let variable = match row.as_ref().map(|row| row.last()) {
        Some(Some(Term::Variable(variable))) => {
            Some(variables.remove(variables.iter().position(|other| other == variable)?))
        }
        Some(_) => return None,
        None => None,
    };
    let reads =
        |term: &Term| term.symbols().contains(&symbol) || variable.iter().any(|variable| term.mentions(variable));
    let (source, rest, step) = match split_sum(&weight, &reads) {
        _ if row.is_none() && !reads(&weight) => (Vec::new(), Some(weight.clone()), None),
        Some((Term::Apply(id, args), rest)) if *id == symbol && row.is_none() => (args.clone(), rest, Some(Step::Add)),
        Some((Term::Variable(_), rest)) if reads(&weight) => {
            (split_row(row.as_ref()?).0.to_vec(), rest, Some(Step::Add))
        }
        Some((Term::Aggregate(inner), None))
            if inner.aggregator.direction() == Some(best.reversed()) && offset.is_none() =>
        {
            let own = Members { variables: Vec::new(), condition: Formula::TRUE, weight: variable.as_ref()?.into() };
            let parts = inner.parts.iter().filter(|part| **part != own).cloned().collect_vec();
            (parts.len() < inner.parts.len()).then_some(())?;
            (
                split_row(row.as_ref()?).0.to_vec(),
                Some(Term::Aggregate(Aggregate { parts, ..*inner })),
                Some(Step::Bottleneck),
            )
        }
        _ => return None,
    };
    let total = rest.into_iter().chain(offset).reduce(|a, b| Term::Arithmetic(Operator::Add, Box::new([a, b])));
    let step = step.map(|step| if total.is_some() { step } else { Step::Copy });
    let args = [&rule.args[..], &source, &[total.unwrap_or(Term::Element(Value::ZERO))]].concat();
    let is_unconstrained = variable.iter().all(|variable| {
        vocabulary[symbol].columns().last().is_some_and(|last| vocabulary.is_subtype(last, variable.ty))
            && !Formula::And(guard.clone()).free().contains(variable)
    });
    let is_linear = is_unconstrained && !args.iter().any(reads);
    let body = Formula::And([vec![rule.body.clone()], guard].concat());
    let rule = Rule { variables: [&rule.variables[..], &variables].concat(), args, body, ..*rule };
    is_linear.then_some(Member { rule, step })
}
