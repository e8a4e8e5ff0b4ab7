//! Turns conditions into rules.
//!
//! A rule's body is a list of literals, so a disjunction becomes several rules or a view, and a universal quantifier a
//! comparison of counts. Each choice is made so that no complement is stored where the condition allows that.

mod bodies;
mod cost;
mod counting;
mod effort;
mod factors;
mod order;
mod sizes;
mod views;

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

pub use self::cost::Cost;
pub use self::effort::WorkLimit;
pub use self::factors::Product;

use certes_base::{Diagnostic, Span, Stop};
use certes_rules::cond::{Algebra, Clause, Cond};
use certes_rules::{Atom, Expr, Kind, Literal, Program, Relation, RelationId, Rule, SortId, Var};

use crate::context::Context;
use crate::mode::Mode;
use crate::shape::sort_of;

/// A program under construction.
pub struct Lowering {
    algebra: Rc<Algebra>,
    pub program: Program,
    /// The sentence that new rules are made for.
    pub origin: Option<Span>,
    /// Whether a recursion must have no negation and no falling count, even where those would be cheaper.
    is_positive: bool,
    /// Whether counts that move may be compared in either direction. Only the dataflow follows that through a loop.
    may_count_moving: bool,
    /// Whether the rules are for a least fixpoint, which may be an inner loop.
    pub is_in_recursion: bool,
    /// The two sides of each join on cells.
    banded: HashSet<RelationId>,
    /// The sorts that number the rows with missing values.
    gaps: Vec<SortId>,
    /// The relations with a column of such a sort, and the views of those.
    over_gaps: HashSet<RelationId>,
    /// Pairs of functions that never both have a value for the same arguments.
    pub exclusive: Vec<(RelationId, RelationId)>,
    /// If there is this list, derived rows go into it, and get no rules. Views get both.
    pub unlowered: Option<Vec<(RelationId, UnloweredRule)>>,
    pub effort: WorkLimit,
    /// The cost of making each relation.
    costs: Vec<Cost>,
    /// The view for each canonical condition, so that equal conditions share one.
    views: HashMap<Vec<Clause>, RelationId>,
    aggregates: HashMap<(Kind, usize), RelationId>,
}

/// The rows `head` for which `cond` holds. Its other free variables are existential.
#[derive(Clone)]
pub struct UnloweredRule {
    pub head: Vec<Expr>,
    pub cond: Cond,
    pub origin: Option<Span>,
}

/// A rule without the relation that it is for.
pub struct Body {
    head: Vec<Expr>,
    literals: Vec<Literal>,
    pub cost: Cost,
}

impl Lowering {
    /// Starts an empty program. Work on it is given up once `stop` is due.
    pub fn new(context: &Context<'_>, stop: Stop) -> Lowering {
        let algebra = context.algebra.clone();
        let universe = algebra.universe.clone();
        let program = Program {
            universe,
            relations: Vec::new(),
            rules: Vec::new(),
            outputs: Vec::new(),
            columns: Default::default(),
        };
        Lowering {
            algebra,
            program,
            origin: None,
            is_positive: context.mode.is_positive(),
            may_count_moving: !matches!(context.mode, Mode::Export | Mode::Sql),
            is_in_recursion: false,
            banded: HashSet::new(),
            gaps: context.tabulated.gaps.iter().map(|gap| sort_of(gap.ids)).collect(),
            over_gaps: HashSet::new(),
            exclusive: Vec::new(),
            unlowered: matches!(context.mode, Mode::Definition { .. }).then(Vec::new),
            effort: WorkLimit::new(stop, None),
            costs: Vec::new(),
            views: HashMap::new(),
            aggregates: HashMap::new(),
        }
    }

    /// Starts a program with the same relations, at the same costs, and without rules or outputs.
    pub fn without_rules(&self, stop: Stop) -> Lowering {
        let Program { universe, relations, .. } = &self.program;
        Lowering {
            algebra: self.algebra.clone(),
            program: Program {
                universe: universe.clone(),
                relations: relations.clone(),
                rules: Vec::new(),
                outputs: Vec::new(),
                columns: self.program.columns.clone(),
            },
            origin: None,
            banded: HashSet::new(),
            gaps: self.gaps.clone(),
            over_gaps: self.over_gaps.clone(),
            exclusive: self.exclusive.clone(),
            unlowered: None,
            effort: WorkLimit::new(stop, None),
            costs: self.costs.clone(),
            views: HashMap::new(),
            aggregates: HashMap::new(),
            ..*self
        }
    }

    /// Declares a relation that rules or the input will fill.
    pub fn declare(&mut self, name: String, columns: Vec<Option<SortId>>, kind: Kind) -> RelationId {
        let varying = matches!(kind, Kind::Growing { .. } | Kind::Least);
        self.add(Relation { name, columns, functional: false, kind, varying }, Cost::FREE)
    }

    fn add(&mut self, relation: Relation, cost: Cost) -> RelationId {
        self.costs.push(cost);
        let has_gap = relation.columns.iter().flatten().any(|sort| self.gaps.contains(sort));
        let id = self.program.add(relation);
        self.over_gaps.extend(has_gap.then_some(id));
        id
    }

    /// Gives `relation` the rows `head` for which `cond` holds.
    ///
    /// Fails with a variable that nothing confines, after adding the rules that do not depend on it.
    pub fn derive(&mut self, relation: RelationId, head: &[Expr], cond: Cond) -> Result<(), Diagnostic> {
        if self.record_unlowered(relation, head, &cond) {
            return Ok(());
        }
        let mut result = Ok(());
        for body in self.bodies(head.to_vec(), cond) {
            match body.cost {
                Cost::Finite(_) => self.push(relation, body),
                Cost::Unconfined(var) => result = result.and(Err(var)),
            }
        }
        result.map_err(|var| self.unconfined(var))
    }

    /// Declares a relation, and gives it the `columns` for which `cond` holds.
    pub fn output(&mut self, name: String, columns: &[Var], cond: Cond) -> Result<RelationId, Diagnostic> {
        let relation = self.declare(name, columns.iter().map(|var| var.sort).collect(), Kind::View);
        let head: Vec<_> = columns.iter().map(Into::into).collect();
        self.derive(relation, &head, cond)?;
        Ok(relation)
    }

    /// Returns the error for a variable whose values no rule can list.
    fn unconfined(&self, var: Var) -> Diagnostic {
        let universe = &self.algebra.universe;
        let name = universe.pool.display(var.name).to_string().replace('"', "");
        let sort = var.sort.map_or("its type".to_owned(), |sort| format!("`{}`", universe[sort].name));
        let error =
            Diagnostic::error(format!("nothing confines the variable `{name}`, and {sort} is too large to go through"))
                .note(format!("confine it by an atom, an equation or two inequalities, such as `0 =< {name} < 100`"));
        match self.origin {
            Some(span) => error.at(span, format!("`{name}` can take too many values here")),
            None => error,
        }
    }

    /// Does the same as [`Lowering::derive`] for rows that are optional: a rule that would list too many is left out.
    pub fn derive_some(&mut self, relation: RelationId, head: &[Expr], cond: Cond) {
        if !self.record_unlowered(relation, head, &cond) {
            let bodies = self.bodies(head.to_vec(), cond);
            bodies.into_iter().filter(|body| body.cost.is_affordable()).for_each(|body| self.push(relation, body));
        }
    }

    /// Returns whether conditions are kept.
    fn record_unlowered(&mut self, relation: RelationId, head: &[Expr], cond: &Cond) -> bool {
        let Some(unlowered) = &mut self.unlowered else { return false };
        unlowered.push((relation, UnloweredRule { head: head.to_vec(), cond: cond.clone(), origin: self.origin }));
        true
    }

    fn push(&mut self, relation: RelationId, body: Body) {
        let literals = self.with_sorts(&body);
        self.program.rules.push(Rule { head: Atom { relation, args: body.head }, body: literals, origin: self.origin });
    }

    /// Returns what it costs to list the `vars` for which `cond` holds.
    pub fn cost(&mut self, vars: &[Var], cond: &Cond) -> Cost {
        let bodies = self.bodies(vars.iter().map(Expr::from).collect(), cond.clone());
        bodies.iter().map(|body| body.cost).max().unwrap_or(Cost::FREE)
    }

    /// Returns whether `cond` leaves few enough `vars` to go through, once its other variables have values. Going
    /// through a sort counts only if `may_walk`.
    pub fn confines(&mut self, vars: &[Var], cond: &Cond, may_walk: bool) -> bool {
        let others: Vec<Var> = cond.free().into_iter().filter(|var| !vars.contains(var)).collect();
        let context = self.declare(String::new(), others.iter().map(|var| var.sort).collect(), Kind::View);
        let bodies = self.bodies(vars.iter().map(Expr::from).collect(), cond.with(Cond::atom(context, &others)));
        bodies.iter().all(|body| {
            let bound = self.estimate(&body.literals).known;
            body.cost.is_affordable()
                && (may_walk || body.head.iter().all(|arg| arg.only_uses(&|var| bound.contains(&var))))
        })
    }

    fn estimate<'a>(&'a self, literals: &'a [Literal]) -> cost::Estimate<'a> {
        cost::Estimate::new(&self.program, &self.costs, literals, &[])
    }

    pub fn is_moving(&self, cond: &Cond) -> bool {
        cond.relations().iter().any(|&relation| self.program[relation].varying)
    }

    /// Returns whether `cond` reads one of `relations`, directly or through others.
    pub fn depends(&self, cond: &Cond, relations: &[RelationId]) -> bool {
        let reached = self.program.reached_from(cond.relations());
        relations.iter().any(|relation| reached[relation.index()])
    }

    /// Returns the sorts whose revisions would turn some rule into too many.
    pub fn overused_revisions(&self) -> Vec<SortId> {
        let universe = &self.program.universe;
        if universe.sorts.iter().all(|sort| sort.revisions.is_none()) {
            return Vec::new();
        }
        let live = self.program.live();
        let rules = self.program.rules.iter().filter(|rule| live[rule.head.relation.index()]);
        let uses = rules.map(|rule| certes_rules::revised_sorts(universe, rule));
        uses.filter(|sorts| sorts.len() > universe.tuning.revisions_per_rule).flatten().collect()
    }

    /// Optimises the program, and names the views and aggregates that the outputs need.
    pub fn finish(mut self, is_once: bool) -> Program {
        certes_rules::expand_constructed(&mut self.program);
        certes_rules::expand_revised(&mut self.program);
        let mut program = certes_rules::optimise(self.program, is_once);
        let live = program.live();
        let unnamed =
            program.relations.iter_mut().zip(live).filter(|(relation, live)| *live && relation.name.is_empty());
        for (number, (relation, _)) in (1..).zip(unnamed) {
            let stem = match relation.kind {
                Kind::Aggregate { reducer, .. } => reducer.to_string(),
                Kind::Grouped(operation, _) => operation.to_string(),
                _ => "view".to_owned(),
            };
            relation.name = format!("{stem}{number}");
        }
        program
    }
}
