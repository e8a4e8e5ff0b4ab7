//! Expressions that stand where a formula must, and rules.

use certes_base::value::{Comparison, Function, Operator, Value};
use certes_base::{Diagnostic, Span};

use super::catalog::Meaning;
use super::derive::Callee;
use super::translate::{Origin, Translator, Typed};
use crate::logic::{Formula, Rule, Term};
use crate::syntax::ast::{self, Connective, Expr, Guard, Kind, Quantified, Quantifier, Reference, Relation};

fn not(formula: Formula) -> Formula {
    Formula::Not(Box::new(formula))
}

fn comparison(left: Term, relation: Relation, right: Term) -> Formula {
    let compare = |comparison, sides| Formula::Compare(comparison, Box::new(sides));
    match relation {
        Relation::Equal => compare(Comparison::Equal, [left, right]),
        Relation::Unequal => not(compare(Comparison::Equal, [left, right])),
        Relation::Less => compare(Comparison::Less, [left, right]),
        Relation::AtMost => compare(Comparison::AtMost, [left, right]),
        Relation::Greater => compare(Comparison::Less, [right, left]),
        Relation::AtLeast => compare(Comparison::AtMost, [right, left]),
    }
}

fn guarded(guard: Option<Formula>, body: Formula) -> Formula {
    match guard {
        Some(guard) => Formula::And(vec![guard, body]),
        None => body,
    }
}

impl Translator<'_> {
    pub fn formula(&mut self, expr: &Expr) -> Result<Formula, Diagnostic> {
        match &*expr.kind {
            Kind::Truth(true) => Ok(Formula::And(Vec::new())),
            Kind::Truth(false) => Ok(Formula::Or(Vec::new())),
            Kind::Text(reference) | Kind::Apply(reference, None) => self.atom(reference, Vec::new()),
            Kind::Apply(reference, Some(args)) => self.terms(args).and_then(|args| self.atom(reference, args)),
            Kind::Chain(first, rest) => self.chain(first, rest),
            Kind::Not(part) => self.formula(part).map(not),
            Kind::And(parts) => self.formulas(parts).map(Formula::And),
            Kind::Or(parts) => self.formulas(parts).map(Formula::Or),
            Kind::Connect(connective, left, right) => self.connect(*connective, left, right),
            Kind::Quantified(quantified) => self.quantified(quantified),
            Kind::Number(_) | Kind::Aggregate(..) | Kind::Count(_) | Kind::Negate(_) | Kind::Arithmetic(..) => {
                Err(Diagnostic::error("expected a formula, found a term").at(expr.span, "compare it with something"))
            }
        }
    }

    pub fn formulas(&mut self, exprs: &[Expr]) -> Result<Vec<Formula>, Diagnostic> {
        exprs.iter().map(|expr| self.formula(expr)).collect()
    }

    fn atom(&mut self, reference: &Reference, mut args: Vec<Typed>) -> Result<Formula, Diagnostic> {
        let name = &reference.path.name;
        let candidates = self.candidates(reference, args.len(), false)?;
        if candidates.is_empty() && name.text == Function::Like.name() && args.len() == 2 {
            let [pattern, text] = [1, 0].map(|position| args.remove(position).term);
            let fits = Term::Arithmetic(Operator::Function(Function::Like), Box::new([text, pattern]));
            return Ok(Formula::equal(fits, Term::Element(Value::ONE)));
        } else if candidates.is_empty() {
            return Err(match self.occurrence(name) {
                Some(_) if args.is_empty() => {
                    Diagnostic::error(format!("expected a formula, but `{}` is a variable", name.text))
                        .at(name.span, "compare it with something")
                }
                _ => self.misused(reference, args.len(), false),
            });
        }
        let callee = self.choose(name, candidates, &mut args).0.callee;
        let mut args: Vec<Term> = args.into_iter().map(|arg| arg.term).collect();
        match callee {
            Callee::Declared(Meaning::Symbol(id)) => Ok(Formula::Atom(id, args)),
            Callee::Declared(Meaning::Type(ty)) => Ok(Formula::Member(ty, args.swap_remove(0))),
            _ => unreachable!("only symbols and types are predicates"),
        }
    }

    fn chain(&mut self, first: &Expr, rest: &[(Relation, Expr)]) -> Result<Formula, Diagnostic> {
        let mut left = self.term(first)?;
        let mut links = Vec::new();
        for (relation, right) in rest {
            let mut right = self.term(right)?;
            let is_equation = matches!(relation, Relation::Equal | Relation::Unequal);
            if is_equation && left.origin != Origin::Text && right.origin != Origin::Text {
                left.ty.into_iter().for_each(|ty| self.read_as(&mut right, ty));
                right.ty.into_iter().for_each(|ty| self.read_as(&mut left, ty));
            }
            self.compare(&left, &right, is_equation);
            links.push(comparison(left.term, *relation, right.term.clone()));
            left = right;
        }
        Ok(if links.len() == 1 { links.swap_remove(0) } else { Formula::And(links) })
    }

    fn connect(&mut self, connective: Connective, left: &Expr, right: &Expr) -> Result<Formula, Diagnostic> {
        let mut side = |expr| match self.formula(expr) {
            Err(error)
                if connective != Connective::Equivalent
                    && error.message.starts_with("expected a formula")
                    && error.notes.is_empty() =>
            {
                Err(error.note("`<=` and `=>` are implications; to compare, write `=<` or `>=`"))
            }
            result => result,
        };
        let (left, right) = (side(left)?, side(right)?);
        Ok(match connective {
            Connective::Implies => Formula::Or(vec![not(left), right]),
            Connective::ImpliedBy => Formula::Or(vec![left, not(right)]),
            Connective::Equivalent => Formula::Equivalent(Box::new([left, right])),
        })
    }

    /// Translates the `in` or `sat` of a quantifier, whose binders must be in scope.
    fn guard(&mut self, quantified: &Quantified) -> Result<Option<Formula>, Diagnostic> {
        let guard = quantified.guard.as_ref().map(|guard| match guard {
            Guard::Sat(condition) => self.formula(condition),
            Guard::In(predicate) => {
                let args = quantified.binders.iter().filter_map(|binder| self.occurrence(&binder.name)).collect();
                self.atom(predicate, args)
            }
        });
        guard.transpose()
    }

    fn quantified(&mut self, quantified: &Quantified) -> Result<Formula, Diagnostic> {
        let (variables, (guard, body)) = self.binding(&quantified.binders, |translator| {
            Ok((translator.guard(quantified)?, translator.formula(&quantified.body)?))
        })?;
        Ok(match (quantified.quantifier, guard) {
            (Quantifier::Forall, None) => Formula::Forall(variables, Box::new(body)),
            (Quantifier::Forall, Some(guard)) => {
                Formula::Forall(variables, Box::new(Formula::Or(vec![not(guard), body])))
            }
            (Quantifier::Exists, guard) => Formula::Exists(variables, Box::new(guarded(guard, body))),
            (Quantifier::Count(relation, n), guard) => {
                comparison(Term::count([(variables, guarded(guard, body))]), relation, Term::Element(n))
            }
        })
    }

    /// Translates a rule, and leaves out its free variables.
    pub fn rule(&mut self, rule: &ast::Rule) -> Result<Rule, Diagnostic> {
        self.rule_from(&rule.head, rule)
    }

    /// Translates a rule from `head`, which is what remains of its head inside some of its quantifiers.
    fn rule_from(&mut self, head: &Expr, rule: &ast::Rule) -> Result<Rule, Diagnostic> {
        if let Kind::Quantified(quantified) = &*head.kind
            && quantified.quantifier == Quantifier::Forall
        {
            let (outer, (guard, inner)) = self.binding(&quantified.binders, |translator| {
                Ok((translator.guard(quantified)?, translator.rule_from(&quantified.body, rule)?))
            })?;
            return Ok(Rule {
                variables: [outer, inner.variables].concat(),
                body: guarded(guard, inner.body),
                ..inner
            });
        }
        let is_equation = matches!(&*head.kind, Kind::Chain(_, rest) if matches!(rest[..], [(Relation::Equal, _)]));
        let (symbol, args) = match self.formula(head)? {
            Formula::Atom(symbol, args) => (symbol, args),
            Formula::Compare(_, sides) if is_equation => match *sides {
                [Term::Apply(symbol, args), value] => (symbol, [args, vec![value]].concat()),
                _ => {
                    return Err(bad_head(
                        head.span,
                        "the declared function that it defines must be on the left of `=`",
                    ));
                }
            },
            Formula::Member(..) => return Err(bad_head(head.span, "a type cannot be defined; use a predicate")),
            _ => return Err(bad_head(head.span, "write `P(…)` or `F(…) = value`")),
        };
        let body = rule.body.as_ref().map_or(Ok(Formula::And(Vec::new())), |body| self.formula(body))?;
        Ok(Rule { variables: Vec::new(), head: symbol, args, body, span: rule.span })
    }
}

fn bad_head(span: Span, label: &str) -> Diagnostic {
    Diagnostic::error("this cannot be the head of a rule").at(span, label)
}
