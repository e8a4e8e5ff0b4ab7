//! Relations, rules and programs.

use std::collections::BTreeMap;
use std::ops::Index;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use certes_base::Span;
use certes_base::value::{Comparison, Overflow, Value};

use crate::reducer::Reducer;
use crate::{Builtin, ColumnId, Expr, Extent, Grouped, Logic, RelationId, SortId, Universe, Var};

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: String,
    /// The sort of each column, where that is known.
    pub columns: Vec<Option<SortId>>,
    /// Whether the other columns determine the last.
    pub functional: bool,
    pub kind: Kind,
    /// Whether it depends on a loop that is still iterating when rules read it.
    pub varying: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Its rows come from outside. Their number at the start guides the planner.
    Input { rows: usize },
    /// It holds exactly the rows that its rules derive.
    View,
    /// It is inflationary: a row stays once it is derived. If `partial`, the rows at any iteration of the loop are a
    /// sound answer.
    Growing { partial: bool },
    /// It is the least fixpoint of its rules, which are monotone in it. The fixpoint is taken afresh at each iteration
    /// of the growing relations. Unfounded sets and the alternating fixpoint are computed this way.
    Least,
    /// It has one row for each group of `members`: the leading columns, and the aggregate of the last. If `rising`, the
    /// weights are not negative and rules only ask whether the result is large enough.
    Aggregate { reducer: Reducer, members: RelationId, rising: bool },
    /// It is the result of an operation on two relations. It may not depend on an inner loop that is still iterating.
    Grouped(Grouped, [RelationId; 2]),
    /// It holds the rows that were derived for both of two opposite growing relations, such as the ct and cf relations
    /// of a predicate. Of those two, only the one for which a row was derived first keeps it.
    Clash([RelationId; 2]),
}

/// A relation applied to variables and constants.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Atom {
    pub relation: RelationId,
    pub args: Vec<Expr>,
}

/// What a literal tests. A test on an undefined expression fails.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Test {
    Atom(Atom),
    Compare(Comparison, [Expr; 2]),
    /// Membership of a sort. In a rule, the sort is not [`Extent::Stored`](crate::Extent::Stored).
    Member(SortId, Expr),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Literal {
    pub test: Test,
    pub holds: bool,
}

/// A safe rule: the positive literals of its body confine every variable to finitely many values.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
    /// The sentence or declaration that it came from.
    pub origin: Option<Span>,
}

#[derive(Clone)]
pub struct Program {
    pub universe: Arc<Universe>,
    pub relations: Vec<Relation>,
    pub rules: Vec<Rule>,
    pub outputs: Vec<RelationId>,
    /// The inputs that are also stored as columns.
    pub columns: BTreeMap<RelationId, ColumnId>,
}

impl Atom {
    pub fn new(relation: RelationId, args: impl IntoIterator<Item = impl Into<Expr>>) -> Atom {
        Atom { relation, args: args.into_iter().map(Into::into).collect() }
    }
}

impl Test {
    /// Returns the test that a variable or a constant lies in a sort. For a stored sort it is an atom.
    pub fn member(universe: &Universe, sort: SortId, element: Expr) -> Test {
        match universe[sort].extent {
            Extent::Stored(relation) => Test::Atom(Atom::new(relation, [element])),
            _ => Test::Member(sort, element),
        }
    }

    /// Returns whether a test that is no atom holds. A variable's id is its position in `row`.
    #[inline]
    pub fn passes(&self, universe: &Universe, row: &[Value]) -> Result<bool, Overflow> {
        match self {
            Test::Compare(comparison, [left, right]) => left.compare(*comparison, right, universe, row),
            Test::Member(sort, expr) => Ok(expr.evaluate(universe, row)?.is_some_and(|v| universe.contains(*sort, v))),
            Test::Atom(_) => unreachable!("atoms are joins"),
        }
    }

    pub fn exprs(&self) -> &[Expr] {
        match self {
            Test::Atom(atom) => &atom.args,
            Test::Compare(_, sides) => sides,
            Test::Member(_, expr) => std::slice::from_ref(expr),
        }
    }
}

impl Literal {
    /// Returns the literal that says that a [`Logic`] is one.
    pub fn of_truth(truth: Expr) -> Literal {
        Literal { test: Test::Compare(Comparison::Equal, [truth, Value::ONE.into()]), holds: true }
    }

    /// Returns an expression that is one where a literal that is no atom holds, and zero elsewhere.
    pub fn truth(&self) -> Expr {
        let truth = match &self.test {
            Test::Compare(Comparison::Equal, [truth @ Expr::Call(Builtin::Logic(_), _), Expr::Const(Value::ONE)]) => {
                truth.clone()
            }
            Test::Compare(comparison, sides) => Logic::Holds(*comparison).of(sides.clone()),
            Test::Member(sort, element) => Logic::Within(*sort).of([element.clone()]),
            Test::Atom(_) => unreachable!("atoms are joins"),
        };
        if self.holds { truth } else { Logic::Not.of([truth]) }
    }

    pub fn negated(&self) -> Literal {
        Literal { test: self.test.clone(), holds: !self.holds }
    }

    pub fn exprs(&self) -> &[Expr] {
        self.test.exprs()
    }

    pub fn exprs_mut(&mut self) -> &mut [Expr] {
        match &mut self.test {
            Test::Atom(atom) => &mut atom.args,
            Test::Compare(_, sides) => sides,
            Test::Member(_, expr) => std::slice::from_mut(expr),
        }
    }

    pub fn vars(&self) -> Vec<Var> {
        Expr::vars_of(self.exprs())
    }

    pub fn atom(&self) -> Option<&Atom> {
        match &self.test {
            Test::Atom(atom) => Some(atom),
            _ => None,
        }
    }

    /// Returns the atom if the literal is positive, and so can supply rows.
    pub fn source(&self) -> Option<&Atom> {
        self.atom().filter(|_| self.holds)
    }
}

impl From<Atom> for Literal {
    fn from(atom: Atom) -> Literal {
        Literal { test: Test::Atom(atom), holds: true }
    }
}

impl Rule {
    pub fn reads(&self) -> impl Iterator<Item = RelationId> + '_ {
        self.body.iter().filter_map(Literal::atom).map(|atom| atom.relation)
    }

    pub fn vars(&self) -> Vec<Var> {
        Expr::vars_of(self.head.args.iter().chain(self.body.iter().flat_map(Literal::exprs)))
    }
}

impl Program {
    pub fn add(&mut self, relation: Relation) -> RelationId {
        self.relations.push(relation);
        RelationId(self.relations.len() as u32 - 1)
    }

    pub fn relation_ids(&self) -> impl Iterator<Item = RelationId> + use<> {
        (0..self.relations.len() as u32).map(RelationId)
    }

    /// Returns the rules for each relation.
    pub fn rules_by_head(&self) -> Vec<Vec<&Rule>> {
        let mut rules = vec![Vec::new(); self.relations.len()];
        self.rules.iter().for_each(|rule| rules[rule.head.relation.index()].push(rule));
        rules
    }

    /// Returns what each relation reads directly. Two opposite relations read each other, since each blocks the other.
    pub fn dependencies(&self) -> Vec<Vec<RelationId>> {
        let mut reads = vec![Vec::new(); self.relations.len()];
        self.rules.iter().for_each(|rule| reads[rule.head.relation.index()].extend(rule.reads()));
        for id in self.relation_ids() {
            match self[id].kind {
                Kind::Aggregate { members, .. } => reads[id.index()].push(members),
                Kind::Grouped(_, inputs) => reads[id.index()].extend(inputs),
                Kind::Clash([first, second]) => {
                    reads[id.index()].extend([first, second]);
                    reads[first.index()].push(second);
                    reads[second.index()].push(first);
                }
                _ => {}
            }
        }
        reads
    }

    /// Returns, for each relation, whether the outputs depend on it.
    pub fn live(&self) -> Vec<bool> {
        self.reached_from(self.outputs.clone())
    }

    /// Returns, for each relation, whether it is in `next` or something in `next` depends on it.
    pub fn reached_from(&self, mut next: Vec<RelationId>) -> Vec<bool> {
        let reads = self.dependencies();
        let mut live = vec![false; self.relations.len()];
        while let Some(id) = next.pop() {
            if !std::mem::replace(&mut live[id.index()], true) {
                next.extend(&reads[id.index()]);
            }
        }
        live
    }
}

impl Index<RelationId> for Program {
    type Output = Relation;

    fn index(&self, id: RelationId) -> &Relation {
        &self.relations[id.index()]
    }
}
