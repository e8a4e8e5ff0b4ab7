//! Terms on their way to normal form.

use certes_base::value::{Aggregator, Direction, Grid, Operator, Run, Value};
use certes_lang::logic::TypeId;
use certes_rules::cond::Algebra;
use certes_rules::{Builtin, Expr, Extent, SortId, Var};

use super::{Enf, Lit};
use crate::context::Context;
use crate::predicates::{PredicateId, Predicates};
use crate::shape::sort_of;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Quantity {
    Known(Expr),
    /// An application of a function. Each argument is undefined or lies in its type.
    Apply(PredicateId, Vec<Quantity>),
    Call(Builtin, Vec<Quantity>),
    /// The inner term where that lies in the sort. It is undefined elsewhere.
    Within(SortId, Box<Quantity>),
    Aggregate(Aggregator, Vec<Members>),
    /// The weight of the only member. There is never more than one.
    Choice(Box<Members>),
}

/// A part of an aggregate, with one member for each tuple that meets the condition. The weight is then defined, and
/// has bounds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Members {
    pub vars: Vec<Var>,
    pub condition: Lit,
    pub weight: Quantity,
}

/// A function at constants and variables that lie in its types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Application {
    pub function: PredicateId,
    pub args: Vec<Expr>,
}

impl From<Var> for Quantity {
    fn from(var: Var) -> Quantity {
        Quantity::Known(var.into())
    }
}

impl From<&Application> for Quantity {
    fn from(application: &Application) -> Quantity {
        Quantity::Apply(application.function, application.args.iter().cloned().map(Quantity::Known).collect())
    }
}

impl Quantity {
    pub fn call(algebra: &Algebra, builtin: Builtin, args: Vec<Quantity>) -> Quantity {
        let known: Option<Vec<Expr>> = args.iter().map(|arg| arg.as_known().cloned()).collect();
        match (known, builtin, &args[..]) {
            (Some(args), ..) => Quantity::Known(algebra.call(builtin, args)),
            // A product has bounds, and this one is undefined just where the quotient is.
            (None, Builtin::Operator(Operator::Divide), [dividend, Quantity::Known(divisor)]) => {
                let inverse = Quantity::Known(algebra.call(builtin, vec![Value::ONE.into(), divisor.clone()]));
                Quantity::Call(Builtin::Operator(Operator::Multiply), vec![dividend.clone(), inverse])
            }
            _ => Quantity::Call(builtin, args),
        }
    }

    /// Returns a sort that holds its value, if there is one.
    pub fn sort(&self, predicates: &Predicates) -> Option<SortId> {
        match self {
            Quantity::Known(expr) => expr.as_var()?.sort,
            Quantity::Apply(id, _) => Some(predicates[*id].function?.range),
            Quantity::Within(sort, _) => Some(*sort),
            _ => None,
        }
    }

    pub fn as_known(&self) -> Option<&Expr> {
        if let Quantity::Known(expr) = self { Some(expr) } else { None }
    }

    pub fn as_plain(&self) -> Option<&Expr> {
        self.as_known().filter(|expr| expr.is_plain())
    }

    pub fn as_application(&self) -> Option<Application> {
        let Quantity::Apply(function, args) = self else { return None };
        Some(Application {
            function: *function,
            args: args.iter().map(|arg| arg.as_plain().cloned()).collect::<Option<_>>()?,
        })
    }

    /// Returns whether the bounds of its operands give its own.
    pub fn is_interval_operation(&self) -> bool {
        use Operator::{Add, Multiply, Subtract};
        matches!(self, Quantity::Call(Builtin::Abs | Builtin::Operator(Add | Subtract | Multiply), _))
    }

    /// Returns whether it divides a sum by the number of the same members.
    pub fn is_average(&self) -> bool {
        let Quantity::Call(Builtin::Operator(Operator::Divide), args) = self else { return false };
        matches!(&args[..], [sum @ Quantity::Aggregate(Aggregator::Sum, _), count] if *count == sum.counted())
    }

    /// Returns the number of its members.
    pub fn counted(&self) -> Quantity {
        let counted = |part: &Members| Members { weight: Quantity::Known(Value::ONE.into()), ..part.clone() };
        Quantity::Aggregate(Aggregator::Sum, self.members().iter().map(counted).collect())
    }

    /// Returns whether every value that it can take is an integer.
    pub fn is_integral(&self, context: &Context<'_>, predicates: &Predicates) -> bool {
        let universe = &context.algebra.universe;
        let is_integral = |inner: &Quantity| inner.is_integral(context, predicates);
        let holds_integers = |sort: SortId| {
            universe.is_within(Some(sort), sort_of(TypeId::INT))
                || (context.shape.is_large(sort) && universe[sort].span().is_some())
        };
        match self {
            Quantity::Known(Expr::Const(value)) => universe.pool.as_integer(*value).is_some(),
            Quantity::Known(Expr::Call(builtin, args)) => {
                is_integral(&Quantity::Call(*builtin, args.iter().cloned().map(Quantity::Known).collect()))
            }
            Quantity::Call(Builtin::Operator(Operator::Remainder), _) => true,
            Quantity::Call(Builtin::Operator(Operator::Round(_)), args) => {
                is_integral(&args[0]) || !args[1].may_have_sign(context, predicates, Direction::Up)
            }
            Quantity::Call(Builtin::Operator(Operator::Power), args) => {
                args.iter().all(is_integral) && !args[1].may_have_sign(context, predicates, Direction::Down)
            }
            Quantity::Call(_, args) => self.is_interval_operation() && args.iter().all(is_integral),
            Quantity::Aggregate(..) | Quantity::Choice(_) => {
                self.members().iter().all(|part| is_integral(&part.weight))
            }
            _ => self.sort(predicates).is_some_and(holds_integers),
        }
    }

    /// Returns whether it can lie beyond zero in a direction, for all that its sorts say.
    pub fn may_have_sign(&self, context: &Context<'_>, predicates: &Predicates, sign: Direction) -> bool {
        let universe = &context.algebra.universe;
        let sort = match self {
            Quantity::Known(Expr::Const(value)) => {
                return sign.further(&universe.pool, *value, Value::ZERO) != Value::ZERO;
            }
            Quantity::Choice(part) => return part.weight.may_have_sign(context, predicates, sign),
            _ => self.sort(predicates),
        };
        let span = sort.and_then(|sort| match universe[sort].extent {
            Extent::Grid(Grid { from, to, .. }) => Some(Run { from, to }),
            _ => universe[sort].span(),
        });
        match sign {
            Direction::Down => !universe.is_within(sort, sort_of(TypeId::NAT)) && span.is_none_or(|span| span.from < 0),
            Direction::Up => span.is_none_or(|span| span.to > 0),
        }
    }

    /// Returns the terms directly inside it, short of those in an aggregate.
    pub fn operands(&self) -> &[Quantity] {
        match self {
            Quantity::Apply(_, args) | Quantity::Call(_, args) => args,
            Quantity::Within(_, inner) => std::slice::from_ref(inner),
            Quantity::Known(_) | Quantity::Aggregate(..) | Quantity::Choice(_) => &[],
        }
    }

    pub fn members(&self) -> &[Members] {
        match self {
            Quantity::Aggregate(_, parts) => parts,
            Quantity::Choice(part) => std::slice::from_ref(part),
            _ => &[],
        }
    }

    /// Returns the subterms outside aggregates, the inner ones first and the term itself last.
    pub fn subterms(&self) -> Vec<&Quantity> {
        self.operands().iter().flat_map(Quantity::subterms).chain([self]).collect()
    }

    /// Returns whether `wanted` holds for it or for any term inside it, weights included.
    pub fn contains(&self, wanted: &impl Fn(&Quantity) -> bool) -> bool {
        let weights = self.members().iter().map(|part| &part.weight);
        wanted(self) || self.operands().iter().chain(weights).any(|inner| inner.contains(wanted))
    }

    /// Puts `new` for every `old` outside aggregates.
    pub fn replaced(&self, algebra: &Algebra, old: &Quantity, new: &Quantity) -> Quantity {
        let mut operands = self.operands().iter().map(|operand| operand.replaced(algebra, old, new));
        match self {
            _ if self == old => new.clone(),
            Quantity::Apply(function, _) => Quantity::Apply(*function, operands.collect()),
            Quantity::Call(builtin, _) => Quantity::call(algebra, *builtin, operands.collect()),
            Quantity::Within(sort, _) if let Some(inner) = operands.next() => Quantity::Within(*sort, Box::new(inner)),
            _ => self.clone(),
        }
    }

    /// Returns the conditions of its members, at any depth.
    pub fn literals(&self) -> Vec<Lit> {
        let of_members =
            self.members().iter().flat_map(|part| part.weight.literals().into_iter().chain([part.condition]));
        self.operands().iter().flat_map(Quantity::literals).chain(of_members).collect()
    }

    /// Returns the free variables, perhaps with repeats.
    pub fn free(&self, enf: &Enf) -> Vec<Var> {
        let of_members = self.members().iter().flat_map(|part| {
            let mentioned = part.weight.free(enf).into_iter().chain(enf.params(part.condition).iter().copied());
            mentioned.filter(|var| !part.vars.contains(var))
        });
        let of_operands = self.operands().iter().flat_map(|operand| operand.free(enf));
        Expr::vars_of(self.as_known()).into_iter().chain(of_operands).chain(of_members).collect()
    }
}
