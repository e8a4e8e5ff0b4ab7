//! The fields of each `op`, and the request that they make.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Deserialize;
use serde_json::value::RawValue;

use certes_api::{Cell, Goal, Semantics, Update};

use super::fields::{Fields, expected};
use crate::expand::ExpandArgs;

const OPS: &str = "`state`, `update`, `query`, `watch`, `unwatch`, `expand`, `explain`, `facts` or `export`";

/// What a client has sent.
pub struct Message<'a> {
    /// The text as it came, which is what a journal stores.
    pub text: &'a [u8],
    /// The `id` as it was written, for the reply to repeat. A bad request may have one too.
    pub id: Option<&'a RawValue>,
    /// The request, or what is wrong with it.
    pub request: Result<Request, String>,
}

/// Where `counts` is `None`, the session's default applies.
pub enum Request {
    State { counts: Option<bool> },
    Update(Update),
    Watch { name: String, query: Query, counts: Option<bool> },
    Unwatch { name: String },
    Export,
    Question(Question),
}

#[derive(Clone)]
pub enum Query {
    Logic(String),
    Sql(String),
}

impl Query {
    fn new(query: Option<String>, sql: Option<String>) -> Result<Query, String> {
        match (query, sql) {
            (Some(query), None) => Ok(Query::Logic(query)),
            (None, Some(sql)) => Ok(Query::Sql(sql)),
            (None, None) => Err(format!("this request needs a `query`: {}; or else `sql`", expected("query"))),
            _ => Err("give `query` or `sql`, not both".to_owned()),
        }
    }
}

/// A request that can be answered from the current facts alone.
pub enum Question {
    Facts,
    Exact { counts: Option<bool> },
    Query { query: String, counts: Option<bool> },
    Select(String),
    Expand(ExpandArgs),
    Explain { literal: Option<String> },
}

impl<'a> Message<'a> {
    pub fn parse(text: &'a [u8]) -> Message<'a> {
        match serde_json::from_slice::<Fields<'a>>(text) {
            Ok(mut fields) => Message { text, id: fields.take_raw("id"), request: request(fields) },
            Err(error) => Message::unreadable(format!(
                r#"a request is a JSON object on one line, such as {{"op": "state"}}: {error}"#
            )),
        }
    }

    pub(super) fn unreadable(reason: String) -> Message<'a> {
        Message { text: &[], id: None, request: Err(reason) }
    }
}

fn request(mut fields: Fields<'_>) -> Result<Request, String> {
    let OpField { op } = fields.take()?;
    Ok(match op.as_deref() {
        Some("state") => match fields.take_all()? {
            StateFields { counts, exact: Some(true) } => Request::Question(Question::Exact { counts }),
            StateFields { counts, .. } => Request::State { counts },
        },
        Some("update") => Request::Update(fields.take_all::<UpdateFields<'_>>()?.into_update()?),
        Some("query") => {
            let QueryFields { query, sql, counts } = fields.take_all()?;
            Request::Question(match Query::new(query, sql)? {
                Query::Logic(query) => Question::Query { query, counts },
                Query::Sql(sql) => Question::Select(sql),
            })
        }
        Some("watch") => {
            let WatchFields { name, query, sql, counts } = fields.take_all()?;
            Request::Watch { name, query: Query::new(query, sql)?, counts }
        }
        Some("unwatch") => fields.take_all().map(|UnwatchFields { name }| Request::Unwatch { name })?,
        Some("expand") => Request::Question(Question::Expand(fields.take_all::<ExpandFields>()?.into_args()?)),
        Some("explain") => {
            let ExplainFields { literal } = fields.take_all()?;
            Request::Question(Question::Explain { literal })
        }
        Some("facts") => fields.take_all().map(|NoFields {}| Request::Question(Question::Facts))?,
        Some("export") => fields.take_all().map(|NoFields {}| Request::Export)?,
        Some(op) => return Err(format!("there is no op `{op}`: use {OPS}")),
        None => return Err(format!("the request has no `op`: give {OPS}")),
    })
}

#[derive(Deserialize)]
struct OpField {
    op: Option<String>,
}

#[derive(Deserialize)]
struct NoFields {}

#[derive(Deserialize)]
struct StateFields {
    counts: Option<bool>,
    exact: Option<bool>,
}

#[derive(Deserialize)]
struct QueryFields {
    query: Option<String>,
    sql: Option<String>,
    counts: Option<bool>,
}

#[derive(Deserialize)]
struct WatchFields {
    name: String,
    query: Option<String>,
    sql: Option<String>,
    counts: Option<bool>,
}

#[derive(Deserialize)]
struct UnwatchFields {
    name: String,
}

#[derive(Deserialize)]
struct ExplainFields {
    literal: Option<String>,
}

#[derive(Deserialize)]
struct UpdateFields<'a> {
    assert: Option<Vec<String>>,
    retract: Option<Vec<String>>,
    #[serde(borrow)]
    insert: Option<RowsByTable<'a>>,
    #[serde(borrow)]
    delete: Option<RowsByTable<'a>>,
    #[serde(borrow)]
    upsert: Option<RowsByTable<'a>>,
}

type RowsByTable<'a> = BTreeMap<String, Vec<RawRow<'a>>>;

/// The cells of a row under the names of their columns, as they were written.
type RawRow<'a> = BTreeMap<String, &'a RawValue>;

impl<'a> UpdateFields<'a> {
    fn into_update(self) -> Result<Update, String> {
        let mut update = self.retract.into_iter().flatten().fold(Update::default(), Update::retract);
        update = self.assert.into_iter().flatten().fold(update, Update::assert);
        type Add<'a> = fn(Update, &str, Vec<(String, Cell<'a>)>) -> Update;
        let kinds: [(_, Add<'a>); 3] =
            [(self.delete, Update::delete), (self.insert, Update::insert), (self.upsert, Update::upsert)];
        for (tables, add) in kinds {
            for (table, rows) in tables.into_iter().flatten() {
                for row in rows {
                    update = add(update, &table, cells(row)?);
                }
            }
        }
        Ok(update)
    }
}

/// Reads the cells of a row. A number keeps its digits, which a machine number might not.
fn cells<'a>(row: RawRow<'a>) -> Result<Vec<(String, Cell<'a>)>, String> {
    let read = |(column, raw): (String, &'a RawValue)| {
        let cell = match raw.get() {
            "null" => Cell::Missing,
            truth @ ("true" | "false") => Cell::from(truth),
            digits if digits.starts_with(|c: char| c == '-' || c.is_ascii_digit()) => Cell::Number(digits.into()),
            other => Cell::Text(serde_json::from_str(other).map_err(|_| {
                format!("the cell of column `{column}` must be a string, a number, true, false or null")
            })?),
        };
        Ok((column, cell))
    };
    row.into_iter().map(read).collect()
}

#[derive(Deserialize)]
struct ExpandFields {
    models: Option<u64>,
    count: Option<bool>,
    counts: Option<bool>,
    output: Option<String>,
    minimize: Option<Terms>,
    maximize: Option<Terms>,
    objectives: Option<Vec<Objective>>,
    semantics: Option<SemanticsName>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Terms {
    One(String),
    Several(Vec<String>),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Objective {
    Minimize(String),
    Maximize(String),
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum SemanticsName {
    WellFounded,
    Stable,
    Completion,
}

impl ExpandFields {
    fn into_args(self) -> Result<ExpandArgs, String> {
        let minimized = self.minimize.map(|terms| terms.into_objectives(Objective::Minimize));
        let maximized = self.maximize.map(|terms| terms.into_objectives(Objective::Maximize));
        // The fields of an object have no order, so objectives of both kinds need a list.
        let objectives = [minimized, maximized, self.objectives].into_iter().flatten().at_most_one().map_err(|_| {
            format!("these objectives have no order: give only `objectives`, {}", expected("objectives"))
        })?;
        let goal = self.output.into_iter().fold(Goal::default(), Goal::output);
        let goal = self.semantics.map(Semantics::from).into_iter().fold(goal, Goal::semantics);
        let goal = objectives.into_iter().flatten().fold(goal, |goal, objective| match objective {
            Objective::Minimize(term) => goal.minimize(term),
            Objective::Maximize(term) => goal.maximize(term),
        });
        Ok(ExpandArgs {
            models: self.models,
            count_models: self.count.unwrap_or(false),
            count_rows: self.counts.unwrap_or(false),
            goal,
        })
    }
}

impl Terms {
    fn into_objectives(self, objective: fn(String) -> Objective) -> Vec<Objective> {
        match self {
            Terms::One(term) => vec![objective(term)],
            Terms::Several(terms) => terms.into_iter().map(objective).collect(),
        }
    }
}

impl From<SemanticsName> for Semantics {
    fn from(name: SemanticsName) -> Semantics {
        match name {
            SemanticsName::WellFounded => Semantics::WellFounded,
            SemanticsName::Stable => Semantics::Stable,
            SemanticsName::Completion => Semantics::Completion,
        }
    }
}
