//! A query as two SQL statements, which give its certain and its possible rows with no Certes present.

mod inputs;
mod intervals;
mod premises;
mod schema;

use hashbrown::{HashMap, HashSet};

use certes_base::Diagnostic;
use certes_base::value::{Direction, Table};
use certes_compile::{Compiled, InputSource, Mode, Questions, compile};
use certes_data as data;
use certes_data::state::coverage::Scale;
use certes_data::state::edit::{Edit, InputTable};
use certes_data::{Extract, Target, Written};
use certes_lang::logic::{self, Formula, Interpretation, Problem, Query, Term, ThreeValued, Truth};
use certes_rules::{Atom, Kind, RelationId, Rule, SortId, Var};

use self::inputs::Inputs;
use self::schema::Schema;
use crate::refusal::Refusal;
use crate::sql::{Dialect, Input, Part, Translation};

/// The rules tell apart, for each term of an atom or a comparison, whether its value is missing. So each term that may
/// be missing doubles the statement.
const MAX_NULLABLE_TERMS: usize = 8;

/// Two `SELECT` statements, each without a closing semicolon.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sql {
    /// Each of its rows is an answer in every model.
    pub certain: String,
    /// Its rows include each that is an answer in some model.
    pub possible: String,
}

/// Where each of a structure's rows came from.
#[derive(Clone)]
pub struct Provenance {
    pub dialect: data::Dialect,
    pub extracts: Vec<Extract>,
    pub written: Vec<Written>,
    /// What the loader's literals changed.
    pub asserted: Vec<Edit>,
}

impl Provenance {
    /// Returns the rows that the targets of the extracts have besides those of their tables.
    fn extra_rows(&self, problem: &Problem) -> Result<Vec<Written>, Diagnostic> {
        let mut written = self.written.clone();
        for Edit { source, row, added } in &self.asserted {
            let (target, side) = match *source {
                InputTable::Rows(symbol, truth) => (Target::Symbol(symbol), Some(truth)),
                InputTable::Type(ty) => (Target::Type(ty), None),
                InputTable::Missing(..) => continue,
            };
            if self.extracts.iter().all(|extract| extract.target != target) {
                continue;
            } else if !added {
                let name = target.name(&problem.vocabulary);
                return Err(Diagnostic::error(format!(
                    "an assertion takes a row out of `{name}`, which SQL reads from a table"
                ))
                .note("change the table instead"));
            }
            let mut rows = Table::new(row.len());
            rows.push(row);
            written.push(Written { target, side, rows, runs: Vec::new() });
        }
        Ok(written)
    }
}

/// Compiles a query, and writes the statements for its certain and its possible rows.
pub fn statements(problem: &Problem, provenance: &Provenance, query: &Query) -> Result<Sql, Diagnostic> {
    let refuse = |Refusal { what, origin }| {
        Diagnostic::error(format!("SQL cannot express {what}"))
            .at(origin.unwrap_or(query.span), "the rules for this need it")
            .note("without `--sql`, Certes answers the query itself")
    };
    if let Some((extract, (column, why))) =
        provenance.extracts.iter().find_map(|extract| Some((extract, extract.misreading.as_ref()?)))
    {
        let message = format!("SQL would misread column `{column}` of table `{}`: {why}", extract.table);
        return Err(Diagnostic::error(message).note("correct that, or leave out `--sql`"));
    }
    let mut types = provenance.extracts.iter().flat_map(|extract| extract.target.columns(&problem.vocabulary));
    if let Some(ty) =
        types.find(|&ty| problem.vocabulary[ty].constructors.iter().any(|constructor| !constructor.args.is_empty()))
    {
        return Err(refuse(Refusal { what: "a constructed element", origin: problem.vocabulary[ty].span }));
    }
    let schema = Schema { problem, extracts: &provenance.extracts, written: &provenance.extra_rows(problem)? };
    let questions = Questions { symbols: false, queries: std::slice::from_ref(query) };
    let general = schema.general();
    require_few_cases(&general, query)?;
    let Compiled { tabulated, program, input_relations, answers, .. } = compile(&general, questions, Mode::Sql)?;
    for extract in &provenance.extracts {
        // The compiler works out the values that such a function cannot have, from the rows that it lists now.
        if let Target::Symbol(id) = extract.target
            && let Interpretation::Open(ThreeValued { rest: Truth::False, .. }) = problem.structure.symbols[id.index()]
            && !input_relations
                .relations
                .iter()
                .any(|(_, input_source)| matches!(input_source, InputSource::Rows(symbol, _) if *symbol == id))
        {
            let what = "the `<u>` rows of a function into a large range";
            return Err(refuse(Refusal { what, origin: problem.vocabulary[id].span }));
        }
    }
    let dialect = match provenance.dialect {
        data::Dialect::Sqlite => Dialect::Sqlite,
        data::Dialect::Postgres => Dialect::Postgres,
    };
    let columns = query.variables.iter().enumerate();
    let columns =
        columns.map(|(position, var)| (var.name.to_string(), Var::numbered(position, Some(SortId(var.ty.0)))));
    let mut translation =
        Translation { program, dialect, inputs: HashMap::new(), premises: Vec::new(), columns: columns.collect() };

    let inputs = Inputs { schema: &schema, tabulated: &tabulated, dialect };
    let mut is_fixed = translation.program.live();
    for &(relation, input_source) in &input_relations.relations {
        if let InputSource::GapIds(gap) = input_source {
            let rows = input_relations.relations.iter().filter(|(_, other)| *other == InputSource::Gap(gap));
            rows.for_each(|&(rows, _)| number_rows(&mut translation, relation, rows));
        } else if let Some(input) = inputs.input(input_source) {
            translation.inputs.insert(relation, input);
        } else {
            continue;
        }
        is_fixed[relation.index()] = false;
    }
    for (relation, rows) in input_relations.rows(&tabulated.problem, &is_fixed) {
        translation.inputs.insert(relation, Input::of(vec![Part::Rows(Table::clone(&rows))]));
    }
    for ty in problem.vocabulary.type_ids().filter(|&ty| schema.follows_tables(ty)) {
        premises::add(&mut translation, &inputs, ty);
    }

    let [possible, certain] = answers[0];
    for (column, variable) in query.variables.iter().enumerate() {
        if let Scale::Integers = Scale::of(problem, variable.ty) {
            intervals::write_out(&mut translation.program, possible, column);
        }
    }
    Ok(Sql {
        certain: translation.statement(certain, Direction::Down).map_err(refuse)?,
        possible: translation.statement(possible, Direction::Up).map_err(refuse)?,
    })
}

/// Refuses an atom or a comparison with too many terms that may be missing, before its rules are made.
fn require_few_cases(general: &Problem, query: &Query) -> Result<(), Diagnostic> {
    fn collect<'a>(general: &Problem, term: &'a Term, found: &mut HashSet<&'a Term>) {
        let operands = match term {
            Term::Apply(symbol, args) => {
                let is_closed = matches!(general.structure.symbols[symbol.index()], Interpretation::Closed(_));
                found.extend(
                    (is_closed && general.structure.missing.contains_key(&(*symbol, Truth::True))).then_some(term),
                );
                &args[..]
            }
            Term::Arithmetic(_, operands) => &operands[..],
            Term::Abs(operand) => std::slice::from_ref(&**operand),
            _ => &[],
        };
        operands.iter().for_each(|operand| collect(general, operand, found));
    }
    let sentences = general.theory.sentences.iter().map(|sentence| (&*sentence.formula, sentence.span));
    let rules = general.theory.rules().map(|rule| (&rule.body, rule.span));
    for (formula, span) in sentences.chain(rules).chain([(&query.formula, query.span)]) {
        let mut most = 0;
        formula.visit(&mut |part| {
            let terms = match part {
                logic::Part::Formula(Formula::Atom(_, args)) => &args[..],
                logic::Part::Formula(Formula::Compare(_, sides)) => &sides[..],
                logic::Part::Term(term @ Term::Arithmetic(..)) => std::slice::from_ref(term),
                _ => return,
            };
            let mut found = HashSet::new();
            terms.iter().for_each(|term| collect(general, term, &mut found));
            most = most.max(found.len());
        });
        if most > MAX_NULLABLE_TERMS {
            let message =
                format!("SQL cannot express a comparison of more than {MAX_NULLABLE_TERMS} values that may be NULL");
            return Err(Diagnostic::error(message)
                .at(span, format!("this has {most}, and each doubles the statement"))
                .note("declare columns `NOT NULL`, write a sum as `sum(a, b, c)`, or leave out `--sql`"));
        }
    }
    Ok(())
}

/// Makes `numbers` a view of the last column of `rows`.
fn number_rows(Translation { program, .. }: &mut Translation, numbers: RelationId, rows: RelationId) {
    let row: Vec<Var> = (0..program[rows].columns.len()).map(|column| Var::numbered(column, None)).collect();
    program.relations[numbers.index()].kind = Kind::View;
    program.rules.push(Rule {
        head: Atom::new(numbers, row.last()),
        body: vec![Atom::new(rows, &row).into()],
        origin: None,
    });
}
