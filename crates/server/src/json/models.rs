//! The reply of model expansion, which is written in two parts.
//!
//! Each model is written when it is found, and the caller may flush it before the search goes on. So the object is
//! left open after the list of models, and the status follows once it is known.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::value::RawValue;

use certes_api::{Error, Model, Models, Truth};
use certes_base::Diagnostic;

use super::envelope::Outcome;
use super::stream;
use super::values::{self, CostJson};
use crate::expand::{ExpandArgs, ModelTally};

/// Closes the list of models, and leaves the reply open for more fields.
pub const END_OF_LIST: &[u8] = b"], ";

/// What the first part of the reply has listed.
pub struct ListedModels {
    tally: ModelTally,
    /// The error that ended the list. It becomes the status of the reply.
    pub error: Option<Error>,
}

/// Opens the reply, and writes the models. `after_model` is called after each, with the number written so far.
///
/// The caller ends the reply by passing [`ListedModels::summary`] to [`Reply::write_as_ending`](super::Reply).
pub fn write_models<W: Write>(
    out: &mut W,
    id: Option<&RawValue>,
    models: &mut Models,
    args: &ExpandArgs,
    mut after_model: impl FnMut(&mut W, u64) -> io::Result<()>,
) -> io::Result<ListedModels> {
    let mut tally = ModelTally::default();
    let mut error = None;
    let found = models.map(|model| model.and_then(|model| listable(model, args.count_rows)));
    let found = found.map_while(|model| model.map_err(|cause| error = Some(cause)).ok());

    out.write_all(b"{")?;
    if let Some(id) = id {
        write!(out, r#""id": {id}, "#)?;
    }
    if args.count_models {
        found.for_each(|model| tally.add(model));
    } else {
        out.write_all(br#""models": ["#)?;
        for model in found {
            if tally.count() > 0 {
                out.write_all(b", ")?;
            }
            stream::write(out, &values::model(&model, args.count_rows))?;
            tally.add(model);
            after_model(out, tally.count())?;
        }
        out.write_all(END_OF_LIST)?;
    }
    Ok(ListedModels { tally, error })
}

impl ListedModels {
    /// Returns the fields that follow the models.
    pub fn summary(&self, models: &Models) -> impl Serialize {
        #[derive(Serialize)]
        struct Fields<'a> {
            count: u64,
            exhausted: bool,
            #[serde(skip_serializing_if = "Option::is_none")]
            cost: Option<CostJson<'a>>,
        }
        let outcome = match &self.error {
            Some(error) => Outcome::error(&error.message()),
            None => Outcome::named(self.tally.verdict(models.status()), models.status()),
        };
        outcome.with(self.error.is_none().then(|| Fields {
            count: self.tally.count(),
            exhausted: models.is_exhausted(),
            cost: self.tally.best().map(CostJson),
        }))
    }
}

/// Returns the name of a symbol that has too many true rows to list, if the model has one.
pub fn endless_symbol(model: &Model) -> Option<&str> {
    model.structure().symbols().find(|symbol| symbol.rest() == Truth::True).map(|symbol| symbol.name())
}

fn listable(model: Model, counts: bool) -> Result<Model, Error> {
    match (!counts).then(|| endless_symbol(&model)).flatten() {
        None => Ok(model),
        Some(name) => Err(Diagnostic::error(format!("the true rows of `{name}` are too many to list"))
            .note("ask for `--counts`, leave it out with `--output`, or leave out `--json` to see its false rows")
            .into()),
    }
}
