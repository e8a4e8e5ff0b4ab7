//! The body of the reply of each inference but model expansion.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use certes_api::{Answer, Certainty, Changes, Explanation, Finding, Instance, Status, Step, Structure, Symbol, Truth};

use super::envelope::{Concatenation, Outcome};
use super::selection::Json;
use super::stream::{array, deferred, object};
use super::values::{CountJson, ElementJson, RowJson, model, rows};

pub const TRUTHS: [(Truth, &str); 3] = [(Truth::True, "true"), (Truth::False, "false"), (Truth::Unknown, "unknown")];
pub const CERTAINTIES: [(Certainty, &str); 2] = [(Certainty::Certain, "certain"), (Certainty::Possible, "possible")];

/// Returns the body for `propagate` and `state`. An inconsistent input has no structure, and lists no symbol.
pub fn propagation(status: &Status, structure: Option<Structure<'_>>, counts: bool) -> impl Serialize {
    let symbols = structure.into_iter().flat_map(|structure| structure.symbols());
    let entries = symbols.map(move |symbol| (symbol.name(), SymbolJson { symbol, counts }));
    Outcome::of(status).with_field(if counts { "counts" } else { "symbols" }, object(entries))
}

/// The rows of a symbol under each truth value that is listed, and the truth value of the `rest`. With `counts`, it is
/// the number of rows under each truth value.
struct SymbolJson<'a> {
    symbol: Symbol<'a>,
    counts: bool,
}

impl Serialize for SymbolJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let SymbolJson { symbol, counts } = self;
        if *counts {
            return serializer.collect_map(TRUTHS.map(|(truth, name)| (name, CountJson(symbol.count(truth)))));
        }
        let mut entries = serializer.serialize_map(None)?;
        for (truth, name) in TRUTHS {
            if let Some(listed) = symbol.rows(truth) {
                entries.serialize_entry(name, &rows(listed))?;
            }
        }
        if let Some((_, name)) = TRUTHS.iter().find(|(truth, _)| *truth == symbol.rest()) {
            entries.serialize_entry("rest", name)?;
        }
        entries.end()
    }
}

/// Returns the body for `query` and `watch`. Possible rows that are not known are `null`, since an empty list would
/// rule all out.
pub fn answer(answer: &Answer, counts: bool) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a, C, R> {
        columns: &'a [String],
        #[serde(skip_serializing_if = "Option::is_none")]
        counts: Option<C>,
        #[serde(flatten)]
        rows: Option<R>,
    }
    let count_of = move |(certainty, name)| (name, answer.count(certainty).map(CountJson));
    let rows_of = move |(certainty, name)| (name, deferred(move || answer.rows(certainty).map(rows)));
    Outcome::of(answer.status()).with(Fields {
        columns: answer.columns(),
        counts: counts.then(|| object(CERTAINTIES.map(count_of))),
        rows: (!counts).then(|| object(CERTAINTIES.map(rows_of))),
    })
}

/// Returns the body for `update`: the rows, the elements of types and the watched answers that have changed.
pub fn changes(status: &Status, changes: &Changes) -> impl Serialize {
    Outcome::of(status).with(ChangesJson(changes, true))
}

/// Returns the body of a line that no request has asked for: what a change to the sources has changed. It lists the
/// rows of symbols only `with_symbols`.
pub fn source_event(status: &Status, changes: &Changes, with_symbols: bool) -> impl Serialize {
    let event = object([("event", if changes.is_restart() { "restart" } else { "source" })]);
    Concatenation { first: event, second: Outcome::of(status).with(ChangesJson(changes, with_symbols)) }
}

/// Some changes, and whether those to the symbols and the types are wanted.
struct ChangesJson<'a>(&'a Changes, bool);

impl Serialize for ChangesJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<C, T, A> {
            #[serde(skip_serializing_if = "Option::is_none")]
            changes: Option<C>,
            #[serde(skip_serializing_if = "Option::is_none")]
            types: Option<T>,
            #[serde(skip_serializing_if = "Option::is_none")]
            answers: Option<A>,
        }
        // Each list is grouped by its first column: the name of a symbol, of a type, or of a watch.
        let changed_rows = Vec::from_iter(self.0.rows().take_while(|_| self.1));
        let elements = Vec::from_iter(self.0.elements().take_while(|_| self.1));
        let answers = Vec::from_iter(self.0.answers());
        let selections = Vec::from_iter(self.0.selections());

        let symbols = changed_rows.chunk_by(|a, b| a.0 == b.0).map(|group| {
            let rows_with =
                |wanted| rows(group.iter().filter(move |(_, truth, _)| *truth == wanted).map(|&(.., row)| row));
            (group[0].0, object(TRUTHS.map(|(truth, name)| (name, rows_with(truth)))))
        });
        let types = elements.chunk_by(|a, b| a.0 == b.0).map(|group| {
            let edits = group.iter().map(|(_, is_added, element)| (*is_added, ElementJson(element.clone())));
            (group[0].0, added_and_removed(edits))
        });
        let watches = answers.chunk_by(|a, b| a.0 == b.0).map(|group| {
            let edits_of = |wanted| {
                let edits = group.iter().filter(move |(_, certainty, ..)| *certainty == wanted);
                added_and_removed(edits.map(|&(.., is_added, row)| (is_added, RowJson(row))))
            };
            (group[0].0, object(CERTAINTIES.map(|(certainty, name)| (name, edits_of(certainty)))))
        });
        let statements = selections.chunk_by(|a, b| a.0 == b.0).map(|group| {
            (group[0].0, added_and_removed(group.iter().map(|&(_, is_added, row)| (is_added, Json(row)))))
        });
        let has_answers = !answers.is_empty() || !selections.is_empty();
        let fields = Fields {
            changes: self.1.then(|| object(symbols)),
            types: (!elements.is_empty()).then(|| object(types)),
            answers: has_answers.then(|| Concatenation { first: object(watches), second: object(statements) }),
        };
        fields.serialize(serializer)
    }
}

/// Splits items, each paired with whether it was added, into the lists `added` and `removed`.
fn added_and_removed<T: Serialize>(edits: impl Iterator<Item = (bool, T)> + Clone) -> impl Serialize {
    let items = |wanted| array(edits.clone().filter(move |(is_added, _)| *is_added == wanted).map(|(_, item)| item));
    object([("added", items(true)), ("removed", items(false))])
}

/// Returns the body for `explain`.
pub fn explanation(explanation: &Explanation) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a, I, S> {
        facts: &'a [String],
        sentences: I,
        steps: S,
        repairs: &'a [Vec<String>],
    }
    let outcome = match &explanation.status {
        Status::Ok if !explanation.is_found => Outcome::new("none", None),
        status => Outcome::of(status),
    };
    outcome.with(Fields {
        facts: &explanation.facts,
        sentences: array(explanation.sentences.iter().map(instance)),
        steps: array(explanation.steps.iter().map(step)),
        repairs: &explanation.repairs,
    })
}

fn instance(instance: &Instance) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a, B> {
        file: &'a str,
        line: usize,
        text: &'a str,
        reading: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        unsupported: Option<&'a str>,
        bindings: B,
    }
    Fields {
        file: &instance.file,
        line: instance.line,
        text: &instance.text,
        reading: &instance.reading,
        unsupported: instance.unsupported.as_deref(),
        bindings: object(instance.bindings().map(|(variable, value)| (variable, ElementJson(value)))),
    }
}

fn step(step: &Step) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a> {
        derives: &'a str,
        from: &'a [String],
        by: Option<&'a usize>,
        with: &'a [usize],
        cases: bool,
    }
    Fields {
        derives: &step.derives,
        from: &step.from,
        by: step.by.first(),
        with: step.by.get(1..).unwrap_or_default(),
        cases: step.is_by_cases,
    }
}

/// Returns the body for `witness` and `entails`, whose status is the word `verdict`.
pub fn finding(verdict: &'static str, finding: &Finding, counts: bool) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a, M> {
        #[serde(skip_serializing_if = "Option::is_none")]
        witness: Option<M>,
        #[serde(skip_serializing_if = "Option::is_none")]
        countermodel: Option<M>,
        #[serde(skip_serializing_if = "Option::is_none")]
        vacuous: Option<bool>,
        #[serde(skip_serializing_if = "Option::is_none")]
        horizon: Option<ElementJson<'a>>,
    }
    Outcome::new(verdict, finding.doubt()).with(Fields {
        witness: finding.witness().map(|witness| model(witness, counts)),
        countermodel: finding.countermodel().map(|countermodel| model(countermodel, counts)),
        vacuous: (finding.witness().is_some() || finding.holds() == Some(true)).then(|| finding.is_vacuous()),
        horizon: finding.horizon().map(ElementJson),
    })
}
