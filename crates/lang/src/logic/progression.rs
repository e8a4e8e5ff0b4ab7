//! Progression: cuts a theory of the linear time calculus (LTC) into what it says of the first state, and of each step.
//! It takes a few passes over each statement.
//!
//! A statement speaks of no time, of the start, of one time `t`, or of `t` and the next. A definition's model is that
//! of its rules for each state in turn, so no rule may look ahead.

use itertools::Itertools;

use certes_base::{Diagnostic, Span};

use super::resolve::{LinearTime, Meaning, Target, VocabularyMembers};
use super::{
    Definition, Formula, PartMut, Query, Rule, Sentence, SymbolId, Term, Theory, Variable, Vocabulary, row_variables,
    terms,
};

#[derive(Default)]
pub struct Slices {
    /// What holds of the first state, over the single-state vocabulary.
    pub initial: Theory,
    /// What holds of a state and its successor, over the bistate vocabulary.
    pub transition: Theory,
    /// What holds of any one state, over the single-state vocabulary.
    pub state: Theory,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Moment {
    /// The statement does not speak of time.
    Always,
    Start,
    Now,
    Next,
}

struct Slicer<'a> {
    vocabulary: &'a Vocabulary,
    time: &'a LinearTime,
    /// The bistate vocabulary.
    members: &'a VocabularyMembers,
}

impl Slices {
    pub fn new(
        theory: &Theory,
        vocabulary: &Vocabulary,
        time: &LinearTime,
        members: &VocabularyMembers,
    ) -> Result<Slices, Diagnostic> {
        let slicer = Slicer { vocabulary, time, members };
        let mut slices = Slices::default();
        if let Some(rule) = theory.completeness.first() {
            return Err(outside_ltc(rule.span, "`complete` speaks of stored rows, not of states"));
        }
        for Sentence { formula, span } in &theory.sentences {
            conjuncts(formula).into_iter().try_for_each(|part| slicer.sentence(part, *span, &mut slices))?;
        }
        theory.definitions.iter().try_for_each(|definition| slicer.definition(definition, &mut slices))?;
        Ok(slices)
    }
}

fn outside_ltc(span: Span, why: &str) -> Diagnostic {
    Diagnostic::error("this is no statement of the linear time calculus").at(span, why)
}

fn conjuncts(formula: &Formula) -> Vec<Formula> {
    match formula {
        Formula::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        Formula::Forall(variables, body) => {
            conjuncts(body).into_iter().map(|conjunct| Formula::Forall(variables.clone(), Box::new(conjunct))).collect()
        }
        _ => vec![formula.clone()],
    }
}

impl Slicer<'_> {
    fn sentence(&self, mut formula: Formula, span: Span, slices: &mut Slices) -> Result<(), Diagnostic> {
        let mut times = Vec::new();
        self.lift_time_variables(&mut formula, true, &mut times);
        let sentence = |formula| Sentence { formula, span };
        let (plain, moment) = self.project(formula.clone(), &times, false, span)?;
        match moment {
            Moment::Start => slices.initial.sentences.push(sentence(plain.into())),
            Moment::Next => slices.transition.sentences.push(sentence(plain.into())),
            Moment::Always | Moment::Now => {
                slices.transition.sentences.push(sentence(self.project(formula, &times, true, span)?.0.into()));
                slices.initial.sentences.push(sentence(plain.clone().into()));
                slices.state.sentences.push(sentence(plain.into()));
            }
        }
        Ok(())
    }

    /// Takes out the variables of time whose quantifier could stand in front, as a universal one.
    fn lift_time_variables(&self, formula: &mut Formula, holds: bool, times: &mut Vec<Variable>) {
        match (&mut *formula, holds) {
            (Formula::Not(inner), _) => self.lift_time_variables(inner, !holds, times),
            (Formula::And(parts) | Formula::Or(parts), _) => {
                parts.iter_mut().for_each(|part| self.lift_time_variables(part, holds, times))
            }
            (Formula::Forall(variables, body), true) | (Formula::Exists(variables, body), false) => {
                times.extend(variables.extract_if(.., |variable| variable.ty == self.time.time));
                self.lift_time_variables(body, holds, times);
                if variables.is_empty() {
                    *formula = std::mem::replace(body, Formula::TRUE);
                }
            }
            _ => {}
        }
    }

    fn definition(&self, definition: &Definition, slices: &mut Slices) -> Result<(), Diagnostic> {
        let mut initial = Vec::new();
        let mut transition = Vec::new();
        let mut state = Vec::new();
        let mut time_dependent = Vec::new();
        for rule in &definition.rules {
            let (plain, moment) = self.rule(rule, false)?;
            match moment {
                Moment::Start => initial.push(plain),
                Moment::Next => transition.push(plain),
                Moment::Always | Moment::Now => {
                    transition.push(self.rule(rule, true)?.0);
                    initial.push(plain.clone());
                    state.push(plain);
                    continue;
                }
            }
            time_dependent.push(self.time.fluents.get(&rule.head).map_or(rule.head, |fluent| fluent.now));
        }
        // The rules that are left would not give all the rows of these.
        state.retain(|rule| !time_dependent.contains(&rule.head));
        transition.retain(|rule| !time_dependent.contains(&rule.head));
        for rule in definition.rules.iter().unique_by(|rule| rule.head) {
            let Some(fluent) = self.time.fluents.get(&rule.head) else { continue };
            for (rules, head) in [(&mut initial, fluent.now), (&mut transition, fluent.next)] {
                if rules.iter().all(|kept| kept.head != head) {
                    let variables = row_variables(self.vocabulary, head, 0);
                    rules.push(Rule {
                        args: terms(&variables),
                        variables,
                        head,
                        body: Formula::FALSE,
                        span: rule.span,
                    });
                }
            }
        }
        for (theory, rules) in
            [(&mut slices.initial, initial), (&mut slices.transition, transition), (&mut slices.state, state)]
        {
            theory.definitions.extend((!rules.is_empty()).then(|| rules.into()));
        }
        Ok(())
    }

    fn rule(&self, rule: &Rule, is_shifted: bool) -> Result<(Rule, Moment), Diagnostic> {
        let (times, variables): (Vec<_>, _) =
            rule.variables.iter().cloned().partition(|variable| variable.ty == self.time.time);
        let head = Formula::Atom(rule.head, rule.args.clone());
        let head_moment =
            self.time.fluents.get(&rule.head).and_then(|fluent| self.moment(&rule.args[fluent.column], &times));
        let (whole, moment) =
            self.project(Formula::And(vec![head, rule.body.clone()]), &times, is_shifted, rule.span)?;
        match &whole {
            _ if moment > head_moment.unwrap_or(Moment::Start) => {
                Err(outside_ltc(rule.span, "its body speaks of a later time than its head"))
            }
            Formula::And(parts) if let [Formula::Atom(head, args), body] = &parts[..] => {
                Ok((Rule { variables, head: *head, args: args.clone(), body: body.clone(), span: rule.span }, moment))
            }
            _ => unreachable!("a projection keeps the connectives"),
        }
    }

    fn moment(&self, term: &Term, times: &[Variable]) -> Option<Moment> {
        match term {
            Term::Variable(variable) => times.contains(variable).then_some(Moment::Now),
            Term::Apply(symbol, _) if *symbol == self.time.start => Some(Moment::Start),
            Term::Apply(symbol, args) if *symbol == self.time.successor => {
                (self.moment(&args[0], times)? == Moment::Now).then_some(Moment::Next)
            }
            _ => None,
        }
    }

    /// Returns the formula without time, and the latest moment that it spoke of. If it is shifted, now is the next
    /// state.
    fn project(
        &self,
        mut formula: Formula,
        times: &[Variable],
        is_shifted: bool,
        span: Span,
    ) -> Result<(Formula, Moment), Diagnostic> {
        let mut moments = vec![Moment::Always];
        let mut used = Vec::new();
        let mut strip = |symbol: &mut SymbolId, args: &mut Vec<Term>| {
            let fluent = self.time.fluents.get(symbol)?;
            let moment = self.moment(&args[fluent.column], times)?;
            used.extend(args.remove(fluent.column).free());
            *symbol = if is_shifted || moment == Moment::Next { fluent.next } else { fluent.now };
            moments.push(moment);
            Some(())
        };
        formula.visit_mut(&mut |part| {
            if let PartMut::Formula(Formula::Atom(symbol, args)) | PartMut::Term(Term::Apply(symbol, args)) = part {
                strip(symbol, args);
            }
        });
        let is_timeless = |target: Target| match target {
            Target::Type(ty) => ty != self.time.time,
            Target::Symbol(id) => self.members.named(&self.vocabulary[id].name).contains(&Meaning::Symbol(id)),
        };
        let name = |id: SymbolId| &self.vocabulary[id].name;
        let latest = moments.iter().copied().fold(Moment::Always, Ord::max);
        let query = Query::new(formula.free(), formula, span);
        if !query.targets().into_iter().all(is_timeless) || !used.iter().all_equal() {
            let (start, next) = (name(self.time.start), name(self.time.successor));
            return Err(outside_ltc(
                span,
                &format!("time may only be an argument: `{start}`, or `t` and `{next}(t)` for one universal `t`"),
            ));
        }
        if moments.contains(&Moment::Start) && latest > Moment::Start {
            return Err(outside_ltc(span, "it speaks both of the start and of every time"));
        }
        Ok((query.formula, latest))
    }
}
