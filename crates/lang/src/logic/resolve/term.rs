//! Expressions that stand where a term must.

use certes_base::value::{Aggregator, Direction, Function, Operator, Rounding, Value};
use certes_base::{Diagnostic, Span, counted, suggest};

use super::catalog::Meaning;
use super::derive::{Callee, Candidate};
use super::translate::{Origin, Translator, Typed};
use crate::logic::{Aggregate, Formula, Members, Term, TypeId};
use crate::syntax::ast::{Expr, Kind, Name, Reference, Set, Signature};

/// Returns the names that an aggregate over a set may have.
fn aggregate_names<'a>() -> impl Iterator<Item = &'a str> {
    ["card", "avg"].into_iter().chain(Aggregator::ALL.map(Aggregator::keyword))
}

fn computed(term: Term, integer: bool, span: Span) -> Typed {
    Typed { term, ty: Some(if integer { TypeId::INT } else { TypeId::FLOAT }), origin: Origin::Computed, span }
}

/// Returns the sum of some members over their number. `again` has the same members, with variables of its own.
fn average(parts: Vec<Members>, again: Vec<Members>, span: Span) -> Typed {
    let sum = Term::Aggregate(Aggregate { aggregator: Aggregator::Sum, parts });
    let counted = again.into_iter().map(|Members { variables, condition, weight }| {
        (variables, Formula::And(vec![condition, Formula::Member(TypeId::FLOAT, weight)]))
    });
    computed(Term::Arithmetic(Operator::Divide, Box::new([sum, Term::count(counted)])), false, span)
}

impl Translator<'_> {
    pub fn term(&mut self, expr: &Expr) -> Result<Typed, Diagnostic> {
        let span = expr.span;
        match &*expr.kind {
            Kind::Number(value) => Ok(self.literal(*value, span)),
            Kind::Text(reference) => {
                let term = Term::Element(self.pool.text(&reference.path.name.text));
                Ok(Typed { term, ty: Some(TypeId::STRING), origin: Origin::Text, span })
            }
            Kind::Apply(reference, args) => self.application(reference, args.as_deref(), span),
            Kind::Aggregate(name, set) => self.aggregate(name, set, span),
            Kind::Count(formulas) => self.count_list(formulas, span),
            Kind::Negate(operand) => {
                let operand = self.term(operand)?;
                if let Term::Element(value) = operand.term
                    && let Some(n) = self.pool.as_number(value)
                {
                    return Ok(self.literal(self.pool.number(n.negated()), span));
                }
                Ok(self.arithmetic(Operator::Subtract, self.literal(Value::ZERO, span), operand, span))
            }
            Kind::Arithmetic(operator, left, right) => {
                let (left, right) = (self.term(left)?, self.term(right)?);
                Ok(self.arithmetic(*operator, left, right, span))
            }
            Kind::Truth(_)
            | Kind::Chain(..)
            | Kind::Not(_)
            | Kind::And(_)
            | Kind::Or(_)
            | Kind::Connect(..)
            | Kind::Quantified(_) => {
                Err(Diagnostic::error("expected a term, found a formula")
                    .at(span, "this is true or false, not an element"))
            }
        }
    }

    pub fn terms(&mut self, exprs: &[Expr]) -> Result<Vec<Typed>, Diagnostic> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    fn literal(&self, number: Value, span: Span) -> Typed {
        computed(Term::Element(number), self.pool.as_number(number).is_some_and(|n| n.as_integer().is_some()), span)
    }

    fn arithmetic(&mut self, operator: Operator, left: Typed, right: Typed, span: Span) -> Typed {
        let integers = self.number(&left, operator.symbol()) & self.number(&right, operator.symbol());
        let integer = match operator {
            Operator::Add | Operator::Subtract | Operator::Multiply => integers,
            Operator::Remainder => true,
            Operator::Power => {
                integers && matches!(right.term, Term::Element(n) if self.pool.compare(n, Value::ZERO).is_ge())
            }
            Operator::Round(_) => {
                integers || matches!(right.term, Term::Element(n) if self.pool.compare(n, Value::ZERO).is_le())
            }
            Operator::Divide | Operator::Function(_) => false,
        };
        computed(Term::Arithmetic(operator, Box::new([left.term, right.term])), integer, span)
    }

    fn aggregate(&mut self, name: &Name, set: &Set, span: Span) -> Result<Typed, Diagnostic> {
        if aggregate_names().all(|known| known != name.text) {
            let names = Vec::from_iter(aggregate_names());
            let (last, others) = names.split_last().expect("there are aggregates");
            let all = format!("there are `#`, `{}` and `{last}`", others.join("`, `"));
            let label = suggest(&name.text, aggregate_names(), &all);
            return Err(Diagnostic::error(format!("`{}` is no aggregate", name.text)).at(name.span, label));
        }
        let aggregator = Aggregator::named(&name.text);
        let (members, integer) = self.members(name, set)?;
        match aggregator {
            _ if name.text == "card" => Ok(computed(Term::count([(members.variables, members.condition)]), true, span)),
            _ if set.weight.is_none() => {
                Err(Diagnostic::error(format!("`{}` needs a term for each member", name.text))
                    .at(span, format!("write `{}{{x: formula: term}}`", name.text)))
            }
            Some(aggregator) => {
                Ok(computed(Term::Aggregate(Aggregate { aggregator, parts: vec![members] }), integer, span))
            }
            None => Ok(average(vec![members], vec![self.members(name, set)?.0], span)),
        }
    }

    /// Translates a set, and returns whether its weights are integers.
    fn members(&mut self, name: &Name, set: &Set) -> Result<(Members, bool), Diagnostic> {
        let (variables, (condition, weight)) = self.binding(&set.binders, |translator| {
            Ok((
                translator.formula(&set.condition)?,
                set.weight.as_ref().map(|weight| translator.term(weight)).transpose()?,
            ))
        })?;
        let weight = weight.filter(|_| name.text != "card");
        let integer = weight.as_ref().is_none_or(|weight| self.number(weight, &name.text));
        let weight = weight.map_or(Term::Element(Value::ONE), |weight| weight.term);
        Ok((Members { variables, condition, weight }, integer))
    }

    /// Translates a list of weights, and returns whether they are integers.
    fn listed_members(&mut self, name: &str, args: &[Expr]) -> Result<(Vec<Members>, bool), Diagnostic> {
        let weights = self.terms(args)?;
        let fractions = weights.iter().filter(|weight| !self.number(weight, name)).count();
        let part = |weight: Typed| Members { variables: Vec::new(), condition: Formula::TRUE, weight: weight.term };
        Ok((weights.into_iter().map(part).collect(), fractions == 0))
    }

    /// Translates `if(φ, a, b)`. The condition is translated twice, so that each copy has its own variables.
    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3], span: Span) -> Result<Typed, Diagnostic> {
        let conditions = [self.formula(condition)?, !self.formula(condition)?];
        let branches = [self.term(then)?, self.term(otherwise)?];
        self.compare(&branches[0], &branches[1], false);
        let vocabulary = &self.lookup.catalog.vocabulary;
        let mut typed = branches.iter().filter(|branch| branch.origin != Origin::Text);
        let (ty, origin) = match (typed.next().map(|branch| branch.ty), typed.next().map(|branch| branch.ty)) {
            (None, _) => (Some(TypeId::STRING), Origin::Text),
            (Some(Some(a)), Some(Some(b))) => {
                (vocabulary.ancestors(a).into_iter().find(|&above| vocabulary.is_subtype(b, above)), Origin::Computed)
            }
            (Some(a), b) => (a.or(b.flatten()), Origin::Computed),
        };
        let part =
            |(condition, branch): (Formula, Typed)| Members { variables: Vec::new(), condition, weight: branch.term };
        let parts = conditions.into_iter().zip(branches).map(part).collect();
        Ok(Typed { term: Term::Aggregate(Aggregate { aggregator: Aggregator::Only, parts }), ty, origin, span })
    }

    fn rounded(&mut self, operator: Operator, args: &[Expr], span: Span) -> Result<Typed, Diagnostic> {
        let name = operator.symbol();
        let mut args = self.terms(args)?.into_iter();
        let (Some(number), places, None) = (args.next(), args.next(), args.next()) else {
            let error = Diagnostic::error(format!("`{name}` takes 1 or 2 arguments"));
            return Err(error.at(span, format!("write `{name}(x)`, or `{name}(x, 2)` for two decimal places")));
        };
        let places = places.unwrap_or_else(|| self.literal(Value::ZERO, span));
        if !matches!(places.term, Term::Element(n) if n.as_small().is_some_and(|n| n.abs() <= 18)) {
            let error = Diagnostic::error(format!("`{name}` needs a fixed number of places"));
            return Err(error.at(places.span, "write an integer from -18 to 18 here"));
        }
        Ok(self.arithmetic(operator, number, places, span))
    }

    /// Translates a built-in function on texts or dates, which takes so many arguments.
    fn function(&mut self, function: Function, count: usize, args: &[Expr], span: Span) -> Result<Typed, Diagnostic> {
        if args.len() != count {
            let message = format!("`{}` takes {}, not {}", function.name(), counted(count, "argument"), args.len());
            return Err(Diagnostic::error(message).at(span, ""));
        }
        let call = |function, a, b| Term::Arithmetic(Operator::Function(function), Box::new([a, b]));
        let mut args = self.terms(args)?.into_iter().map(|arg| arg.term);
        let first = args.next().expect("a function has an argument");
        let second = args.reduce(|a, b| call(Function::Pair, a, b)).unwrap_or(Term::Element(Value::ZERO));
        let term = call(function, first, second);
        Ok(match function.is_integral() {
            Some(is_integral) => computed(term, is_integral, span),
            None => Typed { term, ty: Some(TypeId::STRING), origin: Origin::Text, span },
        })
    }

    fn count_list(&mut self, formulas: &[Expr], span: Span) -> Result<Typed, Diagnostic> {
        Ok(computed(Term::count(self.formulas(formulas)?.into_iter().map(|formula| (Vec::new(), formula))), true, span))
    }

    /// Returns the declared meanings of a reference that take so many arguments, and give a value or do not.
    pub fn candidates(&self, reference: &Reference, args: usize, function: bool) -> Result<Vec<Candidate>, Diagnostic> {
        let candidates = self.lookup.meanings(reference)?.into_iter().filter_map(|meaning| {
            let (mut columns, output) = self.lookup.catalog.signature(meaning);
            let fits = columns.len() == args && output.is_some() == function;
            columns.extend(output);
            fits.then_some(Candidate { callee: Callee::Declared(meaning), columns })
        });
        Ok(candidates.collect())
    }

    /// Returns the error for a reference that has no candidate.
    pub fn misused(&self, reference: &Reference, args: usize, function: bool) -> Diagnostic {
        let name = &reference.path.name.text;
        let meanings = self.lookup.meanings(reference).unwrap_or_default();
        let mut signatures = meanings.iter().map(|&meaning| self.lookup.catalog.signature(meaning));
        let message = match signatures.find(|(_, output)| output.is_some() == function) {
            _ if meanings.is_empty() => return self.lookup.unknown(reference),
            Some((wanted, _)) => format!("`{name}` takes {}, not {args}", counted(wanted.len(), "argument")),
            None if function => format!("expected a term, but `{name}` is no function"),
            None => format!("expected a formula, but `{name}` is a function: compare it with something"),
        };
        Diagnostic::error(message)
            .at(reference.span, format!("it is declared as {}", self.lookup.alternatives(name, &meanings)))
    }

    /// Returns the candidates for `MIN`, `MAX`, `PRED` or `SUCC`: on the type that the signature names, or else on any.
    fn order_candidates(&self, reference: &Reference, args: usize) -> Result<Vec<Candidate>, Diagnostic> {
        let callee: fn(TypeId) -> Callee = match (reference.path.name.text.as_str(), args) {
            ("MIN", 0) => |ty| Callee::End(Direction::Down, ty),
            ("MAX", 0) => |ty| Callee::End(Direction::Up, ty),
            ("PRED", 1) => |ty| Callee::Neighbour(Direction::Down, ty),
            ("SUCC", 1) => |ty| Callee::Neighbour(Direction::Up, ty),
            _ => return Ok(Vec::new()),
        };
        let types = match &reference.signature {
            Some(Signature::Types { args, output }) => {
                let mut types = args
                    .iter()
                    .chain(output.as_deref())
                    .map(|path| self.lookup.ty(path))
                    .collect::<Result<Vec<_>, _>>()?;
                types.dedup();
                types
            }
            _ => self.lookup.members.types().chain([TypeId::NAT, TypeId::INT]).collect(),
        };
        Ok(types.into_iter().map(|ty| Candidate { callee: callee(ty), columns: vec![ty; args + 1].into() }).collect())
    }

    /// Translates a name with or without arguments. A variable hides a constant, and a declared function hides a
    /// built-in one.
    fn application(&mut self, reference: &Reference, args: Option<&[Expr]>, span: Span) -> Result<Typed, Diagnostic> {
        let name = &reference.path.name;
        // `x`, or `x[T]`.
        let as_variable = match &reference.signature {
            _ if args.is_some() || !reference.path.qualifiers.is_empty() => None,
            None => Some(None),
            Some(Signature::Types { args, output: None }) if args.len() == 1 => Some(Some(self.lookup.ty(&args[0])?)),
            Some(_) => None,
        };
        if let Some(declared) = as_variable
            && let Some(variable) = self.occurrence(name)
        {
            declared.into_iter().for_each(|ty| self.place(&variable, ty, &name.text));
            return Ok(variable);
        }
        let args = args.unwrap_or_default();
        let mut candidates = self.candidates(reference, args.len(), true)?;
        if candidates.is_empty() {
            candidates = self.order_candidates(reference, args.len())?;
        }
        match as_variable {
            _ if !candidates.is_empty() => self.call(name, candidates, args, span),
            Some(declared) => Ok(self.free_variable(name, declared)),
            None => self.built_in(reference, args, span),
        }
    }

    fn call(
        &mut self,
        name: &Name,
        candidates: Vec<Candidate>,
        args: &[Expr],
        span: Span,
    ) -> Result<Typed, Diagnostic> {
        let mut args = self.terms(args)?;
        let (Candidate { callee, columns }, choice) = self.choose(name, candidates, &mut args);
        let mut args: Vec<Term> = args.into_iter().map(|arg| arg.term).collect();
        let term = match callee {
            Callee::Declared(Meaning::Symbol(id)) => Term::Apply(id, args),
            Callee::Declared(Meaning::Constructor(ty, index)) => {
                match &self.lookup.catalog.vocabulary[ty].constructors[index] {
                    constant if args.is_empty() => Term::Element(constant.name),
                    constructor => Term::Construct(ty, constructor.clone(), args),
                }
            }
            Callee::Declared(Meaning::Type(_)) => unreachable!("a type is no function"),
            Callee::End(step, ty) => Term::End(step, ty),
            Callee::Neighbour(step, ty) => Term::Neighbour(step, ty, Box::new(args.swap_remove(0))),
        };
        Ok(match choice {
            None => Typed { term, ty: columns.last().copied(), origin: Origin::Function, span },
            Some(choice) => Typed { term, ty: None, origin: Origin::Choice(choice), span },
        })
    }

    /// Translates `abs`, `if`, the roundings, the functions on texts and dates, and the aggregates over lists.
    fn built_in(&mut self, reference: &Reference, args: &[Expr], span: Span) -> Result<Typed, Diagnostic> {
        let name = reference.path.name.text.as_str();
        match (name, Aggregator::named(name), args) {
            ("card", ..) => self.count_list(args, span),
            ("abs", _, [arg]) => {
                let arg = self.term(arg)?;
                let integer = self.number(&arg, name);
                Ok(computed(Term::Abs(Box::new(arg.term)), integer, span))
            }
            ("if", ..) => match args.try_into() {
                Ok(args) => self.conditional(args, span),
                Err(_) => Err(Diagnostic::error(format!("`if` takes 3 arguments, not {}", args.len()))
                    .at(span, "write `if(formula, term, term)`")),
            },
            ("avg", ..) => Ok(average(self.listed_members(name, args)?.0, self.listed_members(name, args)?.0, span)),
            (_, Some(aggregator), _) => {
                let (parts, integer) = self.listed_members(name, args)?;
                Ok(computed(Term::Aggregate(Aggregate { aggregator, parts }), integer, span))
            }
            _ if let Some(operator) =
                Rounding::ALL.map(Operator::Round).into_iter().find(|way| way.symbol() == name) =>
            {
                self.rounded(operator, args, span)
            }
            _ if let Some(&(function, count)) = Function::OF_LOGIC.iter().find(|known| known.0.name() == name) => {
                self.function(function, count, args, span)
            }
            ("abs" | "SUCC" | "PRED", ..) => {
                Err(Diagnostic::error(format!("`{name}` takes 1 argument, not {}", args.len())).at(span, ""))
            }
            _ => Err(self.misused(reference, args.len(), true)),
        }
    }
}
