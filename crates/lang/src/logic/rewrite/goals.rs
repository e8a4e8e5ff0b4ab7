//! Evaluates a definition only towards the constants that it is asked about.
//!
//! If every use of a defined predicate binds some columns, the predicate is replaced by one that has just the rows *in
//! demand* there. A demand is a new predicate, defined from known symbols alone. Only definitions without negation in
//! their recursion are rewritten, since those are total.
//!
//! - **Factoring** (Naughton, Ramakrishnan, Sagiv and Ullman, *Argument Reduction by Factoring*, 1989) is for a closure, in
//!   any of its wordings: each recursive rule keeps the bound columns, keeps the others, or is transitivity. A *context*
//!   predicate holds what the demanded arguments lead to, so the cost is that of reachability.
//! - **Magic sets** (Bancilhon, Maier, Sagiv and Ullman, 1986) are for any other recursion. Each recursive atom adds to
//!   the demand, if known atoms connect it to the head.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::Span;
use certes_base::value::{Comparison, Table};

use super::{Asked, conjuncts};
use crate::logic::{
    Formula, Interpretation, Members, Problem, Rule, Symbol, SymbolId, Term, Truth, Variable, components, terms,
    unused_id,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The models must stay the same.
    Search,
    /// Propagation must also derive no less, so a definition that a sentence constrains stays as it is.
    Propagation,
}

/// An atom of the predicate outside its own rules.
struct Use {
    args: Vec<Term>,
    /// Known formulas, without each of which the atom does not matter.
    guards: Vec<Formula>,
    span: Span,
}

/// A rule whose body is a conjunction, with the arguments of its recursive atoms apart.
#[derive(Clone)]
struct Clause {
    rule: Rule,
    recursive: Vec<Vec<Term>>,
    rest: Vec<Formula>,
}

/// How a clause passes its columns on, for some bound columns.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Linearity {
    Exit,
    /// The recursive atom has the head's bound columns. It `is_local` if nothing else reads them.
    KeepsBound {
        is_local: bool,
    },
    /// The recursive atom has the head's other columns, and nothing else reads them.
    KeepsFree,
    Transitive,
}

struct Rewriter {
    asked: Asked,
    /// The symbols that are given in full, and the demands.
    known: HashSet<SymbolId>,
}

impl Asked {
    /// Rewrites the definitions of the predicates that are not `shown`. Those then have no rows.
    #[must_use]
    pub fn towards_goals(self, shown: &[SymbolId], purpose: Purpose) -> Asked {
        let problem = &self.problem;
        let is_hidden = |symbol: &SymbolId| !shown.contains(symbol);
        if !problem.theory.rules().any(|rule| is_hidden(&rule.head) && rule.reads().contains(&rule.head)) {
            return self;
        }
        let components = components(problem);
        let definitions = components.iter().flat_map(|component| &component.members).counts();
        let is_given = |symbol: &SymbolId| {
            matches!(problem.structure.symbols[symbol.index()], Interpretation::Closed(_))
                && !problem.structure.missing.contains_key(&(*symbol, Truth::True))
        };
        let known: HashSet<_> = problem
            .vocabulary
            .in_use
            .iter()
            .copied()
            .filter(|id| is_given(id) && !definitions.contains_key(id))
            .collect();
        let is_silent = |symbol: &SymbolId| {
            let declared = &problem.vocabulary[*symbol];
            problem.structure.symbols[symbol.index()] == Interpretation::unknown(declared.width())
                && problem.structure.missing.keys().all(|(other, _)| other != symbol)
                && definitions[symbol] == 1
        };
        let params: HashMap<_, _> =
            components.iter().flat_map(|c| c.members.iter().map(|&id| (id, &c.params))).collect();
        let below = |symbols: Vec<SymbolId>| {
            let (mut found, mut next) = (HashSet::new(), symbols);
            while let Some(symbol) = next.pop() {
                next.extend(params.get(&symbol).filter(|_| !found.contains(&symbol)).into_iter().copied().flatten());
                found.insert(symbol);
            }
            found
        };
        let asserted = problem.theory.sentences.iter().flat_map(|sentence| sentence.formula.symbols());
        let stated = components.iter().flat_map(|component| &component.members).filter(|id| !is_silent(id));
        let constrained = below(asserted.chain(stated.copied()).collect());
        let completed = Vec::from_iter(
            problem.theory.completeness.iter().flat_map(|rule| [rule.reads(), vec![rule.head]].concat()),
        );
        let recursive = Vec::from_iter(components.iter().filter(|c| c.is_recursive).map(|c| c.members[0]));
        let mut waiting = Vec::new();
        for component in components.iter().filter(|component| !component.is_stable) {
            let [symbol] = component.members[..] else { continue };
            let read = below(vec![symbol]);
            let is_computed = read.iter().all(|id| known.contains(id) || params.contains_key(id));
            let keeps_precision = purpose == Purpose::Search || is_computed || !constrained.contains(&symbol);
            let is_worthwhile = recursive.iter().any(|id| read.contains(id));
            let is_replaceable =
                problem.vocabulary[symbol].output.is_none() && is_silent(&symbol) && !completed.contains(&symbol);
            if keeps_precision && is_worthwhile && is_replaceable && is_hidden(&symbol) {
                waiting.push((read.len(), symbol, component.definition));
            }
        }
        // A predicate reads more than each that it reads, so its own demand comes first.
        waiting.sort_unstable();
        let mut rewriter = Rewriter { asked: self, known };
        waiting.into_iter().rev().for_each(|(_, symbol, definition)| _ = rewriter.rewrite(symbol, definition));
        rewriter.asked
    }
}

/// Takes an atom's symbol and arguments, and its guards.
type Visit<'a> = dyn FnMut(&mut SymbolId, &[Term], &[Formula]) + 'a;

/// Calls `visit` with each atom in a formula and the formulas without which it does not matter.
fn visit_atoms(formula: &mut Formula, guards: &[Formula], visit: &mut Visit<'_>) {
    let holds = !matches!(formula, Formula::Or(_));
    let guards = match formula {
        Formula::And(_) | Formula::Or(_) => &[guards, &conjuncts(formula, holds)].concat(),
        _ => guards,
    };
    match formula {
        Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().for_each(|part| visit_atoms(part, guards, visit)),
        Formula::Equivalent(sides) => sides.iter_mut().for_each(|side| visit_atoms(side, guards, visit)),
        Formula::Not(body) | Formula::Forall(_, body) | Formula::Exists(_, body) => visit_atoms(body, guards, visit),
        _ => {
            if let Formula::Atom(symbol, args) = formula {
                visit(symbol, args, guards);
            }
            terms_of(formula).into_iter().for_each(|term| visit_atoms_in(term, guards, visit));
        }
    }
}

fn terms_of(formula: &mut Formula) -> Vec<&mut Term> {
    match formula {
        Formula::Atom(_, args) => args.iter_mut().collect(),
        Formula::Member(_, term) => vec![term],
        Formula::Compare(_, sides) => sides.iter_mut().collect(),
        _ => Vec::new(),
    }
}

fn visit_atoms_in(term: &mut Term, guards: &[Formula], visit: &mut Visit<'_>) {
    let Term::Aggregate(aggregate) = term else {
        return term.operands_mut().iter_mut().for_each(|operand| visit_atoms_in(operand, guards, visit));
    };
    for Members { condition, weight, .. } in &mut aggregate.parts {
        visit_atoms(condition, guards, visit);
        visit_atoms_in(weight, &[guards, &conjuncts(condition, true)].concat(), visit);
    }
}

fn select(row: &[Term], columns: &[usize]) -> Vec<Term> {
    columns.iter().map(|&column| row[column].clone()).collect()
}

/// Returns the rule `head(args) <- body`, which quantifies the free variables of both.
fn rule(head: SymbolId, args: Vec<Term>, body: Vec<Formula>, span: Span) -> Rule {
    let body = Formula::all(body);
    let variables = Formula::And(vec![Formula::Atom(head, args.clone()), body.clone()]).free();
    Rule { variables, head, args, body, span }
}

/// Returns a rule as clauses, unless it reads its head in another way than by positive atoms.
fn clauses(rule: &Rule) -> Option<Vec<Clause>> {
    let reads = |formula: &Formula| formula.symbols().contains(&rule.head);
    let mut open =
        vec![(Clause { rule: rule.clone(), recursive: Vec::new(), rest: Vec::new() }, vec![rule.body.clone()])];
    let mut done = Vec::new();
    while let Some((mut clause, mut pending)) = open.pop() {
        match pending.pop() {
            _ if open.len() + done.len() > 16 => return None,
            None => {
                done.push(clause);
                continue;
            }
            Some(part) if !reads(&part) => clause.rest.push(part),
            Some(Formula::Atom(symbol, args)) if symbol == rule.head => clause.recursive.push(args),
            Some(Formula::And(parts)) => pending.extend(parts.into_iter().rev()),
            Some(Formula::Exists(variables, body)) => {
                clause.rule.variables.extend(variables);
                pending.push(*body);
            }
            Some(Formula::Or(options)) => {
                open.extend(options.into_iter().map(|option| (clause.clone(), [&pending[..], &[option]].concat())));
                continue;
            }
            Some(_) => return None,
        }
        open.push((clause, pending));
    }
    let is_plain = |clause: &Clause| {
        !clause.recursive.iter().flatten().chain(&rule.args).any(|arg| arg.symbols().contains(&rule.head))
    };
    done.iter().all(is_plain).then_some(done)
}

impl Clause {
    fn linearity(&self, problem: &Problem, bound: &[usize], free: &[usize]) -> Option<Linearity> {
        let (head, types) = (&self.rule.args, &problem.vocabulary[self.rule.head].args);
        let rest = Formula::And(self.rest.clone()).free();
        // Whether these columns of a row are variables that take any element there, and occur just once more.
        let are_local = |row: &[Term], columns: &[usize]| {
            columns.iter().all(|&column| {
                let Term::Variable(variable) = &row[column] else { return false };
                let uses = self.recursive.iter().flatten().chain(head).filter(|arg| arg.mentions(variable));
                problem.vocabulary.is_subtype(types[column], variable.ty)
                    && !rest.contains(variable)
                    && uses.count() == 2
            })
        };
        let keeps = |row: &[Term], columns: &[usize]| select(row, columns) == select(head, columns);
        match &self.recursive[..] {
            [] => Some(Linearity::Exit),
            [row] if keeps(row, bound) => Some(Linearity::KeepsBound { is_local: are_local(head, bound) }),
            [row] if keeps(row, free) && are_local(head, free) => Some(Linearity::KeepsFree),
            [a, b] if self.rest.is_empty() && are_local(head, bound) && are_local(head, free) => {
                let leads = |[a, b]: [&Vec<Term>; 2]| {
                    keeps(a, bound) && keeps(b, free) && select(a, free) == select(b, bound) && are_local(a, free)
                };
                [[a, b], [b, a]].into_iter().any(leads).then_some(Linearity::Transitive)
            }
            _ => None,
        }
    }

    /// Returns a rule with this head, whose body has these atoms and the rest of the clause.
    fn with(&self, head: SymbolId, args: Vec<Term>, atoms: Vec<Formula>, more: &[Variable]) -> Rule {
        let body = Formula::all(atoms.into_iter().chain(self.rest.clone()));
        Rule { variables: [&self.rule.variables[..], more].concat(), head, args, body, span: self.rule.span }
    }
}

impl Rewriter {
    fn is_known(&self, symbols: Vec<SymbolId>) -> bool {
        symbols.iter().all(|symbol| self.known.contains(symbol))
    }

    /// Calls `visit` with each use of a predicate outside its own rules. It may change the use's symbol.
    fn visit_uses(&mut self, wanted: SymbolId, span: Span, visit: &mut dyn FnMut(&mut SymbolId, Use)) {
        let Asked { problem, queries, terms, .. } = &mut self.asked;
        let known = &self.known;
        let visit: &mut Visit<'_> = &mut |symbol, args, guards| {
            if *symbol == wanted {
                let guards = guards.iter().filter(|guard| guard.symbols().iter().all(|id| known.contains(id)));
                visit(symbol, Use { args: args.to_vec(), guards: guards.cloned().collect(), span });
            }
        };
        let theory = Arc::make_mut(&mut problem.theory);
        let reading = theory.sentences.iter_mut().filter(|sentence| sentence.formula.symbols().contains(&wanted));
        let formulas = reading.map(|sentence| Arc::make_mut(&mut sentence.formula));
        let formulas = formulas.chain(queries.iter_mut().map(|query| &mut query.formula));
        formulas
            .filter(|formula| formula.symbols().contains(&wanted))
            .for_each(|formula| visit_atoms(formula, &[], visit));
        terms.iter_mut().for_each(|term| visit_atoms_in(term, &[], visit));
        for rule in theory.definitions.iter_mut().flat_map(|definition| &mut definition.rules) {
            if rule.head != wanted && rule.reads().contains(&wanted) {
                rule.args.iter_mut().for_each(|arg| visit_atoms_in(arg, &[], visit));
                visit_atoms(&mut rule.body, &[], visit);
            }
        }
    }

    /// Returns the guards that leave few values for an argument, or `None` if there are none and it is no constant.
    fn confining(&self, arg: &Term, guards: &[Formula]) -> Option<Vec<Formula>> {
        let is_constant = |term: &Term| term.free().is_empty() && self.is_known(term.symbols());
        let confines = |guard: &&Formula| match guard {
            Formula::Compare(Comparison::Equal, sides) => sides.contains(arg) && sides.iter().any(is_constant),
            Formula::Atom(symbol, args) => {
                let is_demand = self.asked.problem.vocabulary[*symbol].span.is_none();
                args.contains(arg) && (is_demand || args.len() == 1 || args.iter().any(is_constant))
            }
            _ => false,
        };
        if is_constant(arg) { Some(Vec::new()) } else { Some(vec![guards.iter().find(confines)?.clone()]) }
    }

    fn introduce(&mut self, symbol: SymbolId, suffix: &str, columns: impl IntoIterator<Item = usize>) -> SymbolId {
        let declared = &self.asked.problem.vocabulary[symbol];
        let (name, args) =
            (format!("{}.{suffix}", declared.label), columns.into_iter().map(|at| declared.args[at]).collect_vec());
        let unknown = Interpretation::unknown(args.len());
        self.asked.problem.introduce(Symbol { label: name.clone(), name, span: None, args, output: None }, unknown)
    }

    /// Replaces a predicate by one for each set of columns that its uses bind.
    fn rewrite(&mut self, symbol: SymbolId, definition: usize) -> Option<()> {
        let rules = self.asked.problem.theory.definitions[definition].rules.iter().filter(|rule| rule.head == symbol);
        let clauses = rules.map(clauses).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect_vec();
        let (span, arity) = (clauses.first()?.rule.span, self.asked.problem.vocabulary[symbol].args.len());
        let mut uses = Vec::new();
        self.visit_uses(symbol, span, &mut |_, found| uses.push(found));
        let patterns = uses.iter().map(|found| {
            let bound =
                (0..arity).filter(|&at| self.confining(&found.args[at], &found.guards).is_some()).take(4).collect_vec();
            let subsets = bound.into_iter().powerset().filter(|subset| !subset.is_empty());
            let subsets = subsets.sorted_by_key(|subset| std::cmp::Reverse(subset.len())).collect_vec();
            let factors = subsets.iter().find(|subset| self.factors(&clauses, subset).is_some());
            factors.or_else(|| subsets.iter().find(|subset| self.passes_demand(&clauses, subset))).cloned()
        });
        let patterns = patterns.collect::<Option<Vec<_>>>().filter(|patterns| !patterns.is_empty())?;
        let mut rules = Vec::new();
        let mut copies = HashMap::new();
        for (found, bound) in uses.into_iter().zip(&patterns) {
            let (_, demand) = *copies.entry(bound).or_insert_with(|| {
                let [copy, demand] =
                    [self.introduce(symbol, "asked", 0..arity), self.introduce(symbol, "demand", bound.clone())];
                self.known.insert(demand);
                rules.extend(self.restricted(&clauses, bound, copy, demand));
                (copy, demand)
            });
            let guards = bound.iter().flat_map(|&at| self.confining(&found.args[at], &found.guards)).flatten();
            rules.push(rule(demand, select(&found.args, bound), guards.dedup().collect(), found.span));
        }
        let mut patterns = patterns.iter();
        self.visit_uses(symbol, span, &mut |symbol, _| {
            *symbol = patterns.next().map_or(*symbol, |bound| copies[bound].0)
        });
        let problem = &mut self.asked.problem;
        let all = &mut Arc::make_mut(&mut problem.theory).definitions[definition].rules;
        all.retain(|rule| rule.head != symbol);
        all.extend(rules);
        problem.structure.symbols[symbol.index()] = Interpretation::Closed(Arc::new(Table::new(arity)));
        Some(())
    }

    /// Returns how each clause passes its columns on, if the predicate can be factored.
    fn factors(&self, clauses: &[Clause], bound: &[usize]) -> Option<Vec<Linearity>> {
        let free = (0..clauses[0].rule.args.len()).filter(|at| !bound.contains(at)).collect_vec();
        let kinds: Vec<_> =
            clauses.iter().map(|clause| clause.linearity(&self.asked.problem, bound, &free)).collect::<Option<_>>()?;
        let has_context = kinds.contains(&Linearity::KeepsFree) || kinds.contains(&Linearity::Transitive);
        let may_factor = !kinds.contains(&Linearity::KeepsBound { is_local: false }) && !free.is_empty();
        (!has_context || may_factor).then_some(kinds)
    }

    /// Returns the known conjuncts that connect the bound columns of a recursive atom to those of the head.
    fn connection(&self, clause: &Clause, row: &[Term], bound: &[usize]) -> Option<Vec<Formula>> {
        let free_in = |row: &[Term]| Formula::Atom(clause.rule.head, select(row, bound)).free();
        let is_known = |row: &[Term]| bound.iter().all(|&at| self.is_known(row[at].symbols()));
        let (mut reached, wanted) = (free_in(&clause.rule.args), free_in(row));
        let mut atoms = clause.rest.iter().flat_map(|part| conjuncts(part, true)).collect_vec();
        atoms.retain(|part| {
            matches!(part, Formula::Atom(..) | Formula::Compare(Comparison::Equal, _)) && self.is_known(part.symbols())
        });
        let mut taken = Vec::new();
        while !wanted.iter().all(|variable| reached.contains(variable)) {
            let next = atoms.iter().position(|atom| atom.free().iter().any(|variable| reached.contains(variable)))?;
            reached.extend(atoms[next].free());
            taken.push(atoms.remove(next));
        }
        (is_known(row) && is_known(&clause.rule.args)).then_some(taken)
    }

    fn passes_demand(&self, clauses: &[Clause], bound: &[usize]) -> bool {
        clauses.iter().all(|clause| clause.recursive.iter().all(|row| self.connection(clause, row, bound).is_some()))
    }

    /// Returns the rules for a copy of the predicate that has the rows in demand.
    fn restricted(&mut self, clauses: &[Clause], bound: &[usize], copy: SymbolId, demand: SymbolId) -> Vec<Rule> {
        let kinds = self.factors(clauses, bound);
        if let Some(kinds) = kinds
            .as_ref()
            .filter(|kinds| kinds.iter().any(|kind| matches!(kind, Linearity::KeepsFree | Linearity::Transitive)))
        {
            return self.factored(clauses, kinds, bound, copy, demand);
        }
        let mut rules = Vec::new();
        for clause in clauses {
            let wanted = Formula::Atom(demand, select(&clause.rule.args, bound));
            for row in clause.recursive.iter().filter(|_| kinds.is_none()) {
                let body =
                    [wanted.clone()].into_iter().chain(self.connection(clause, row, bound).into_iter().flatten());
                rules.push(rule(demand, select(row, bound), body.collect(), clause.rule.span));
            }
            let atoms = [wanted].into_iter().chain(clause.recursive.iter().map(|row| Formula::Atom(copy, row.clone())));
            rules.push(clause.with(copy, clause.rule.args.clone(), atoms.collect(), &[]));
        }
        rules
    }

    /// Returns the rules of a closure. Its context has the demanded arguments, and then those that they lead to.
    fn factored(
        &mut self,
        clauses: &[Clause],
        kinds: &[Linearity],
        bound: &[usize],
        copy: SymbolId,
        demand: SymbolId,
    ) -> Vec<Rule> {
        let (symbol, span) = (clauses[0].rule.head, clauses[0].rule.span);
        let context = self.introduce(symbol, "context", bound.iter().chain(bound).copied());
        let first = clauses.iter().map(|clause| unused_id(&clause.rule)).max().unwrap_or(0);
        let types = &self.asked.problem.vocabulary[symbol].args;
        let asked = bound
            .iter()
            .zip(first..)
            .map(|(&at, id)| Variable { id, ty: types[at], name: "asked".into() })
            .collect_vec();
        let in_context = |row: &[Term]| [terms(&asked), select(row, bound)].concat();
        let mut rules = vec![rule(
            context,
            [terms(&asked), terms(&asked)].concat(),
            vec![Formula::Atom(demand, terms(&asked))],
            span,
        )];
        for (clause, kind) in clauses.iter().zip(kinds) {
            let head = &clause.rule.args;
            let reached = vec![Formula::Atom(context, in_context(head))];
            rules.push(match (kind, &clause.recursive[..]) {
                (Linearity::KeepsFree, [row]) => clause.with(context, in_context(row), reached, &asked),
                (Linearity::KeepsBound { .. }, [row]) => {
                    clause.with(copy, head.clone(), vec![Formula::Atom(copy, row.clone())], &[])
                }
                (Linearity::Transitive, _) => {
                    let others = (0..head.len()).filter(|at| !bound.contains(at)).collect_vec();
                    let args = [select(head, bound), select(head, &others)].concat();
                    clause.with(context, args, vec![Formula::Atom(copy, head.clone())], &[])
                }
                _ => {
                    let mut row = head.clone();
                    bound.iter().zip(&asked).for_each(|(&at, variable)| row[at] = variable.into());
                    clause.with(copy, row, reached, &asked)
                }
            });
        }
        rules
    }
}
