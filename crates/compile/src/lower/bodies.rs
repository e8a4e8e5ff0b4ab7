//! Takes a condition apart until only lists of literals are left.

use itertools::Itertools;

use certes_base::value::Comparison;
use certes_rules::cond::{Cond, Let, Source, substituted, take_row_tests};
use certes_rules::{Atom, Expr, Kind, Literal, Test, Var};

use super::cost::Cost;
use super::order::forced_equations;
use super::{Body, Lowering};

impl Lowering {
    /// Returns the rules that derive `head` wherever `cond` holds.
    pub(super) fn bodies(&mut self, head: Vec<Expr>, cond: Cond) -> Vec<Body> {
        let mut bodies = Vec::new();
        self.expand(head, cond, 1, &mut bodies);
        bodies
    }

    /// Adds the bodies for a condition. `copies` is the number of rules that have been multiplied out on the way here.
    fn expand(&mut self, head: Vec<Expr>, cond: Cond, copies: usize, bodies: &mut Vec<Body>) {
        if !self.effort.step(self.origin) {
            return;
        }
        let Some((head, mut literals, mut parts)) = self.flatten(head, cond) else { return };
        take_row_tests(&self.program, &mut literals, &mut parts);
        if parts.is_empty() {
            if let Some(rewritten) = self.ordered_body(&head, &literals) {
                return self.expand(head, rewritten, copies, bodies);
            }
            let literals = self.project_factors(&head, literals);
            let vars = Expr::vars_of(head.iter().chain(literals.iter().flat_map(Literal::exprs)));
            let cost = self.estimate(&literals).finish(&vars);
            let body = Body { head, literals, cost };
            return match self.count_exceptions(&body) {
                Some(rewritten) => self.expand(body.head, rewritten, copies, bodies),
                None => bodies.push(body),
            };
        }
        let plain = Cond::And(literals.iter().cloned().map(Cond::Literal).collect());
        let rebuilt = |parts: Vec<Cond>, new: Cond| Cond::and([plain.clone(), new].into_iter().chain(parts));
        let width = |part: &Cond| if let Cond::Or(options) = part { Some(options.len()) } else { None };
        let narrowest = (0..parts.len()).filter_map(|index| Some((width(&parts[index])?, index))).min();

        // Quantifiers and aggregates go first if they can stand alone, or with the literals so far as their guard.
        let mut counted = Vec::new();
        for (index, part) in parts.iter().enumerate().filter(|(_, part)| width(part).is_none()) {
            let (cost, rewritten) = self.count(part, &literals);
            counted.push((cost, index, rewritten));
            if cost.is_cheap() {
                break;
            }
        }
        let cheapest = counted.into_iter().min_by_key(|(cost, ..)| *cost);
        if let Some((cost, index, counted)) = cheapest.filter(|(cost, ..)| cost.is_cheap() || narrowest.is_none()) {
            let rewritten = self.factored(&parts.remove(index), cost).unwrap_or(counted);
            return self.expand(head, rebuilt(parts, rewritten), copies, bodies);
        }

        let Some((narrowest, index)) = narrowest else { return };
        let alone = parts.len() == 1 && literals.is_empty();
        let all_rules = parts.iter().filter_map(width).fold(copies, usize::saturating_mul);
        if !alone && all_rules > self.program.universe.tuning.few_rules {
            let mut disjunctions = parts.iter().enumerate().filter(|(_, part)| width(part).is_some());
            if let Some((index, name)) = disjunctions.find_map(|(index, part)| Some((index, self.name(part)?))) {
                parts.remove(index);
                return self.expand(head, rebuilt(parts, name), copies, bodies);
            }
            // The view for one disjunction comes here too, and has to multiply it out.
            let names =
                Vec::from_iter(parts.iter().filter(|_| parts.len() > 1).map(|part| self.name_within(part, &literals)));
            if names.iter().any(Option::is_some) {
                let parts = parts.into_iter().zip(names).map(|(part, name)| name.unwrap_or(part)).collect();
                return self.expand(head, rebuilt(parts, Cond::TRUE), copies, bodies);
            }
        }
        let disjunction = parts.remove(index);
        if !alone && all_rules > self.program.universe.tuning.few_rules && !parts.is_empty() {
            // The literals and one disjunction become a view, which the next disjunction then narrows.
            let stage = plain.with(disjunction.clone());
            let wanted =
                |var: &Var| head.iter().any(|arg| arg.mentions(*var)) || parts.iter().any(|p| p.mentions(*var));
            let (cost, stage) = self.view(&stage.free().into_iter().filter(wanted).collect::<Vec<_>>(), &stage);
            if cost.is_sparse()
                || (cost.is_affordable() && copies * narrowest > self.program.universe.tuning.many_rules)
            {
                return self.expand(head, Cond::and([stage].into_iter().chain(parts)), copies, bodies);
            }
        }
        for option in disjunction.into_parts(false) {
            let copies = if alone { copies } else { copies * narrowest };
            self.expand(head.clone(), rebuilt(parts.clone(), option), copies, bodies);
        }
    }

    /// Returns a literal that says the same as `cond`, if a cheap view gives one. A growing condition stays positive.
    pub fn name(&mut self, cond: &Cond) -> Option<Cond> {
        let signs = if self.is_moving(cond) { &[true][..] } else { &[true, false] };
        signs.iter().find_map(|&holds| {
            let (cost, atom) = self.view(&cond.free(), &cond.clone().signed(holds));
            cost.is_cheap().then(|| atom.signed(holds))
        })
    }

    /// Returns one literal for the two cases of an aggregate of a table's rows, which has a value for each group that
    /// `context` allows. The rules would otherwise double with each aggregate.
    fn name_within(&mut self, cond: &Cond, context: &[Literal]) -> Option<Cond> {
        let Cond::Or(cases) = cond else { return None };
        let found =
            cases.iter().find_map(|case| if let Cond::Literal(literal) = case { literal.source() } else { None })?;
        let is_aggregate = matches!(self.program[found.relation].kind, Kind::Aggregate { .. });
        let (vars, keys) = (Expr::vars_of(&found.args), found.args.len().checked_sub(1)?);
        let is_plain = vars.len() == keys + 1 && cond.free().iter().all(|var| vars.contains(var));
        (is_aggregate && is_plain && !self.program.columns.is_empty() && !self.is_moving(cond)).then_some(())?;
        let groups = self.allowed_by(&vars[..keys], context, false).filter(|groups| groups.free().len() == keys)?;
        let (cost, total) = self.view(&vars, &groups.with(cond.clone()));
        cost.is_affordable().then_some(total)
    }

    /// Returns the head, the literals and the other parts of a conjunction, or `None` if it cannot hold.
    ///
    /// Existential variables become the rule's own, and those that are equal to another or to a constant go.
    pub fn flatten(&self, mut head: Vec<Expr>, mut cond: Cond) -> Option<(Vec<Expr>, Vec<Literal>, Vec<Cond>)> {
        loop {
            let mut changed = false;
            let parts = cond
                .into_parts(true)
                .into_iter()
                .map(|part| self.open_binder(&part).inspect(|_| changed = true).unwrap_or(part));
            let mut parts: Vec<Cond> = parts.collect();
            parts.extend(self.repeated_lookup(&parts));
            parts.extend(forced_equations(&self.algebra, &parts));
            self.drop_excluded(&mut parts);
            if let Some((var, value)) = parts.iter().find_map(|part| self.equation(part)) {
                let substitution = [(var, value.clone())];
                head = head.iter().map(|arg| substituted(arg, &substitution)).collect();
                parts = parts.iter().map(|part| self.algebra.replace(part, &substitution)).collect();
                parts.push(self.algebra.member(var.sort, &value));
                changed = true;
            }
            cond = Cond::and(parts);
            if cond.is_false() {
                return None;
            }
            if !changed {
                break;
            }
        }
        let mut literals = Vec::new();
        let mut others = Vec::new();
        for part in cond.into_parts(true) {
            match part {
                Cond::Literal(literal) => literals.push(literal),
                other => others.push(other),
            }
        }
        Some((head, literals, others))
    }

    /// Rewrites a part one step towards literals, if that needs no view.
    fn open_binder(&self, part: &Cond) -> Option<Cond> {
        let algebra = &self.algebra;
        match part {
            Cond::Exists(vars, body) => Some(algebra.open(vars, body).1),
            Cond::Literal(Literal { test: Test::Member(sort, Expr::Const(value)), holds })
                if !algebra.universe.is_changing(*sort) =>
            {
                Some(Cond::constant(algebra.universe.contains(*sort, *value) == *holds))
            }
            Cond::Let(binding) => {
                let Let { var, source, body, otherwise } = &**binding;
                let (fresh, body) = algebra.open(&[*var], body);
                let (found, defined) = match source {
                    Source::Compute(expr) => {
                        (algebra.equal(fresh[0], expr.clone()), algebra.equal(expr.clone(), expr.clone()))
                    }
                    Source::Lookup { relation, args, .. } => {
                        let row = Cond::atom(*relation, args.iter().cloned().chain([fresh[0].into()]));
                        (row.clone(), Cond::quantified(false, &fresh, row))
                    }
                    Source::Reduction(_) => return None,
                };
                let found = Cond::quantified(false, &fresh, found.with(body));
                Some(Cond::or([found, defined.negated().with(otherwise.clone())]))
            }
            _ => None,
        }
    }

    /// Simplifies the literals about one of two exclusive functions where the other has a value.
    fn drop_excluded(&self, parts: &mut [Cond]) {
        let key = |atom: &Atom| atom.args[..atom.args.len() - 1].to_vec();
        let atoms = sources(parts);
        let others = |atom: &Atom| {
            self.exclusive.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).find(|pair| pair.0 == atom.relation)
        };
        let excluded: Vec<_> = atoms.filter_map(|atom| Some((others(atom)?.1, key(atom)))).collect();
        let is_excluded = |literal: &Literal| {
            literal.atom().is_some_and(|atom| !atom.args.is_empty() && excluded.contains(&(atom.relation, key(atom))))
        };
        for part in parts.iter_mut().filter(|_| !excluded.is_empty()) {
            let body = if let Cond::Forall(_, body) = &*part { &**body } else { &*part };
            if let Cond::Literal(literal) = body
                && is_excluded(literal)
            {
                *part = Cond::constant(!literal.holds);
            }
        }
    }

    /// Returns an equation between the values of two rows of a function that have the same arguments.
    fn repeated_lookup(&self, parts: &[Cond]) -> Option<Cond> {
        let atoms = sources(parts);
        let lookups = atoms.filter(|atom| self.program[atom.relation].functional);
        let lookups = lookups.filter_map(|atom| Some((atom.relation, atom.args.split_last()?)));
        lookups.array_combinations().find_map(|[(f, (v, x)), (g, (w, y))]| {
            (f == g && x == y && v != w).then(|| self.algebra.equal(v.clone(), w.clone()))
        })
    }

    /// Returns a variable that is said to equal a constant or another variable. Of two, the one with the narrower sort
    /// stays.
    fn equation(&self, part: &Cond) -> Option<(Var, Expr)> {
        let Cond::Literal(Literal { test: Test::Compare(Comparison::Equal, sides), holds: true }) = part else {
            return None;
        };
        let covers = |a: Var, b: Var| a.sort.is_none_or(|sort| self.algebra.universe.is_within(b.sort, sort));
        match *sides {
            [Expr::Var(a), Expr::Var(b)] => {
                Some(if covers(a, b) && !covers(b, a) { (a, b.into()) } else { (b, a.into()) })
            }
            [Expr::Var(var), Expr::Const(value)] => Some((var, value.into())),
            _ => None,
        }
    }

    /// Returns a body's literals, and those that keep each variable in its sort where no atom does.
    pub(super) fn with_sorts(&self, body: &Body) -> Vec<Literal> {
        let universe = &self.algebra.universe;
        let implied = |sort, expr: &Expr| {
            let mut atoms = body.literals.iter().filter_map(Literal::source);
            atoms.any(|atom| {
                let mut columns = atom.args.iter().zip(&self.program[atom.relation].columns);
                columns.any(|(arg, &column)| arg == expr && universe.is_within(column, sort))
            })
        };
        let vars = Expr::vars_of(body.head.iter().chain(body.literals.iter().flat_map(Literal::exprs)));
        let sorts =
            vars.iter().filter_map(|var| Some(Literal { test: Test::Member(var.sort?, var.into()), holds: true }));
        let literals = body.literals.iter().cloned().chain(sorts).filter_map(|Literal { test, holds }| match test {
            Test::Member(sort, expr) if holds && implied(sort, &expr) => None,
            Test::Member(sort, expr) => Some(Literal { test: Test::member(universe, sort, expr), holds }),
            test => Some(Literal { test, holds }),
        });
        literals.collect()
    }

    /// Returns the most that any view in `cond` costs.
    pub(super) fn highest_view_cost(&self, cond: &Cond) -> Cost {
        cond.relations().iter().map(|relation| self.costs[relation.index()]).max().unwrap_or(Cost::FREE)
    }
}

/// Returns the atoms among the parts of a conjunction that can supply rows.
fn sources(parts: &[Cond]) -> impl Iterator<Item = &Atom> + Clone {
    parts.iter().filter_map(|part| if let Cond::Literal(literal) = part { literal.source() } else { None })
}
