//! The normal forms that a procedure can ask for. Each keeps a formula's value in Kleene's logic, so it is safe in a
//! rule.

use std::mem;
use std::sync::Arc;

use certes_base::value::Comparison;

use super::{Formula, PartMut, Term, Theory, TypeId, Variable, Vocabulary, unused_id};

impl Theory {
    /// Changes every sentence and every rule's body. `change` is told the first id that no free variable has.
    pub fn rewrite(&mut self, change: impl Fn(Formula, u32) -> Formula) {
        let apply = |formula: &mut Formula, first| *formula = change(mem::replace(formula, Formula::TRUE), first);
        self.sentences.iter_mut().for_each(|sentence| apply(Arc::make_mut(&mut sentence.formula), 0));
        for rule in self.definitions.iter_mut().flat_map(|definition| &mut definition.rules) {
            let first = unused_id(rule);
            apply(&mut rule.body, first);
        }
    }

    /// Unnests terms, so that only variables and elements are left as arguments of the user's symbols, and a function's
    /// value is compared by `=` alone.
    pub fn unnest(&mut self, vocabulary: &Vocabulary) {
        for rule in self.definitions.iter_mut().flat_map(|definition| &mut definition.rules) {
            let mut unused = unused_id(rule);
            let mut extracted = Extracted::new(vocabulary, &mut unused);
            rule.args.iter_mut().zip(vocabulary[rule.head].columns()).for_each(|(arg, ty)| extracted.extract(arg, ty));
            rule.body = extracted.conjoin(&mut rule.variables, rule.body.clone());
        }
        self.rewrite(|formula, first| formula.unnested(vocabulary, first));
    }
}

impl Formula {
    /// Applies `rewrite` to each subformula, the outer ones first, until it gives `Err` with the formula unchanged.
    fn normalised(mut self, rewrite: impl Fn(Formula) -> Result<Formula, Formula>) -> Formula {
        self.visit_mut(&mut |part| {
            let PartMut::Formula(formula) = part else { return };
            let mut state = Ok(mem::replace(formula, Formula::TRUE));
            *formula = loop {
                match state {
                    Ok(changed) => state = rewrite(changed),
                    Err(done) => break done,
                }
            };
        });
        self
    }

    /// Returns the negation normal form (NNF), in which negations stand in front of atoms alone.
    pub fn with_negations_pushed(self) -> Formula {
        let negated = |parts: Vec<Formula>| parts.into_iter().map(|part| !part).collect();
        self.normalised(|formula| {
            let Formula::Not(inner) = formula else { return Err(formula) };
            Ok(match *inner {
                Formula::Not(body) => *body,
                Formula::And(parts) => Formula::Or(negated(parts)),
                Formula::Or(parts) => Formula::And(negated(parts)),
                Formula::Forall(variables, body) => Formula::Exists(variables, Box::new(!*body)),
                Formula::Exists(variables, body) => Formula::Forall(variables, Box::new(!*body)),
                Formula::Equivalent(sides) => {
                    let [a, b] = *sides;
                    Formula::Equivalent(Box::new([a, !b]))
                }
                atom => return Err(!atom),
            })
        })
    }

    /// Returns the formula with no connective or quantifier directly within one of its own kind.
    pub fn flattened(self) -> Formula {
        let is_like = |a: &Formula, b: &Formula| mem::discriminant(a) == mem::discriminant(b);
        self.normalised(|formula| match &formula {
            Formula::And(parts) if parts.len() == 1 || parts.iter().any(|part| is_like(part, &formula)) => {
                Ok(Formula::all(parts.clone()))
            }
            Formula::Or(parts) if parts.len() == 1 || parts.iter().any(|part| is_like(part, &formula)) => {
                Ok(Formula::any(parts.clone()))
            }
            Formula::Forall(outer, body) if let Formula::Forall(inner, body) = &**body => {
                Ok(Formula::Forall([&outer[..], inner].concat(), body.clone()))
            }
            Formula::Exists(outer, body) if let Formula::Exists(inner, body) = &**body => {
                Ok(Formula::Exists([&outer[..], inner].concat(), body.clone()))
            }
            _ => Err(formula),
        })
    }

    fn unnested(mut self, vocabulary: &Vocabulary, first: u32) -> Formula {
        let mut unused = self.unused_id().max(first);
        self.visit_mut(&mut |part| match part {
            PartMut::Formula(formula) => {
                let mut extracted = Extracted::new(vocabulary, &mut unused);
                let mut variables = Vec::new();
                extracted.extract_from_atom(formula);
                if !extracted.equations.is_empty() {
                    let body = extracted.conjoin(&mut variables, formula.clone());
                    *formula = Formula::Exists(variables, Box::new(body));
                }
            }
            PartMut::Term(Term::Aggregate(aggregate)) => {
                for members in aggregate.parts.iter_mut().filter(|members| !members.variables.is_empty()) {
                    let mut extracted = Extracted::new(vocabulary, &mut unused);
                    extracted.extract_arguments(&mut members.weight);
                    members.condition = extracted.conjoin(&mut members.variables, members.condition.clone());
                }
            }
            PartMut::Term(_) => {}
        });
        self
    }
}

/// The terms that were taken out of one place, each with the new variable that replaces it.
struct Extracted<'a> {
    vocabulary: &'a Vocabulary,
    unused: &'a mut u32,
    equations: Vec<(Variable, Term)>,
}

impl<'a> Extracted<'a> {
    fn new(vocabulary: &'a Vocabulary, unused: &'a mut u32) -> Extracted<'a> {
        Extracted { vocabulary, unused, equations: Vec::new() }
    }

    fn extract(&mut self, term: &mut Term, ty: TypeId) {
        if !matches!(term, Term::Variable(_) | Term::Element(_)) {
            let variable = Variable { id: mem::replace(self.unused, *self.unused + 1), ty, name: "v".into() };
            self.equations.push((variable.clone(), mem::replace(term, Term::Variable(variable))));
        }
    }

    fn extract_from_atom(&mut self, formula: &mut Formula) {
        let vocabulary = self.vocabulary;
        match formula {
            Formula::Atom(symbol, args) => {
                args.iter_mut().zip(&vocabulary[*symbol].args).for_each(|(arg, &ty)| self.extract(arg, ty))
            }
            Formula::Member(ty, term) => self.extract(term, *ty),
            Formula::Compare(Comparison::Equal, sides) => {
                sides.iter_mut().for_each(|side| self.extract_arguments(side))
            }
            Formula::Compare(_, sides) => sides.iter_mut().for_each(|side| self.extract_function(side)),
            _ => {}
        }
    }

    fn extract_function(&mut self, term: &mut Term) {
        match term {
            Term::Apply(symbol, _) if let Some(output) = self.vocabulary[*symbol].output => {
                self.extract(term, output.ty)
            }
            _ => self.extract_arguments(term),
        }
    }

    fn extract_arguments(&mut self, term: &mut Term) {
        let vocabulary = self.vocabulary;
        match term {
            Term::Apply(symbol, args) => {
                args.iter_mut().zip(&vocabulary[*symbol].args).for_each(|(arg, &ty)| self.extract(arg, ty))
            }
            Term::Construct(_, constructor, args) => {
                args.iter_mut().zip(&constructor.args).for_each(|(arg, &ty)| self.extract(arg, ty))
            }
            Term::Neighbour(_, ty, arg) => self.extract(arg, *ty),
            Term::Arithmetic(_, sides) => sides.iter_mut().for_each(|side| self.extract_function(side)),
            Term::Abs(arg) => self.extract_function(arg),
            Term::Variable(_) | Term::Element(_) | Term::End(..) | Term::Aggregate(_) => {}
        }
    }

    /// Returns the conjunction of the equations and the formula, and adds the new variables to `variables`.
    fn conjoin(self, variables: &mut Vec<Variable>, formula: Formula) -> Formula {
        variables.extend(self.equations.iter().map(|(variable, _)| variable.clone()));
        let equations =
            self.equations.into_iter().map(|(variable, term)| Formula::equal(term, Term::Variable(variable)));
        Formula::all(equations.chain([formula]))
    }
}
