//! An explanation, as users of the library see it.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;

use certes_base::value::{Pool, Value};
use certes_base::{Diagnostic, Error, Sources, Span, Statistics, Status};
use certes_data::spelling::literal;
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_lang::logic::{Formula, Problem, Sentence, Theory, Variable};
use certes_solve::explain::parts::{Fact, Statement, instantiated, opened};
use certes_solve::explain::{self, Diagnosis, Inference};

use crate::row::Element;

/// Facts and instances of statements that suffice for a conclusion, and of which none can be dropped: a minimal
/// unsatisfiable subset (MUS). It prints as text.
///
/// The types and the closed symbols are taken as they are, and are not listed.
#[derive(Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// How the search ended: [`Status::Ok`] unless it was cut short.
    pub status: Status,
    /// Whether there is anything to explain: the literal holds in every model, or there is no model.
    pub is_found: bool,
    /// The facts, as literals.
    pub facts: Vec<String>,
    /// The instances of sentences and rules, in the order of the theory.
    pub sentences: Vec<Instance>,
    /// The derivation. Each step starts from the facts and from what earlier steps derive.
    pub steps: Vec<Step>,
    /// Minimal sets of facts without which the conclusion no longer follows (minimal correction sets). The smallest
    /// come first, and there are at most eight.
    pub repairs: Vec<Vec<String>>,
    /// Where the work went.
    pub statistics: Statistics,
}

/// A sentence or a rule for some values of its variables, or the claim that nothing but its rules supports a row.
#[non_exhaustive]
pub struct Instance {
    /// The name of its file.
    pub file: String,
    /// Its line in that file, counted from 1.
    pub line: usize,
    /// The statement as it is written there.
    pub text: String,
    /// The statement for people to read: a clause of a DIMACS file has names in place of numbers.
    pub reading: String,
    /// The row that can be true only through the rules in `text`, if that is what it says.
    pub unsupported: Option<String>,
    pub(crate) statement: Statement,
    /// The values of `variables`, or the row that has no support.
    pub(crate) row: Vec<Value>,
    variables: Vec<Variable>,
    pool: Arc<Pool>,
}

/// One inference.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The literal that it derives, or `false`.
    pub derives: String,
    /// The literals that it starts from.
    pub from: Vec<String>,
    /// The statements that it uses, as positions in [`Explanation::sentences`]. There are none where the literals
    /// contradict each other, or where the reason is that a function has one value.
    pub by: Vec<usize>,
    /// Whether it takes a search through cases, which is not shown.
    pub is_by_cases: bool,
}

impl Explanation {
    /// Explains a literal, or else why there is no model, and spells the result.
    pub(crate) fn new(
        input: &Input,
        origin: &Origin,
        literal: Option<&str>,
        explain: impl FnOnce(Option<&Fact>) -> Result<Diagnosis, Diagnostic>,
    ) -> Result<Explanation, Error> {
        let clock = Instant::now();
        let goal = literal.map(|text| explain::goal(input, origin, text)).transpose()?;
        let Diagnosis { status, is_found, facts, instances, steps, repairs, is_kept } =
            explain(goal.as_ref()).map_err(|diagnostic| origin.error(diagnostic))?;
        let problem = &input.problem;
        let spelled = |facts: &[Fact]| Vec::from_iter(facts.iter().map(|fact| fact.spell(problem)));
        let step = |Inference { derives, from, by, is_by_cases }| {
            let derives = derives.map_or("false".to_owned(), |fact| fact.spell(problem));
            Step { derives, from: spelled(&from), by, is_by_cases }
        };
        let instances =
            instances.iter().map(|(statement, row)| Instance::new(*statement, row, problem, &origin.sources));
        Ok(Explanation {
            status,
            is_found,
            facts: spelled(&facts),
            sentences: instances.collect(),
            steps: steps.into_iter().map(step).collect(),
            repairs: repairs.iter().map(|repair| spelled(repair)).collect(),
            statistics: Statistics::new(
                vec![("explain", clock.elapsed())],
                Vec::from_iter(is_kept.then_some(("reused groundings", 1))),
            ),
        })
    }

    /// Returns the part of a theory that this explanation lists: its instances of sentences, and each definition of
    /// which it lists a part.
    #[doc(hidden)]
    pub fn part_of(&self, theory: &Theory) -> Theory {
        let mut part = Theory { completeness: theory.completeness.clone(), ..Theory::default() };
        let mut definitions = Vec::new();
        for Instance { statement, row, .. } in &self.sentences {
            match *statement {
                Statement::Sentence(at) => {
                    let Sentence { formula, span } = &theory.sentences[at];
                    part.sentences.push(Sentence { formula: instantiated(formula, row).1.into(), span: *span });
                }
                Statement::Rule(at, _) | Statement::Closure(at, _) | Statement::Definition(at) => definitions.push(at),
            }
        }
        part.definitions.extend(definitions.into_iter().unique().map(|at| theory.definitions[at].clone()));
        part
    }
}

impl Instance {
    fn new(statement: Statement, row: &[Value], problem: &Problem, sources: &Sources) -> Instance {
        let theory = &problem.theory;
        let mut unsupported = None;
        let mut reading = None;
        let rules = |at: usize| theory.definitions[at].rules.iter();
        let (spans, variables): (Vec<Span>, Vec<Variable>) = match statement {
            Statement::Sentence(at) => {
                let sentence = &theory.sentences[at];
                let is_numbered =
                    sources.text(sentence.span).split_whitespace().all(|word| word.parse::<i32>().is_ok());
                reading = is_numbered.then(|| clause(problem, &sentence.formula));
                (vec![sentence.span], opened(&sentence.formula).0)
            }
            Statement::Rule(at, position) => {
                let rule = &theory.definitions[at].rules[position];
                (vec![rule.span], rule.variables.clone())
            }
            Statement::Closure(at, symbol) => {
                unsupported = Some(literal(problem, symbol, row, true));
                (rules(at).filter(|rule| rule.head == symbol).map(|rule| rule.span).collect(), Vec::new())
            }
            Statement::Definition(at) => (rules(at).map(|rule| rule.span).collect(), Vec::new()),
        };
        let (file, line) = sources.locate(spans[0]);
        let text = spans.iter().map(|&span| sources.text(span)).join(" ");
        Instance {
            file: file.to_owned(),
            line,
            reading: reading.unwrap_or_else(|| text.split_whitespace().join(" ")),
            text,
            unsupported,
            statement,
            row: row.to_vec(),
            variables,
            pool: problem.pool.clone(),
        }
    }

    /// Returns each universally quantified variable of the statement, with its value in this instance.
    pub fn bindings(&self) -> impl Iterator<Item = (&str, Element<'_>)> {
        self.named().map(|(name, value)| (name, Element::new(&self.pool, value)))
    }

    /// Returns the variables that the user wrote, with their values.
    fn named(&self) -> impl Iterator<Item = (&str, Value)> {
        let all = self.variables.iter().zip(&self.row).map(|(variable, &value)| (&*variable.name, value));
        all.filter(|(name, _)| !name.starts_with('#'))
    }
}

/// Spells a DIMACS clause, as an implication if it has literals of both signs.
fn clause(problem: &Problem, formula: &Formula) -> String {
    let Formula::Or(literals) = formula else { return String::new() };
    let name =
        |part: &Formula| part.symbols().first().map(|&symbol| literal(problem, symbol, &[], true)).unwrap_or_default();
    let (premises, options): (Vec<_>, Vec<_>) = literals.iter().partition(|part| matches!(part, Formula::Not(_)));
    let all = premises.iter().copied().map(name).join(" & ");
    let any = options.iter().copied().map(name).join(" | ");
    match (premises.len(), options.len()) {
        (0, 0) => "false".to_owned(),
        (0, _) => any,
        (1, 0) => format!("~{all}"),
        (_, 0) => format!("~({all})"),
        _ => format!("{all} => {any}"),
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: ", self.file, self.line)?;
        if let Some(row) = &self.unsupported {
            write!(f, "nothing supports {row} but ")?;
        }
        let bindings = self.named().map(|(name, value)| format!("{name} = {}", self.pool.display(value))).join(", ");
        write!(f, "{}{}{bindings}", self.reading, if bindings.is_empty() { "" } else { "  for " })
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.derives == "false" { "a contradiction" } else { &self.derives })?;
        if !self.from.is_empty() {
            write!(f, ", from {}", self.from.iter().format(" and "))?;
        } else if self.by.is_empty() {
            f.write_str(", from the types and the closed symbols alone")?;
        }
        if !self.by.is_empty() {
            write!(f, ", by {}", self.by.iter().map(|at| format!("[{}]", at + 1)).format(" "))?;
        }
        f.write_str(if self.is_by_cases { ", in every case" } else { "" })
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sections = [
            ("Facts", self.facts.clone()),
            (
                "Statements",
                (1..).zip(&self.sentences).map(|(number, instance)| format!("[{number}] {instance}")).collect(),
            ),
            ("Steps", self.steps.iter().map(Step::to_string).collect()),
            ("Repairs", self.repairs.iter().map(|repair| format!("give up {}", repair.join(" and "))).collect()),
        ];
        let sections = sections.iter().filter(|(_, lines)| !lines.is_empty());
        write!(f, "{}", sections.map(|(title, lines)| format!("{title}\n  {}", lines.join("\n  "))).format("\n\n"))
    }
}
