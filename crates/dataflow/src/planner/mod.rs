//! Turns a rule set into a plan.
//!
//! Each stratum follows those that it reads, and a recursive one becomes a loop. A rule becomes a chain of binary
//! joins, in the `order` of its literals. Where two atoms close a cycle, each row is extended by the one with fewer
//! matches, as in a worst-case optimal join (Ngo, Ré and Rudra, *Skew Strikes Back*, 2013).
//!
//! Every relation is a set, so that it can be counted and subtracted. The rows inside a rule need not be.

mod flow;
mod groups;
mod order;
mod tables;

use std::borrow::Cow;
use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::value::{Comparison, Value};
use certes_rules::{
    Atom, Expr, Grouped, Kind, Literal, Program, Reducer, RelationId, Rule, SortId, Stratum, Test, Var, stratify,
};

use self::flow::{Flow, Nodes, Source};
use self::order::{Action, order};
use self::tables::{Reductions, Sizes, rewritten};
use crate::kernel::Combiner;
use crate::plan::{Arrivals, Feedback, Fold, Node, NodeId, Output, Plan, can_be_looked_up};
use crate::timestamp::Level;

/// Returns the plan for an [`Engine`](crate::Engine).
pub fn plan(program: &Program) -> Plan {
    if program.columns.is_empty() { plan_for(program, false) } else { plan_for(&rewritten(program), false) }
}

/// Returns the plan of a program without recursion, to run as [`Attached`](crate::Attached).
pub fn plan_attached(program: &Program, is_changing: bool) -> Plan {
    let mut program = Cow::Borrowed(program);
    if is_changing {
        groups::name_groups(program.to_mut());
    }
    plan_for(&program, true)
}

fn plan_for(program: &Program, is_attached: bool) -> Plan {
    let clashes = program.relation_ids().filter_map(|id| match program[id].kind {
        Kind::Clash(opposites) => Some(opposites.map(|opposite| (opposite, (opposites, id)))),
        _ => None,
    });
    let mut planner = Planner {
        program,
        is_attached,
        rules: program.rules_by_head(),
        opposites: clashes.flatten().collect(),
        nodes: Nodes::default(),
        flows: HashMap::new(),
        loops: BTreeMap::new(),
        is_in_loop: false,
        sizes: Sizes::default(),
        reductions: Reductions::new(program),
    };
    stratify(program).iter().for_each(|stratum| planner.stratum(stratum, Level::Outer));
    let outputs = program.outputs.iter().map(|&relation| {
        let columns = planner.columns(relation);
        let node = planner.scan(&Atom::new(relation, &columns)).emit(&mut planner.nodes, &columns, &[]);
        let node = if is_attached { planner.nodes.add(Node::Leave(node, Level::Outer)) } else { node };
        Output { relation, node, width: columns.len(), is_divided: false }
    });
    let outputs = outputs.collect();
    let Planner { nodes: Nodes { nodes, origins, .. }, loops, reductions, .. } = planner;
    let names = program.relations.iter().map(|relation| relation.name.clone()).collect();
    Plan {
        universe: program.universe.clone(),
        nodes,
        origins,
        loops,
        outputs,
        selections: reductions.selections,
        parts: Vec::new(),
        names,
    }
}

struct Planner<'a> {
    program: &'a Program,
    /// Whether the inputs are looked up, and not arranged.
    is_attached: bool,
    rules: Vec<Vec<&'a Rule>>,
    /// For a relation that has an opposite: the two of them, and their clash.
    opposites: HashMap<RelationId, ([RelationId; 2], RelationId)>,
    nodes: Nodes,
    /// Where the rows of each relation planned so far come from.
    flows: HashMap<RelationId, Flow>,
    loops: BTreeMap<NodeId, NodeId>,
    /// Whether the rules at hand are those of a loop.
    is_in_loop: bool,
    /// The estimates, in a program with columns.
    sizes: Sizes,
    reductions: Reductions,
}

impl<'a> Planner<'a> {
    fn columns(&self, relation: RelationId) -> Vec<Var> {
        (0..self.program[relation].columns.len()).map(|column| Var::numbered(column, None)).collect()
    }

    fn scan(&self, atom: &Atom) -> Flow {
        self.flows[&atom.relation].clone().matching(&atom.args)
    }

    /// Plans a stratum. `level` is that of a loop that starts here.
    fn stratum(&mut self, stratum: &Stratum, level: Level) {
        let (carried, body) = match stratum {
            Stratum::Single(relation) => {
                self.estimate(*relation);
                return self.single(*relation);
            }
            Stratum::Loop { carried, body } => (carried, body),
        };
        let members = stratum.relations();
        let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
        let inside: HashSet<_> = members.iter().copied().collect();
        let recurs = |rule: &Rule| rule.reads().any(|read| inside.contains(&read));
        // The feedback comes before the fold, so that the first iteration already sees the facts.
        let mut feedbacks = Vec::new();
        for &relation in carried {
            let group = self.opposites.get(&relation).map_or(vec![relation], |(opposites, _)| opposites.to_vec());
            if group[0] != relation {
                continue;
            }
            let rules = group.iter().flat_map(|member| self.rules[member.index()].iter().copied());
            let (recursive, seeds): (Vec<&Rule>, Vec<&Rule>) = rules.partition(|rule| recurs(rule));
            let mut inputs: Vec<NodeId> = seeds.iter().map(|rule| self.rule(rule).0).collect();
            if !recursive.is_empty() {
                self.nodes.origin = recursive.iter().find_map(|rule| rule.origin);
                let feedback = self.nodes.add(Node::Feedback(self.feedback(relation, level)));
                inputs.push(feedback);
                feedbacks.push((feedback, recursive));
            }
            self.fold(relation, inputs, Fold::Keep);
        }
        body.iter().for_each(|stratum| self.stratum(stratum, Level::Inner));
        for (feedback, rules) in feedbacks {
            let derived = rules.iter().map(|rule| self.rule(rule).0).collect();
            self.loops.insert(feedback, self.nodes.union(derived));
        }
        self.is_in_loop = was_in_loop;
        members.iter().for_each(|&member| self.estimate(member));
        let clashes =
            carried.iter().filter_map(|id| self.opposites.get(id).filter(|(opposites, _)| opposites[0] == *id));
        for relation in members.iter().chain(clashes.map(|(_, clash)| clash)) {
            if let Some(Flow { source: Source::Stream(node), .. }) = self.flows.get_mut(relation) {
                *node = self.nodes.add(Node::Leave(*node, level));
            }
        }
    }

    fn feedback(&self, relation: RelationId, level: Level) -> Feedback {
        let universe = &self.program.universe;
        let unlimited = |sort: &Option<SortId>| sort.is_none_or(|sort| !universe[sort].is_walkable());
        let may_diverge = self.program[relation].columns.iter().any(unlimited);
        let may_stop = self.program[relation].kind == Kind::Growing { partial: true };
        Feedback { relation, level, may_diverge, may_stop }
    }

    /// Makes a relation, and its opposite if it has one, from all that is derived for it. `fold` is for one without.
    fn fold(&mut self, relation: RelationId, inputs: Vec<NodeId>, fold: Fold) {
        let input = self.nodes.union(inputs);
        let width = self.program[relation].columns.len();
        let Some(&([first, second], clash)) = self.opposites.get(&relation) else {
            let node = self.nodes.add(Node::Fold(input, fold));
            self.flows.insert(relation, Flow::scan(node, width, 0));
            return;
        };
        let node = self.nodes.add(Node::Fold(input, Fold::FirstWins));
        let arrivals = || Expr::from(Var::numbered(width, None));
        let [low, high] = [Arrivals::FirstThenSecond, Arrivals::SecondThenFirst].map(|end| Expr::from(end.value()));
        let ranges = [
            (first, vec![[arrivals(), low.clone()]]),
            (second, vec![[high.clone(), arrivals()]]),
            (clash, vec![[low, arrivals()], [arrivals(), high]]),
        ];
        for (relation, tests) in ranges {
            let mut flow = Flow::scan(node, width, 1);
            tests.into_iter().for_each(|sides| flow.compare(Comparison::AtMost, sides));
            self.flows.insert(relation, flow);
        }
    }

    fn single(&mut self, relation: RelationId) {
        let width = self.program[relation].columns.len();
        let flow = match self.program[relation].kind {
            // The loop of its two opposites has made it.
            Kind::Clash(_) => return,
            Kind::Input { .. } => Flow::scan(self.nodes.add(Node::Input { relation, width }), width, 0),
            Kind::Aggregate { reducer, members, .. } => {
                let columns = self.columns(members);
                let weight = if reducer == Reducer::Count { &[][..] } else { &columns[columns.len() - 1..] };
                let input = self.direct_members(relation, reducer, members).unwrap_or_else(|| {
                    self.scan(&Atom::new(members, &columns)).emit(&mut self.nodes, &columns[..width - 1], weight)
                });
                Flow::scan(self.nodes.add(Node::Fold(input, Fold::Reduce(reducer))), width - 1, 1)
            }
            Kind::Grouped(operation, [first, second]) => {
                let keys = width - 2;
                let inputs = [first, second].map(|input| {
                    let columns = self.columns(input);
                    let mut value = Vec::from_iter(columns[keys..].iter().map(Expr::from));
                    if input == second {
                        value.insert(usize::from(matches!(operation, Grouped::Prefix(_))), Value::MISSING.into());
                    }
                    let key = Vec::from_iter(columns[..keys].iter().map(Expr::from));
                    self.scan(&Atom::new(input, &columns)).emit(&mut self.nodes, &key, &value)
                });
                let input = self.nodes.union(inputs.to_vec());
                Flow::scan(self.nodes.add(Node::Fold(input, Fold::Grouped(operation))), keys, 2)
            }
            Kind::View | Kind::Least | Kind::Growing { .. } => {
                let rules = self.rules[relation.index()].clone();
                let derived: Vec<(NodeId, bool)> = rules.iter().map(|rule| self.rule(rule)).collect();
                match derived[..] {
                    [] => Flow::scan(self.nodes.union(Vec::new()), width, 0),
                    [(node, true)] => Flow::scan(node, width, 0),
                    _ if self.are_disjoint(&rules) => {
                        Flow::scan(self.nodes.union(derived.into_iter().map(|(node, _)| node).collect()), width, 0)
                    }
                    _ => {
                        return self.fold(
                            relation,
                            derived.into_iter().map(|(node, _)| node).collect(),
                            Fold::Distinct,
                        );
                    }
                }
            }
        };
        self.flows.insert(relation, flow);
    }

    /// Returns the rows that a rule derives, and whether it derives each only once.
    fn rule(&mut self, rule: &'a Rule) -> (NodeId, bool) {
        self.nodes.origin = rule.origin;
        let side = self.opposites.get(&rule.head.relation).map(|([first, _], _)| {
            Expr::from(if *first == rule.head.relation { Arrivals::First } else { Arrivals::Second }.value())
        });
        if self.is_on_tables(rule) {
            let once = self.derives_once(rule);
            let fold = (!once).then(|| (Combiner::Copies, self.sizes.of(self.program, rule.head.relation).rows));
            return (self.on_tables(rule, &rule.head.args, side.as_slice(), fold), once);
        }
        // A worst-case optimal join counts whole inputs, which costs more than all that a constant leads to.
        let has_constant = |atom: &Atom| atom.args.iter().any(|arg| arg.as_const().is_some());
        let may_intersect = !self.is_attached || !rule.body.iter().filter_map(Literal::source).any(has_constant);
        let actions = order(self.program, rule, may_intersect);
        let head = Expr::vars_of(&rule.head.args);
        let needed =
            |from: usize| Vec::from_iter(actions[from..].iter().flat_map(Action::vars).chain(head.iter().copied()));
        let mut flow: Option<Flow> = None;
        let mut once = true;
        for (position, action) in actions.iter().enumerate() {
            match action {
                Action::Join(atom) | Action::Intersect([atom, _]) => {
                    // The value of a function adds no copies.
                    let free = atom.args.len() - usize::from(self.program[atom.relation].functional);
                    let new = |var: Var| flow.iter().flat_map(Flow::vars).all(|bound| bound != var);
                    once &= atom.args[..free].iter().all(|arg| arg.only_uses(&|var| head.contains(&var) || !new(var)));
                }
                Action::Walk(var, ..) => once &= head.contains(var),
                _ => {}
            }
            let is_stateless = matches!(action, Action::Filter(_) | Action::Bind(..));
            let [before, after] =
                [position, position + 1].map(|from| if is_stateless { Vec::new() } else { needed(from) });
            flow = Some(self.act(flow, action, &before, &after));
        }
        let flow = flow.unwrap_or_else(|| self.unit());
        (flow.emit(&mut self.nodes, &rule.head.args, side.as_slice()), once)
    }

    fn unit(&mut self) -> Flow {
        Flow::scan(self.nodes.add(Node::Unit), 0, 0)
    }

    /// Takes the rows so far, if there are any, through one action. `before` and `after` are the variables that are needed.
    fn act(&mut self, flow: Option<Flow>, action: &Action<'_>, before: &[Var], after: &[Var]) -> Flow {
        let mut flow = match (flow, action) {
            (None, Action::Join(atom)) => return self.scan(atom),
            (flow, _) => flow.unwrap_or_else(|| self.unit()),
        };
        match action {
            Action::Filter(literal) => flow.filter(literal),
            Action::Bind(var, expr) => flow.bind(*var, expr),
            Action::Walk(var, sort, limits) => {
                let universe = &self.program.universe;
                if universe[*sort].size.is_none_or(|size| size > universe.tuning.short_walk) {
                    self.consolidate(&mut flow, before);
                }
                flow.walk(*var, *sort, limits);
            }
            Action::Intersect(atoms) => flow = self.intersect(&flow, *atoms, before, after),
            Action::Join(atom) | Action::Antijoin(atom) => {
                flow = self.join(&flow, self.scan(atom), after, matches!(action, Action::Antijoin(_)));
            }
        }
        flow
    }

    /// An antijoin gives each row that it drops twice, with opposite signs. Those cancel here, before they multiply.
    fn consolidate(&mut self, flow: &mut Flow, needed: &[Var]) {
        let may_cancel = match flow.source {
            Source::Stream(node) => matches!(self.nodes.nodes[node.0], Node::Union(_)),
            Source::Table(_) | Source::Join(_) => false,
            Source::Antijoin(..) => true,
        };
        if may_cancel {
            let vars: Vec<Expr> = flow.vars().filter(|var| needed.contains(var)).map(Expr::from).collect();
            let rows = flow.emit(&mut self.nodes, &vars, &[]);
            *flow = Flow::scan(self.nodes.add(Node::Fold(rows, Fold::Distinct)), vars.len(), 0).matching(&vars);
        }
    }

    /// Plans a step of a worst-case optimal join: each row is extended by the atom that has fewer matches for it, and
    /// the other atom checks the result. `before` and `after` are the variables that are needed.
    fn intersect(&mut self, flow: &Flow, atoms: [&Atom; 2], before: &[Var], after: &[Var]) -> Flow {
        let counts = [0, 1].map(|side| Var { id: u32::MAX - side, ..Var::numbered(0, None) });
        let mut counted = flow.clone();
        for (atom, count) in atoms.into_iter().zip(counts) {
            let rows = self.scan(atom);
            let key = Vec::from_iter(rows.vars().filter(|&var| flow.vars().any(|other| other == var)).map(Expr::from));
            let keys = rows.emit(&mut self.nodes, &key, &[]);
            let sizes = Flow::scan(self.nodes.add(Node::Fold(keys, Fold::Reduce(Reducer::Count))), key.len(), 1);
            let sizes = sizes.matching(&[&key[..], &[count.into()]].concat());
            counted = self.join(&counted, sizes, &[before, &counts].concat(), false);
        }
        let kept = Vec::from_iter(
            after
                .iter()
                .copied()
                .unique()
                .filter(|&var| flow.vars().any(|other| other == var) || atoms[0].args.contains(&var.into())),
        );
        let ways = [(0, Comparison::AtMost), (1, Comparison::Less)].map(|(first, comparison)| {
            let mut rows = counted.clone();
            let sides = [counts[first], counts[1 - first]].map(Expr::from);
            rows.filter(&Literal { test: Test::Compare(comparison, sides), holds: true });
            let proposed = self.join(&rows, self.scan(atoms[first]), before, false);
            self.join(&proposed, self.scan(atoms[1 - first]), after, false).emit(&mut self.nodes, &kept, &[])
        });
        Flow::scan(self.nodes.union(ways.to_vec()), kept.len(), 0)
            .matching(&Vec::from_iter(kept.iter().map(Expr::from)))
    }

    fn join(&mut self, left: &Flow, right: Flow, needed: &[Var], anti: bool) -> Flow {
        let key: Vec<Var> = right.vars().filter(|&var| left.vars().any(|other| other == var)).collect();
        let [(stream, left, left_values), (_, right, right_values)] =
            [(left, false), (&right, self.is_attached)].map(|(side, may_look_up)| {
                let values: Vec<Var> = side.vars().filter(|var| !key.contains(var) && needed.contains(var)).collect();
                let stream = side.emit(&mut self.nodes, &key, &values);
                let is_looked_up = may_look_up && can_be_looked_up(&self.nodes.nodes, stream);
                (
                    stream,
                    self.nodes.add(if is_looked_up { Node::Lookup(stream) } else { Node::Arrange(stream) }),
                    values,
                )
            });
        let source = if anti { Source::Antijoin(stream, [left, right]) } else { Source::Join([left, right]) };
        Flow::new(source, [&key, &left_values, &right_values])
    }
}
