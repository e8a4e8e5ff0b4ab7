//! Turns the values that conditions compute back into terms.

use itertools::Itertools;

use certes_base::value::{Aggregator, Comparison, Direction, Value};
use certes_lang::logic::{Aggregate, Constructor, Formula, Members, Term, TypeId};
use certes_rules::cond::{Cond, Let, Reduction, Source};
use certes_rules::{Builtin, Expr, Reducer, Var};

use super::raise::{Raiser, conjuncts, equation, is_defined, some};

fn extreme(direction: Direction, parts: Vec<Members>) -> Term {
    let aggregator = Aggregator::extreme(direction);
    Term::Aggregate(Aggregate { aggregator, parts })
}

impl Raiser<'_> {
    pub fn binding(&mut self, Let { var, source, body, otherwise }: &Let) -> Formula {
        let (value, defined, variables) = match source {
            Source::Compute(expr) => (self.term(expr), None, Vec::new()),
            Source::Reduction(reduction) => {
                let aggregate = self.reduction(reduction);
                let members = aggregate.parts.iter().map(|part| some(part.variables.clone(), part.condition.clone()));
                let defined = if reduction.partial { Formula::any(members) } else { Formula::TRUE };
                (Term::Aggregate(aggregate), Some(defined), Vec::new())
            }
            Source::Lookup { relation, args, total } => {
                let mut row = args.iter().map(|arg| self.term(arg)).collect_vec();
                match self.symbols.get(relation).filter(|&&symbol| self.into.vocabulary[symbol].output.is_some()) {
                    Some(&function) => (Term::Apply(function, row), total.then_some(Formula::TRUE), Vec::new()),
                    None => {
                        let value = self.variable("v", self.sort_of_last(*relation));
                        row.push(Term::from(&value));
                        (Term::from(&value), Some(self.row(*relation, row)), vec![value])
                    }
                }
            }
        };
        let defined = defined.unwrap_or_else(|| is_defined(&value));
        let otherwise = self.formula(otherwise);
        let undefined = Formula::all([some(variables.clone(), defined.clone()).negated(), otherwise.clone()]);
        self.scope.push((*var, value));
        let body = self.formula(body);
        self.scope.pop();
        match otherwise == Formula::TRUE && variables.is_empty() {
            true => Formula::any([undefined, body]),
            false => Formula::any([some(variables, Formula::all([defined, body])), undefined]),
        }
    }

    /// Returns the aggregate term for a reduction. The end of a product of intervals is taken to be the product of
    /// their ends, which it is unless one is negative.
    fn reduction(&mut self, Reduction { reducer, parts, .. }: &Reduction) -> Aggregate {
        let aggregator = reducer.aggregator();
        let outer =
            std::mem::replace(&mut self.end, if let Reducer::Product(end) = reducer { *end } else { Direction::Up });
        let parts = parts.iter().map(|part| self.members(&part.vars, &part.cond, &part.weight)).collect();
        self.end = outer;
        Aggregate { aggregator, parts }
    }

    /// Returns the members of an aggregate. A variable that an equation determines makes no further member, so its
    /// value takes its place.
    pub fn members(&mut self, vars: &[Var], cond: &Cond, weight: &Expr) -> Members {
        let depth = self.scope.len();
        let mut variables = vars.iter().map(|&var| self.declare(var)).collect_vec();
        let mut parts = conjuncts(self.formula(cond));
        let mut weight = self.term(weight);
        self.scope.truncate(depth);
        for (var, variable) in vars.iter().zip(variables.clone()).rev() {
            let is_computed = var.sort.is_none() || weight.mentions(&variable);
            if let Some((position, value)) = equation(&parts, &variable).filter(|_| is_computed) {
                parts[position] =
                    var.sort.map_or_else(|| is_defined(&value), |_| Formula::Member(variable.ty, value.clone()));
                parts.iter_mut().for_each(|part| part.substitute(&variable, &value));
                weight.substitute(&variable, &value);
                variables.retain(|other| *other != variable);
            }
        }
        Members { variables, condition: Formula::all(parts), weight }
    }

    pub fn term(&mut self, expr: &Expr) -> Term {
        let (builtin, args) = match expr {
            Expr::Const(value) => return self.constant(*value),
            Expr::Var(var) => {
                return self.scope.iter().rfind(|(bound, _)| bound == var).expect("it is in scope").1.clone();
            }
            Expr::Call(builtin, args) => (*builtin, args),
        };
        let mut args = args.iter().map(|arg| self.term(arg)).collect_vec();
        let only = |weight| Members { variables: Vec::new(), condition: Formula::TRUE, weight };
        match builtin {
            Builtin::Operator(operator) | Builtin::Outward(operator, _) => {
                Term::Arithmetic(operator, Box::new([args.remove(0), args.remove(0)]))
            }
            Builtin::Abs => Term::Abs(Box::new(args.remove(0))),
            Builtin::Extreme(direction) => extreme(direction, args.into_iter().map(only).collect()),
            Builtin::Construct(name) => {
                let (ty, constructor) = self.constructor(name, |arity| arity == args.len());
                Term::Construct(ty, constructor, args)
            }
            Builtin::Field(name, position) => {
                let (ty, constructor) = self.constructor(name, |arity| arity > position);
                let variables = constructor.args.iter().map(|&ty| self.variable("x", ty)).collect_vec();
                let whole = Term::Construct(ty, constructor, variables.iter().map(Term::from).collect());
                let condition = Formula::equal(args.remove(0), whole);
                let weight = Term::from(&variables[position]);
                extreme(Direction::Up, vec![Members { variables, condition, weight }])
            }
            Builtin::Nearest { sort, direction, strict: true } => {
                let step = if direction == Direction::Up { Direction::Up } else { Direction::Down };
                Term::Neighbour(step, TypeId(sort.0), Box::new(args.remove(0)))
            }
            Builtin::Nearest { sort, direction, strict: false } => {
                let variable = self.variable("x", TypeId(sort.0));
                let sides = Box::new(direction.orient([args.remove(0), Term::from(&variable)]));
                let condition = Formula::Compare(Comparison::AtMost, sides);
                let weight = Term::from(&variable);
                extreme(direction.reversed(), vec![Members { variables: vec![variable], condition, weight }])
            }
            Builtin::Interval => args.remove(self.end as usize),
            Builtin::Moderate => args.remove(0),
            Builtin::Bucket
            | Builtin::Scale
            | Builtin::Cell
            | Builtin::Column(_)
            | Builtin::Logic(_)
            | Builtin::Hull(..)
            | Builtin::Narrowed { .. } => {
                unreachable!("only the rules for the dataflow have buckets, cells and hulls")
            }
        }
    }

    fn constant(&self, value: Value) -> Term {
        Term::Element(self.into.pool.as_interval(value).map_or(value, |ends| ends[self.end as usize]))
    }

    fn constructor(&self, name: Value, has_arity: impl Fn(usize) -> bool) -> (TypeId, Constructor) {
        let vocabulary = &self.into.vocabulary;
        let mut all = vocabulary
            .type_ids()
            .flat_map(|ty| vocabulary[ty].constructors.iter().map(move |constructor| (ty, constructor)));
        let found = all.find(|(_, constructor)| constructor.name == name && has_arity(constructor.args.len()));
        found.map(|(ty, constructor)| (ty, constructor.clone())).expect("rules use the constructors of the vocabulary")
    }
}
