//! Large sorts of integers that change, as the elements that they started with and the [`Revision`]s to those.
//!
//! Such a sort is never stored, since it can have billions of elements. The compiler treats it as fixed. Then each rule
//! that tests it, or seeks its nearest element, becomes two rules: one for where nothing has changed, and one that
//! reads the revisions. So a new element costs only the rows that it concerns.

use certes_base::value::{Comparison, Direction};

use crate::{Atom, Builtin, Expr, Extent, Literal, Program, Revision, Rule, SortId, Test, Universe, Var};

/// Returns the sorts with revisions that a rule reads, once for each time that one doubles the rule at most.
pub fn revised_sorts(universe: &Universe, rule: &Rule) -> Vec<SortId> {
    fn collect<'a>(expr: &'a Expr, calls: &mut Vec<(SortId, &'a Expr)>) {
        let Expr::Call(builtin, args) = expr else { return };
        args.iter().for_each(|arg| collect(arg, calls));
        if let Builtin::Nearest { sort, .. } = *builtin
            && end_of(expr).is_none()
            && !calls.contains(&(sort, expr))
        {
            calls.push((sort, expr));
        }
    }
    let mut calls = Vec::new();
    rule.body.iter().flat_map(Literal::exprs).for_each(|expr| collect(expr, &mut calls));
    let tested = rule.body.iter().filter_map(|literal| match literal.test {
        Test::Member(sort, _) if as_test_of_nearest(universe, rule, literal).is_none() => Some(sort),
        _ => None,
    });
    tested.chain(calls.into_iter().map(|call| call.0)).filter(|&sort| universe[sort].revisions.is_some()).collect()
}

/// Makes the rules follow the revisions. In the result, a test of such a sort is one of its first elements.
pub fn expand_revised(program: &mut Program) {
    let universe = &*program.universe;
    if universe.sorts.iter().all(|sort| sort.revisions.is_none()) {
        return;
    }
    for rule in std::mem::take(&mut program.rules) {
        let simplified = |literal: &Literal| as_test_of_nearest(universe, &rule, literal).unwrap_or(literal.clone());
        let unused = rule.vars().iter().map(|var| var.id as usize + 1).max().unwrap_or(0);
        let pending = rule.body.iter().rev().map(simplified).collect();
        let mut cases = vec![Case { done: Vec::new(), pending, unused }];
        while let Some(mut case) = cases.pop() {
            match case.pending.pop() {
                Some(literal) => cases.extend(case.split(universe, literal).into_iter().rev()),
                None => program.rules.push(Rule { body: case.done, ..rule.clone() }),
            }
        }
    }
}

/// Returns the direction in which a call seeks the last element of a sort, if it does.
fn end_of(call: &Expr) -> Option<Direction> {
    let Expr::Call(Builtin::Nearest { direction, .. }, args) = call else { return None };
    Some(direction.reversed()).filter(|end| args[0] == end.infinity().into())
}

/// Returns a test of membership as a comparison, if it is about a nearest element. That is one unless it is infinite.
fn as_test_of_nearest(universe: &Universe, rule: &Rule, literal: &Literal) -> Option<Literal> {
    let Test::Member(sort, element) = &literal.test else { return None };
    // The test may be what confines the element, unless the start of the search is confined by something else.
    let is_confined = |start: &Expr| {
        let confines = |other: &Literal| match &other.test {
            Test::Atom(atom) => atom.args.contains(start),
            Test::Member(sort, member) => member == start && universe[*sort].is_walkable(),
            Test::Compare(..) => false,
        };
        start.as_const().is_some() || rule.body.iter().any(|other| other.holds && confines(other))
    };
    rule.body.iter().filter(|other| other.holds && universe[*sort].revisions.is_some()).find_map(|other| {
        let Test::Compare(Comparison::Equal, [result, Expr::Call(builtin, args)]) = &other.test else { return None };
        let Builtin::Nearest { sort: sought, direction, .. } = *builtin else { return None };
        (result == element && sought == *sort && is_confined(&args[0]))
            .then(|| signed(equation(element.clone(), direction.infinity()), !literal.holds))
    })
}

fn comparison(comparison: Comparison, sides: [Expr; 2]) -> Literal {
    Literal { test: Test::Compare(comparison, sides), holds: true }
}

fn equation(left: impl Into<Expr>, right: impl Into<Expr>) -> Literal {
    comparison(Comparison::Equal, [left.into(), right.into()])
}

fn signed(literal: Literal, holds: bool) -> Literal {
    Literal { holds, ..literal }
}

/// Returns an innermost search for the nearest element of a sort with revisions.
fn first_search<'a>(universe: &Universe, expr: &'a Expr) -> Option<&'a Expr> {
    let Expr::Call(builtin, args) = expr else { return None };
    let is_search = matches!(*builtin, Builtin::Nearest { sort, .. } if universe[sort].revisions.is_some());
    args.iter().find_map(|arg| first_search(universe, arg)).or(is_search.then_some(expr))
}

fn replace(expr: &mut Expr, old: &Expr, new: &Expr) {
    match expr {
        _ if expr == old => expr.clone_from(new),
        Expr::Call(_, args) => args.iter_mut().for_each(|arg| replace(arg, old, new)),
        _ => {}
    }
}

/// A rule's body on its way through the expansion.
#[derive(Clone)]
struct Case {
    done: Vec<Literal>,
    /// The literals that are still about the present elements, the next one last.
    pending: Vec<Literal>,
    /// No variable has this id or a greater one.
    unused: usize,
}

impl Case {
    fn with(&self, literals: impl IntoIterator<Item = Literal>) -> Case {
        let mut case = self.clone();
        case.done.extend(literals);
        case
    }

    /// Takes one step on a literal, and returns the disjoint cases that are left.
    fn split(self, universe: &Universe, literal: Literal) -> Vec<Case> {
        if let Some(call) = literal.exprs().iter().find_map(|expr| first_search(universe, expr)) {
            return self.split_search(universe, &literal, call);
        }
        let Test::Member(sort, element) = &literal.test else { return vec![self.with([literal])] };
        let Some(revisions) = universe[*sort].revisions else { return vec![self.with([literal])] };
        let [agrees, differs] = match literal.holds {
            true => [Revision::Added, Revision::Removed],
            false => [Revision::Removed, Revision::Added],
        }
        .map(|revision| Literal::from(Atom::new(revision.relation(revisions), [element.clone()])));
        vec![self.with([literal, differs.negated()]), self.with([agrees])]
    }

    fn split_search(mut self, universe: &Universe, literal: &Literal, call: &Expr) -> Vec<Case> {
        let Expr::Call(Builtin::Nearest { sort, direction, strict }, args) = call.clone() else {
            unreachable!("it is a search")
        };
        let revisions = universe[sort].revisions.expect("the sort has revisions");
        let read = |revision: Revision, row: &[Var]| Literal::from(Atom::new(revision.relation(revisions), row));
        let [old, from, start, first, last] = std::array::from_fn(|at| Var::numbered(self.unused + at, None));
        self.unused += 5;
        let found = |result: Expr, literals: Vec<Literal>| {
            let mut case = self.with(literals);
            case.pending.push(literal.clone());
            case.pending.iter_mut().flat_map(Literal::exprs_mut).for_each(|expr| replace(expr, call, &result));
            case
        };
        if let Some(end) = end_of(call) {
            return vec![found(old.into(), vec![read(Revision::End(end), &[old])])];
        }
        let integers = universe.sorts.iter().position(|sort| matches!(sort.extent, Extent::Integers));
        let integers = SortId(integers.expect("every universe has the integers") as u32);
        let touched = read(Revision::Touched(direction), &[old]);
        let not_beyond = |sides: [Var; 2]| comparison(Comparison::AtMost, direction.orient(sides).map(Expr::from));
        let in_cell = vec![
            equation(old, call.clone()),
            touched.clone(),
            equation(from, Expr::Call(Builtin::Nearest { sort: integers, direction, strict }, args.clone())),
            read(Revision::Cells(direction), &[start, first, last]),
            not_beyond([start, from]),
            not_beyond([from, last]),
        ];
        let mut cases = vec![
            found(old.into(), vec![equation(old, call.clone()), touched.negated()]),
            found(Expr::Call(Builtin::Extreme(direction), vec![from.into(), first.into()]), in_cell),
        ];
        // A negated test holds where the search has nothing to start from.
        let may_be_undefined = !literal.holds && !args[0].is_plain();
        cases.extend(may_be_undefined.then(|| self.with([equation(args[0].clone(), args[0].clone()).negated()])));
        cases
    }
}
