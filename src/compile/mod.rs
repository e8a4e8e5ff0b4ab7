//! Theory to ENF to INF to rules.
//!
//! The rules depend on the data only through what [`shape`] records, so they stay right while the data changes.

mod bounds;
mod conflicts;
mod definitions;
mod enf;
mod functions;
mod inf;
mod inputs;
mod lower;
mod predicates;
mod reports;
mod shape;
mod stages;
mod support;
mod tabulate;

use std::ops::RangeInclusive;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

pub use conflicts::{Site, Subject};
pub use inputs::Feeds;
pub use reports::Report;
pub use stages::{bounds_text, enf_text, inf_text};
pub use tabulate::Tabulated;

use self::enf::{Enf, Lit, Names, Node};
use self::inf::{Conclusion, Effect, Inf, Reading};
use self::lower::{Algebra, Cond, Lowering};
use self::predicates::{Predicate, PredicateId, Predicates, State};
use self::shape::Shape;
use crate::logic::{Problem, SymbolId};
use crate::rules::{Program, Var};
use crate::syntax::{Diagnostic, Span};

/// What the rules are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The input as it is.
    Once,
    /// An input whose tables and types change.
    Session,
    /// People to read. Data may be missing, so every table is read and an empty collected type is not taken as empty.
    Display,
    /// Another engine. Where our rules ask whether a row is still undecided, these count all the other rows instead.
    /// That is quadratic, but needs no negation.
    Export,
}

pub struct Compiled {
    /// The problem that the program is for. The symbols and types below are its own.
    pub tabulated: Tabulated,
    pub program: Program,
    pub feeds: Feeds,
    /// For each symbol that is not closed, where its rows come out.
    pub reports: Vec<(SymbolId, Report)>,
    /// The outputs whose rows show that there is no model.
    pub sites: Vec<Site>,
    /// For each type, the sizes for which the program holds. `None` if it holds for its present elements only.
    pub assumptions: Vec<Option<RangeInclusive<u128>>>,
}

pub fn compile(problem: &Problem, mode: Mode) -> Result<Compiled, Diagnostic> {
    let tabulated = tabulate::tabulate(problem);
    let mut compiler = Compiler::normalise(&tabulated.problem, mode)?;
    compiler.find_bounds(&HashSet::new());
    let supported = compiler.seek_support();
    compiler.find_bounds(&supported);
    compiler.propagate()?;
    let reports = compiler.reports()?;
    let Compiler { mut lower, feeds, sites, shape, .. } = compiler;
    let outputs =
        reports.iter().flat_map(|(_, report)| report.relations()).chain(sites.iter().map(|site| site.relation));
    lower.program.outputs = outputs.collect();
    lower.program.outputs.sort_unstable();
    lower.program.outputs.dedup();
    Ok(Compiled { program: lower.finish(), feeds, reports, sites, assumptions: shape.assumptions, tabulated })
}

/// A literal that holds for all values of its variables.
#[derive(Clone)]
struct Root {
    lit: Lit,
    span: Option<Span>,
    /// A demand that the search for support makes already.
    redundant: Option<Lit>,
}

struct Compiler<'a> {
    problem: &'a Problem,
    mode: Mode,
    shape: Shape,
    algebra: Rc<Algebra>,
    predicates: Predicates,
    symbols: HashMap<SymbolId, PredicateId>,
    /// The predicates of the recursion that is being normalised.
    recursive: Vec<PredicateId>,
    enf: Enf,
    roots: Vec<Root>,
    /// The recursive definitions that depend on open symbols.
    recursions: Vec<support::Recursion>,
    inf: Inf,
    lower: Lowering,
    feeds: Feeds,
    /// What the input says of open predicates: a truth, and where they have it.
    facts: Vec<(PredicateId, bool, Cond)>,
    sites: Vec<Site>,
}

impl<'a> Compiler<'a> {
    /// Sorts the symbols, defines the computed ones, and brings all else into normal form.
    fn normalise(problem: &'a Problem, mode: Mode) -> Result<Compiler<'a>, Diagnostic> {
        let shape = Shape::new(problem, mode);
        let algebra = Rc::new(Algebra::new(shape.universe.clone()));
        let (enf, lower) = (Enf::new(algebra.clone()), Lowering::new(algebra.clone()));
        let (predicates, symbols, recursive, roots, recursions, inf, feeds, facts, sites) = Default::default();
        let mut compiler = Compiler {
            problem,
            mode,
            shape,
            algebra,
            predicates,
            symbols,
            recursive,
            enf,
            roots,
            recursions,
            inf,
            lower,
            feeds,
            facts,
            sites,
        };
        compiler.declare();
        let components = compiler.components();
        let open = compiler.compute(components)?;
        compiler.open_the_rest(&open);
        compiler.read_facts()?;
        for sentence in &problem.theory.sentences {
            let lit = compiler.formula(&sentence.formula, &mut Names::default());
            compiler.assert(lit, Some(sentence.span));
        }
        open.iter().for_each(|component| compiler.complete(component));
        compiler.tie_copies();
        compiler.assert_totality();
        compiler.store_shared_nodes();
        Ok(compiler)
    }

    fn assert(&mut self, lit: Lit, span: Option<Span>) {
        self.roots.push(Root { lit, span, redundant: None });
    }

    /// Unfolding forgets what was derived for a subformula. That loses something only if the subformula is required in
    /// both signs and one instance of it serves several of its parent, so just those get a predicate.
    fn store_shared_nodes(&mut self) {
        let mut next: Vec<_> = self.roots.iter().map(|root| (root.lit, false, root.span)).collect();
        let mut seen = HashSet::new();
        while let Some((parent, both_signs, span)) = next.pop() {
            for (child, flips) in self.enf[parent.node].children() {
                let params = self.enf.params(child).to_vec();
                let is_shared = self.enf.params(parent).iter().any(|var| !params.contains(var));
                let is_small = params.iter().all(|var| var.sort.is_none_or(|sort| !self.shape.is_large(sort)));
                let is_compound = !self.enf.is_atomic(child);
                if (both_signs || flips)
                    && is_shared
                    && is_small
                    && is_compound
                    && !self.inf.stored.contains_key(&child.node)
                {
                    let (name, state) = (format!("part{}", self.inf.stored.len() + 1), State::Unsorted);
                    let id = self.predicates.add(Predicate {
                        name,
                        span,
                        subject: Subject::Sentence,
                        params,
                        function: None,
                        state,
                    });
                    self.make_open(id);
                    self.inf.stored.insert(child.node, id);
                }
                if seen.insert((child.node, both_signs || flips)) {
                    next.push((child, both_signs || flips, span));
                }
            }
        }
    }

    /// For each stored node and sign, where its bounds do not say that already.
    fn guards(&mut self) -> HashMap<Lit, Cond> {
        self.inf.read(Reading::Bounds);
        let lits = self.inf.stored.keys().sorted().flat_map(|&node| [true, false].map(|holds| Lit { node, holds }));
        lits.collect_vec().into_iter().map(|lit| (lit, self.up(lit).negated())).collect()
    }

    /// Hands `act` every implication of the theory, as far as the current reading goes.
    fn implications(
        &mut self,
        act: &mut dyn FnMut(&mut Self, &[Var], Conclusion, Cond) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        for Root { mut lit, span, redundant } in self.roots.clone() {
            self.lower.origin = span;
            let mut instance = Vec::new();
            while let (Node::Forall(vars, body), true) = (&self.enf[lit.node], lit.holds) {
                instance.extend(vars);
                lit = *body;
            }
            let mut implications = self.down(lit, &Cond::TRUE);
            implications.retain(|own| !matches!(own.effect, Effect::Require(part) if Some(part) == redundant));
            self.follow(implications, &mut |compiler, conclusion, cond| act(compiler, &instance, conclusion, cond))?;
        }
        let mut stored: Vec<_> = self.inf.stored.iter().map(|(&node, &id)| (id, node)).collect();
        stored.sort_unstable();
        for ((id, node), holds) in stored.into_iter().flat_map(|pair| [(pair, true), (pair, false)]) {
            self.lower.origin = self.predicates[id].span;
            let given = self.read_row(id, holds, &self.predicates[id].row());
            let implications = self.down(Lit { node, holds }, &given);
            self.follow(implications, &mut |compiler, conclusion, cond| act(compiler, &[], conclusion, cond))?;
        }
        Ok(())
    }

    /// Adds the rules for the open predicates.
    fn propagate(&mut self) -> Result<(), Diagnostic> {
        self.inf.guards = self.guards();
        self.inf.read(Reading::Full);
        self.lower.origin = None;
        for (id, holds, cond) in std::mem::take(&mut self.facts) {
            self.derive(id, holds, &self.predicates[id].row(), cond)?;
        }
        self.implications(&mut |compiler, instance, conclusion, cond| match conclusion {
            Conclusion::Row(id, holds, row) => compiler.derive(id, holds, &row, cond),
            Conclusion::Limit(own, limit) => compiler.limit(own.function, &own.args, limit, cond),
            Conclusion::Conflict => compiler.violation(instance, cond),
        })?;
        self.predicates.ids().try_for_each(|id| {
            self.lower.origin = self.predicates[id].span;
            self.function_rules(id)?;
            self.clashes(id)
        })
    }

    fn unconfined(&self, var: Var) -> Diagnostic {
        let universe = &self.algebra.universe;
        let name = universe.pool.display(var.name).to_string().replace('"', "");
        let sort = var.sort.map_or("its type".to_owned(), |sort| format!("`{}`", universe[sort].name));
        let error =
            Diagnostic::error(format!("nothing confines the variable `{name}`, and {sort} is too large to go through"))
                .note(format!("confine it by an atom, an equation or two inequalities, such as `0 =< {name} < 100`"));
        match self.lower.origin {
            Some(span) => error.at(span, format!("`{name}` can take too many values here")),
            None => error,
        }
    }
}
