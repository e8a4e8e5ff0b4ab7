//! Takes the body of a quantifier or an aggregate apart, into disjoint cases that each keep the inner variables apart
//! from the outer ones, but for keys, links and exceptions.
//!
//! A lookup gives one case with a value and one without. Its variable is determined by the others, so a case has as many
//! members as it has tuples of the original variables.

use certes_base::value::{Comparison, Value};
use certes_rules::cond::{Algebra, Cond, Let, Source};
use certes_rules::{Builtin, Expr, Literal, Test, Var};

use super::link::{Link, as_sum, inner_and_outer, is_finite, is_total, negative, without_abs};
use crate::lower::Lowering;

#[derive(Clone, Default)]
pub struct Case {
    /// The values that the outer variables determine, each of which may read those before it.
    pub bindings: Vec<(Var, Source)>,
    /// The conjuncts without an inner variable.
    pub guard: Vec<Cond>,
    pub vars: Vec<Var>,
    /// The other conjuncts. Their outer variables are the keys.
    pub inner: Vec<Cond>,
    pub links: Vec<Link>,
    /// Pairs of an inner and an outer expression that differ.
    pub exceptions: Vec<[Expr; 2]>,
    /// An outer expression that is still to be added to each weight.
    pub offset: Option<Expr>,
    /// The sources that have been opened, each with its variable if it has a value.
    pub(super) opened: Vec<(Source, Option<Var>)>,
    /// The conjuncts that are still to be taken apart, the next one last.
    pub(super) pending: Vec<Cond>,
}

impl Case {
    pub fn keys(&self) -> Vec<Var> {
        Cond::And(self.inner.clone()).free().into_iter().filter(|var| !self.vars.contains(var)).collect()
    }

    /// Says that the bindings have values for which the guard and `body` hold.
    pub fn around(&self, body: Cond) -> Cond {
        let body = Cond::and(self.guard.iter().cloned().chain([body]));
        self.bindings.iter().rfold(body, |body, (var, source)| Cond::binding(*var, source.clone(), body, Cond::FALSE))
    }

    /// Returns all conjuncts that have an inner variable.
    pub fn whole(&self, algebra: &Algebra) -> Cond {
        let exceptions = self.exceptions.iter().map(|[a, b]| algebra.equal(a.clone(), b.clone()).negated());
        Cond::and(self.links.iter().map(|link| link.cond(algebra)).chain(exceptions).chain(self.inner.clone()))
    }

    fn has_inner(&self, vars: &[Var]) -> bool {
        vars.iter().any(|var| self.vars.contains(var))
    }

    /// Adds a conjunct as it is.
    fn keep(&mut self, cond: Cond) {
        if self.has_inner(&cond.free()) { &mut self.inner } else { &mut self.guard }.push(cond);
    }

    /// Takes a lookup apart, and returns the case in which it has no value, if that is another one.
    fn open(&mut self, algebra: &Algebra, Let { var, source, body, otherwise }: Let) -> Option<Case> {
        if let Some((_, value)) = self.opened.iter().find(|(other, _)| *other == source) {
            self.pending.push(value.map_or(otherwise, |value| algebra.replace(&body, &[(var, value.into())])));
            return None;
        }
        let undefined = (!otherwise.is_false()).then(|| {
            let mut case = self.clone();
            case.keep(Cond::binding(var, source.clone(), Cond::FALSE, Cond::TRUE));
            case.opened.push((source.clone(), None));
            case.pending.push(otherwise);
            case
        });
        let (fresh, body) = algebra.open(&[var], &body);
        self.bind(algebra, fresh[0], source);
        self.pending.push(body);
        undefined
    }

    fn bind(&mut self, algebra: &Algebra, var: Var, source: Source) {
        self.opened.push((source.clone(), Some(var)));
        self.vars.retain(|other| *other != var);
        if self.has_inner(&source.free()) {
            self.vars.push(var);
            self.inner.push(algebra.holds(var, source));
        } else if let Source::Lookup { relation, args, .. } = source {
            // A binding stands outside the guard, and a lookup may have been total only under that.
            self.bindings.push((var, Source::Lookup { relation, args, total: false }));
        } else {
            self.bindings.push((var, source));
        }
    }

    /// Files a literal that has both inner and outer variables. `weight` may get an [offset](Case::offset).
    fn classify(&mut self, algebra: &Algebra, literal: Literal, weight: Option<Var>) {
        let is_inner = |var: Var| self.vars.contains(&var);
        let equated = if let Test::Compare(Comparison::Equal, sides) = &literal.test { Some(sides) } else { None };
        let weighed = equated.zip(weight).filter(|(sides, weight)| literal.holds && sides[0] == weight.into());
        if let Some(parts) = without_abs(algebra, &literal) {
            self.pending.push(parts);
        } else if let Some(link) = Link::of(&literal, &is_inner) {
            self.links.push(link);
        } else if let Some(sides) = equated.filter(|sides| !literal.holds && sides.iter().all(is_total))
            && let Some((sides, _)) = inner_and_outer(sides.each_ref(), &is_inner)
        {
            self.exceptions.push(sides.map(Expr::clone));
        } else if let Some(([_, Expr::Call(Builtin::Abs, args)], weight)) = weighed
            && is_finite(&args[0])
        {
            let is_negative = algebra.compare(Comparison::Less, args[0].clone(), Value::ZERO);
            let options = [(true, negative(&args[0])), (false, args[0].clone())];
            let options =
                options.map(|(sign, size)| is_negative.clone().signed(sign).with(algebra.equal(weight, size)));
            self.pending.push(Cond::or(options));
        } else if let Some(([_, value], weight)) = weighed.filter(|_| self.offset.is_none())
            && let Some([inner, outer]) = as_sum(value, &is_inner)
        {
            self.inner.push(algebra.equal(weight, inner));
            self.offset = Some(outer);
        } else {
            self.inner.push(Cond::Literal(literal));
        }
    }

    /// Merges the links and exceptions that compare the same two expressions, and moves those that compare with keys
    /// among the inner conjuncts. Returns whether the case can hold.
    fn simplify(&mut self, algebra: &Algebra) -> bool {
        let mut links = Vec::<Link>::new();
        for mut link in std::mem::take(&mut self.links) {
            let sides = [link.inner.clone(), link.outer.clone()];
            link.strict |= self.exceptions.extract_if(.., |exception| *exception == sides).count() > 0;
            match links.iter().position(|other| other.inner == link.inner && other.outer == link.outer) {
                Some(at) if links[at].side == link.side => links[at].strict |= link.strict,
                Some(at) if link.strict || links[at].strict => return false,
                Some(at) => self.inner.push(algebra.equal(links.remove(at).inner, link.outer)),
                None => links.push(link),
            }
        }
        let keys = self.keys();
        let is_key = |outer: &Expr| outer.only_uses(&|var| keys.contains(&var));
        self.inner.extend(links.extract_if(.., |link| is_key(&link.outer)).map(|link| link.cond(algebra)));
        let exceptions = self.exceptions.extract_if(.., |[_, outer]| is_key(outer));
        self.inner.extend(exceptions.map(|[a, b]| algebra.equal(a, b).negated()));
        self.links = links;
        !Cond::and(self.guard.iter().chain(&self.inner).cloned()).is_false()
    }

    /// Returns whether a key is looked up by an outer variable that is no key, so that many of those share their members.
    fn shares_members(&self) -> bool {
        let keys = self.keys();
        let is_shared = |source: &Source| {
            matches!(source, Source::Lookup { .. }) && source.free().iter().any(|var| !keys.contains(var))
        };
        self.bindings.iter().any(|(var, source)| keys.contains(var) && is_shared(source))
    }

    /// Returns whether the keys determine what some link or exception compares with. No pairs are spared then.
    fn compares_within_keys(&self) -> bool {
        let mut known = self.keys();
        for (var, source) in &self.bindings {
            known.extend(source.free().iter().all(|var| known.contains(var)).then_some(var));
        }
        let outer = self.links.iter().map(|link| &link.outer).chain(self.exceptions.iter().map(|[_, outer]| outer));
        outer.into_iter().any(|expr| expr.only_uses(&|var| known.contains(&var)))
    }
}

/// Returns whether a condition has an inequality or a disequality outside its quantifiers.
fn compares(cond: &Cond) -> bool {
    match cond {
        Cond::Literal(Literal { test: Test::Compare(comparison, sides), holds }) => {
            (*comparison != Comparison::Equal || !holds || !sides[1].is_plain()) && Expr::vars_of(sides).len() > 1
        }
        Cond::And(parts) | Cond::Or(parts) => parts.iter().any(compares),
        Cond::Let(binding) => compares(&binding.body) || compares(&binding.otherwise),
        _ => false,
    }
}

impl Lowering {
    /// Returns the cases of a condition on some inner `vars`, if they are few and one has a link or an exception.
    /// `weight` is a variable among them that nothing but its own equation reads.
    pub(super) fn cases(&self, vars: &[Var], cond: &Cond, weight: Option<Var>) -> Option<Vec<Case>> {
        (self.may_reorder() && compares(cond)).then_some(())?;
        let cases = self.all_cases(vars, cond, weight)?;
        let is_ordered = cases.iter().any(|case| case.links.len() + case.exceptions.len() > 0);
        (is_ordered && !cases.iter().any(Case::compares_within_keys)).then_some(cases)
    }

    /// Returns the cases of a condition that reads some outer variable only through a lookup, as `At(s) = At(r)` does.
    pub(super) fn grouped_cases(&self, vars: &[Var], cond: &Cond) -> Option<Vec<Case>> {
        (self.may_reorder() && cond.free().iter().any(|var| !vars.contains(var))).then_some(())?;
        let is_plain = |case: &Case| case.links.len() + case.exceptions.len() == 0;
        self.all_cases(vars, cond, None)
            .filter(|cases| cases.iter().all(is_plain) && cases.iter().any(Case::shares_members))
    }

    pub(super) fn all_cases(&self, vars: &[Var], cond: &Cond, weight: Option<Var>) -> Option<Vec<Case>> {
        let algebra = &*self.algebra;
        let mut first = Case { vars: vars.to_vec(), ..Case::default() };
        for part in cond.clone().into_parts(true).into_iter().rev() {
            match self.outer_lookup(&first, &part) {
                Some((var, source)) => first.bind(algebra, var, source),
                None => first.pending.push(part),
            }
        }
        let (mut open, mut cases) = (vec![first], Vec::new());
        for _ in 0..self.program.universe.tuning.ordered_cases {
            let Some(mut case) = open.pop() else { break };
            while let Some(part) = case.pending.pop() {
                let free = part.free();
                match part {
                    Cond::And(parts) => case.pending.extend(parts.into_iter().rev()),
                    _ if !case.has_inner(&free) || free.iter().all(|var| case.vars.contains(var)) => case.keep(part),
                    _ if let Some((var, source)) = self.outer_lookup(&case, &part) => {
                        let key = algebra.renewed(var);
                        case.bind(algebra, key, source);
                        case.inner.push(algebra.equal(var, key));
                    }
                    Cond::Literal(literal) => case.classify(algebra, literal, weight),
                    Cond::Let(binding) => open.extend(case.open(algebra, *binding)),
                    Cond::Or(mut options) if options.iter().any(compares) => {
                        let option = options.remove(0);
                        let mut others = case.clone();
                        others.pending.extend([Cond::or(options), option.negated()]);
                        open.push(others);
                        case.pending.push(option);
                    }
                    _ => case.keep(part),
                }
            }
            cases.extend(case.simplify(algebra).then_some(case));
        }
        open.is_empty().then_some(cases)
    }

    /// Returns an inner variable that a conjunct looks up by outer ones alone.
    fn outer_lookup(&self, case: &Case, part: &Cond) -> Option<(Var, Source)> {
        let Cond::Literal(literal) = part else { return None };
        let atom = literal.source().filter(|atom| self.program[atom.relation].functional)?;
        let (value, args) = atom.args.split_last()?;
        let var = value.as_var().filter(|var| case.vars.contains(var) && !case.has_inner(&Expr::vars_of(args)))?;
        let column = self.program[atom.relation].columns[args.len()];
        let is_in_sort = var.sort.is_none_or(|sort| self.algebra.universe.is_within(column, sort));
        is_in_sort.then(|| (var, Source::Lookup { relation: atom.relation, args: args.to_vec(), total: false }))
    }
}
