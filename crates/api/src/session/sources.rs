//! Brings a session in line with sources that have changed.

use certes_base::{Diagnostic, Error, Status};
use certes_propagate::difference::StateChanges;

use super::{Session, SessionInput};
use crate::changes::Changes;
use crate::follow::{News, SourceChange};
use crate::knowledge_base::KnowledgeBase;

impl Session {
    /// Takes the next change of a [`Feed`](crate::Feed), as one update. The sources replace whatever other updates have
    /// done to their tables, when they are next read as a whole.
    ///
    /// If their schema has changed, the session [starts again](Changes::is_restart) with its facts and its watches.
    ///
    /// # Errors
    ///
    /// As [`Session::apply`]. The session then ignores transactions until the feed has read the sources again.
    pub fn catch_up(&mut self, change: &SourceChange) -> Result<Changes, Error> {
        let mut unchanged = Changes::new(&self.input.current().problem, StateChanges::default());
        let result = match &*change.news {
            News::Warning(warning) => {
                unchanged.warnings.push(warning.clone());
                return Ok(unchanged);
            }
            News::Transaction(_) if self.is_behind => return Ok(unchanged),
            News::Transaction(update) => self.apply(update),
            News::Reading(base, heeds_rowids) => match self.input.change_to(base, *heeds_rowids) {
                Some(edits) => self.take_edits(edits),
                None => self.restart(base),
            },
        };
        self.is_behind = result.is_err() || self.status == Status::Unknown;
        if self.is_behind {
            change.note_missed();
        }
        result
    }

    /// Returns whether there is a watch of this name. A restart ends those that no longer fit.
    #[doc(hidden)]
    pub fn is_watching(&self, name: &str) -> bool {
        self.selections.contains_key(name) || self.watches.iter().any(|watch| watch.name == name)
    }

    fn restart(&mut self, base: &KnowledgeBase) -> Result<Changes, Error> {
        let (mut input, mut warnings) = (SessionInput::new(base), base.warnings.clone());
        let mut warn = |what: String, cause: Option<Error>| {
            let warning =
                cause.into_iter().fold(Diagnostic::warning(what), |warning, cause| warning.note(cause.message()));
            warnings.push(base.origin.sources.render(&warning));
        };
        let restored =
            self.input.net_change().map(|change| change.facts.iter().try_for_each(|own| input.restore_facts(&[], own)));
        if !matches!(restored, Some(Ok(()))) {
            warn(
                "the facts that were asserted do not fit the new tables, and are gone".to_owned(),
                restored.and_then(Result::err),
            );
        }
        let task = self.options.task();
        let mut session = Session::new(input, &self.options, &task)?;
        let pools = [&*self, &session].map(|session| session.input.current().problem.pool.clone());
        for watch in self.watches.iter() {
            match session.add_watch(&watch.name, &watch.text, &task) {
                Ok(_) => session.watches.report_from(watch, |value| pools[1].import(&pools[0], value)),
                Err(error) => warn(format!("watch `{}` has ended", watch.name), Some(error)),
            }
        }
        for (name, watch) in &self.selections {
            match session.watch_select(name, &watch.text) {
                Ok(_) => {
                    session.selections.get_mut(name).into_iter().for_each(|new| new.set_reported(&watch.reported()))
                }
                Err(error) => warn(format!("watch `{name}` has ended"), Some(error)),
            }
        }
        *self = session;
        let problem = &self.input.current().problem;
        let mut changes = Changes::new(problem, StateChanges::default());
        (changes.is_restart, changes.warnings) = (true, warnings);
        if self.status == Status::Ok {
            self.watches.report(problem, &mut changes);
        }
        self.follow_selections(&[], false, &mut changes);
        Ok(changes.sorted())
    }
}
