//! `SELECT` statements in a session, as queries and as watches.

use certes_base::{Diagnostic, Error, Status};
use certes_data::state::edit::Edit;
use certes_sql::Answer;

use super::Session;
use crate::changes::Changes;

impl Session {
    /// Answers a `SELECT` statement on the current rows.
    ///
    /// # Errors
    ///
    /// As [`KnowledgeBase::select`](crate::KnowledgeBase::select).
    pub fn select(&self, query: &str) -> Result<Answer, Error> {
        let mut answer = self.input.for_sql().select(query, &self.options)?;
        answer.doubted = self.doubted();
        Ok(answer)
    }

    /// Does what [`Session::watch`] does, for a `SELECT` statement. Its changes are in [`Changes::selections`].
    ///
    /// # Errors
    ///
    /// As [`Session::select`]. The session is then unchanged.
    pub fn watch_select(&mut self, name: &str, query: &str) -> Result<Answer, Error> {
        let (mut watch, mut answer) = self.input.for_sql().watch(query, &self.options)?;
        answer.doubted = self.doubted();
        // A watch has only the constraints that can narrow its answer.
        if let Status::Inconsistent(_) = self.state_status {
            (answer.status, answer.rows) = (self.state_status.clone(), Vec::new());
            watch.set_reported(&[]);
        }
        if answer.status != Status::Unknown {
            self.remove_watch(name);
            self.selections.insert(name.to_owned(), watch);
        }
        Ok(answer)
    }

    /// Takes an update that has been accepted to the watched statements. One that fails gives a warning, and reports
    /// the net change once it has an answer again.
    pub(super) fn follow_selections(&mut self, edits: &[Edit], is_reshaped: bool, changes: &mut Changes) {
        let tables = self.input.for_sql();
        for (name, watch) in &mut self.selections {
            if is_reshaped {
                watch.reset();
            }
            let cause =
                match watch.follow(edits, tables, self.status == Status::Ok, &self.options, &mut self.statistics) {
                    Ok(Ok(rows)) => {
                        changes.selections.extend(rows.into_iter().map(|(added, row)| (name.clone(), added, row)));
                        continue;
                    }
                    Ok(Err(Status::Inconsistent(cause))) => cause.to_string(),
                    Ok(Err(_)) => "time ran out".to_owned(),
                    Err(error) => error.message(),
                };
            let warning =
                Diagnostic::warning(format!("watch `{name}` has no answer now, and keeps its rows")).note(cause);
            changes.warnings.push(self.input.origin.sources.render(&warning));
        }
    }
}
