//! The JSON of replies. Each reply is one object on one line.
//!
//! Rows are serialised straight from the engine's iterators, so an answer of millions of rows is never held twice.
//! Numbers keep their exact digits, also where no machine number has them.

mod audit;
mod envelope;
mod models;
mod replies;
mod selection;
mod stream;
mod unfinished;
mod values;

pub use self::audit::{filled, violations, why};
pub(crate) use self::envelope::Concatenation;
pub use self::envelope::{Outcome, Reply, write_error};
pub use self::models::{ListedModels, endless_symbol, write_models};
pub use self::replies::{CERTAINTIES, TRUTHS, answer, changes, explanation, finding, propagation, source_event};
pub use self::selection::selection;
#[cfg(feature = "http")]
pub(crate) use self::stream::array;
pub(crate) use self::stream::object;
pub use self::unfinished::Unfinished;
#[cfg(feature = "http")]
pub(crate) use self::values::ElementJson;
