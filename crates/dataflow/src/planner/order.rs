//! Join ordering: the order in which a rule's literals are evaluated.
//!
//! It is greedy. Whatever can only drop rows goes as early as it can, joins go by their estimated fan-out, and a cross
//! product is the last resort. Two atoms that close a cycle are taken together, as a step of a worst-case optimal join.
//! Any order gives the same rows. Each choice looks at every remaining literal.

use certes_rules::{Atom, Confinement, Expr, Extent, Kind, Limits, Literal, Program, Rule, SortId, Test, Var, solve};

pub enum Action<'a> {
    Join(&'a Atom),
    /// Two joins that give the same variables from different keys. For each row, the one with fewer matches goes first.
    Intersect([&'a Atom; 2]),
    Antijoin(&'a Atom),
    Filter(&'a Literal),
    Bind(Var, Expr),
    Walk(Var, SortId, Limits),
}

impl Action<'_> {
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Action::Join(atom) | Action::Antijoin(atom) => Expr::vars_of(&atom.args),
            Action::Intersect(atoms) => Expr::vars_of(atoms.iter().flat_map(|atom| &atom.args)),
            Action::Filter(literal) => literal.vars(),
            Action::Bind(_, expr) => Expr::vars_of([expr]),
            Action::Walk(_, _, limits) => Expr::vars_of(limits.lower.iter().chain(&limits.upper)),
        }
    }
}

/// The kinds of action, best first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Filter,
    Bind,
    /// An atom with all its variables bound.
    Semijoin,
    /// A negated atom that is the same at every iteration of the loop.
    InvariantAntijoin,
    /// An atom that adds one value to each row.
    Lookup,
    Antijoin,
    Join,
    /// An enumeration between two limits.
    Window,
    Product,
    Walk,
    /// A cross product with the changes to a sort. Those are to meet only the rows that all else has left.
    Revision,
}

pub fn order<'a>(program: &Program, rule: &'a Rule, may_intersect: bool) -> Vec<Action<'a>> {
    let mut remaining: Vec<&Literal> = rule.body.iter().collect();
    let mut bound = Vec::<Var>::new();
    let mut actions = Vec::new();
    let mut sources = rule.body.iter().filter_map(Literal::source).map(|atom| &program[atom.relation]);
    let reads_ends = sources.any(|relation| relation.varying && relation.functional);
    while !remaining.is_empty() {
        let options = remaining.iter().enumerate().filter_map(|(position, literal)| {
            let (rank, action) = next_action(program, literal, &remaining, &bound, reads_ends)?;
            Some((rank, weight(program, &action, &remaining, &bound), position, action))
        });
        let (.., mut position, mut action) =
            options.min_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1))).expect("a rule's body confines its variables");
        if may_intersect
            && let Action::Join(atom) = action
            && let Some((other, closing)) = closing_atom(program, atom, &remaining, &bound)
        {
            action = Action::Intersect([atom, closing]);
            remaining.remove(other);
            position -= usize::from(other < position);
        }
        match &action {
            Action::Bind(var, _) | Action::Walk(var, ..) => bound.push(*var),
            _ => bound.extend(action.vars()),
        }
        // An equation that had to be inverted to give a value is still to be checked.
        if !matches!(&action, Action::Bind(var, _) if !remaining[position].exprs().contains(&Expr::Var(*var))) {
            remaining.remove(position);
        }
        actions.push(action);
    }
    actions
}

/// Returns an atom that closes a cycle with this one, and its position. Joining either first can make quadratically
/// many rows where few survive, as for the triangles through a hub.
fn closing_atom<'a>(
    program: &Program,
    atom: &Atom,
    remaining: &[&'a Literal],
    bound: &[Var],
) -> Option<(usize, &'a Atom)> {
    let split = |atom: &Atom| -> Option<(Vec<Var>, Vec<Var>)> {
        let relation = &program[atom.relation];
        let is_small = matches!(relation.kind, Kind::Input { rows } if rows < program.universe.tuning.small_relation);
        let may_fan_out = !is_small && !relation.varying && !relation.functional;
        may_fan_out.then(|| Expr::vars_of(&atom.args).into_iter().partition(|var| bound.contains(var)))
    };
    let (key, new) = split(atom).filter(|(_, new)| !new.is_empty())?;
    let is_subset = |part: &[Var], whole: &[Var]| part.iter().all(|var| whole.contains(var));
    let closes = |(other_key, other_new): (Vec<Var>, Vec<Var>)| {
        other_new.len() == new.len()
            && is_subset(&other_new, &new)
            && !is_subset(&other_key, &key)
            && !is_subset(&key, &other_key)
    };
    let mut sources =
        remaining.iter().enumerate().filter_map(|(position, literal)| Some((position, literal.source()?)));
    sources.find(|(_, other)| split(other).is_some_and(closes))
}

/// Returns what can be done with a literal once the `bound` variables have values, if anything. A rule
/// `reads_ends` if it looks up a value that propagation moves.
pub fn next_action<'a>(
    program: &Program,
    literal: &'a Literal,
    remaining: &[&'a Literal],
    bound: &[Var],
    reads_ends: bool,
) -> Option<(Rank, Action<'a>)> {
    let known = |var: Var| bound.contains(&var);
    let vars = literal.vars();
    let free: Vec<Var> = vars.iter().copied().filter(|&var| !known(var)).collect();
    match &literal.test {
        Test::Atom(atom) if literal.holds => {
            let relation = &program[atom.relation];
            let determined = relation.functional && atom.args.iter().rev().skip(1).all(|arg| arg.only_uses(&known));
            let rank = match (free.len(), vars.len()) {
                (0, _) => Rank::Semijoin,
                _ if determined => Rank::Lookup,
                (free, all) if free < all => Rank::Join,
                _ if program.universe.is_revision(atom.relation) => Rank::Revision,
                _ => Rank::Product,
            };
            Some((rank, Action::Join(atom)))
        }
        Test::Atom(atom) => {
            let rank = if program[atom.relation].varying { Rank::Antijoin } else { Rank::InvariantAntijoin };
            free.is_empty().then_some((rank, Action::Antijoin(atom)))
        }
        _ if free.is_empty() => Some((Rank::Filter, Action::Filter(literal))),
        Test::Compare(..) => {
            free.iter().find_map(|&var| Some((Rank::Bind, Action::Bind(var, solve(literal, var, &known)?))))
        }
        Test::Member(sort, Expr::Var(var)) if literal.holds => {
            let limits = Limits::of(remaining.iter().copied(), *var, &known);
            // Limits that propagation moves start out at the ends of the sort, so any relation has fewer rows.
            let is_large = program.universe[*sort].size.is_none_or(|size| size > program.universe.tuning.large_sort);
            let varies = limits.lower.iter().chain(&limits.upper).any(|limit| limit.as_const().is_none());
            let rank = match limits.confine(&program.universe[*sort])? {
                Confinement::BothEnds if !(is_large && varies && reads_ends) => Rank::Window,
                _ => Rank::Walk,
            };
            Some((rank, Action::Walk(*var, *sort, limits)))
        }
        Test::Member(..) => None,
    }
}

/// Breaks a tie: of two joins, the one that is likely to add fewer rows to each row so far goes first.
fn weight(program: &Program, action: &Action<'_>, remaining: &[&Literal], bound: &[Var]) -> (bool, u128) {
    match action {
        Action::Join(atom) => {
            let relation = &program[atom.relation];
            let size =
                |sort: &Option<SortId>| sort.and_then(|sort| program.universe[sort].size).unwrap_or(1 << 10).max(1);
            let is_type =
                relation.columns.first().copied().flatten().is_some_and(
                    |sort| matches!(program.universe[sort].extent, Extent::Stored(id) if id == atom.relation),
                );
            // A derived relation is taken to have a row for each element of its largest column, and to grow from none.
            let rows = match relation.kind {
                Kind::Input { rows } => rows as u128 + 1,
                _ if bound.is_empty() && relation.varying => 0,
                _ => relation.columns.iter().map(size).max().unwrap_or(1),
            };
            let keys =
                relation.columns.iter().zip(&atom.args).filter(|(_, arg)| arg.only_uses(&|var| bound.contains(&var)));
            (is_type, keys.fold(rows.saturating_mul(1 << 10), |rows, (sort, _)| rows / size(sort)))
        }
        Action::Walk(var, sort, _) => {
            // Walking a variable that lets an equation give another saves a walk.
            let gives = remaining.iter().any(|literal| {
                let known = |other: Var| other == *var || bound.contains(&other);
                literal.vars().into_iter().any(|other| !known(other) && solve(literal, other, &known).is_some())
            });
            (!program.universe[*sort].is_walkable(), u128::from(!gives))
        }
        _ => (false, 0),
    }
}
