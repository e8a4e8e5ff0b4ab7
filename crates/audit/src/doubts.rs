//! Makes missing values of the cells in doubt, so that there are answers although constraints are broken.
//!
//! A cell is in doubt while some row of the evidence says so. The stated input is never changed: this keeps a second
//! one, and turns the edits to the first into edits to that. Types stay as they are stated, so a value in doubt is
//! still a candidate for its cell.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::value::Value;
use certes_base::{Diagnostic, Span, Stop};
use certes_data::Tables;
use certes_data::state::edit::{Edit, InputTable};
use certes_data::state::input::{Input, NetEdits};
use certes_lang::logic::{Problem, Query, Truth, Tuple};
use certes_propagate::standing::StandingQueries;
use certes_solve::options::Options;

use crate::ask::ask;
use crate::evidence::{Evidence, Finder};
use crate::relaxation::constraints_to_leave_out;
use crate::rows::Application;

pub struct Doubts {
    /// The input with the cells in doubt missing, and without the constraints that are left out.
    pub input: Input,
    /// The number of cells that have been set aside.
    pub cells: usize,
    /// The constraints that cannot hold even so.
    pub left_out: Vec<Span>,
    evidence: Vec<Evidence>,
    /// This is `None` when the next edits have to start it again.
    standing: Option<StandingQueries>,
    tally: Tally,
    /// Each row that has been set aside, with the one that stands for it.
    set_aside: HashMap<Application, [Tuple; 2]>,
    /// The ids of such rows count down from here, so that they differ from those of the tables.
    last_id: i64,
}

/// For each column of an application that is in doubt, the number of rows of evidence that say so.
#[derive(Default)]
struct Tally {
    counts: HashMap<Application, BTreeMap<usize, usize>>,
    touched: HashSet<Application>,
}

impl Tally {
    fn count(&mut self, evidence: &Evidence, row: &[Value], added: bool) {
        for site in evidence.sites.iter().filter(|site| !site.doubted.is_empty()) {
            let application = evidence.application(site, row);
            let counts = self.counts.entry(application.clone()).or_default();
            for &column in &site.doubted {
                let count = counts.entry(column).or_default();
                *count = if added { *count + 1 } else { *count - 1 };
            }
            counts.retain(|_, count| *count > 0);
            if counts.is_empty() {
                self.counts.remove(&application);
            }
            self.touched.insert(application);
        }
    }

    fn clear(&mut self) {
        self.touched.extend(self.counts.drain().map(|(application, _)| application));
    }
}

/// Returns the evidence that puts cells of tables in doubt, and the problem to ask it of.
fn find(stated: &Input, tables: &Tables) -> (Problem, Vec<Evidence>) {
    let mut finder = Finder::direct(stated.to_problem());
    let mut evidence = finder.evidence(&stated.problem.theory.sentences);
    for own in &mut evidence {
        own.sites.retain(|site| !site.doubted.is_empty() && tables.interprets(site.symbol));
    }
    evidence.retain(|own| !own.sites.is_empty());
    (finder.problem, evidence)
}

pub(crate) fn queries(evidence: &[Evidence]) -> Vec<Query> {
    evidence.iter().map(|own| own.query.clone()).collect()
}

impl Doubts {
    fn none(stated: &Input) -> Doubts {
        let (left_out, evidence, standing, tally, set_aside) = Default::default();
        Doubts { input: stated.clone(), cells: 0, left_out, evidence, standing, tally, set_aside, last_id: -1 }
    }

    /// Sets the cells aside that some evidence has found.
    pub(crate) fn of_rows(stated: &Input, found: &[(Evidence, Vec<Tuple>)]) -> Doubts {
        let mut doubts = Doubts::none(stated);
        found.iter().for_each(|(evidence, rows)| rows.iter().for_each(|row| doubts.tally.count(evidence, row, true)));
        doubts.apply(stated, &[]);
        doubts
    }

    /// Finds the doubts about an input that does not change.
    pub fn once(stated: &Input, tables: &Tables, options: &Options) -> Result<Doubts, Diagnostic> {
        let (problem, evidence) = find(stated, tables);
        let answers = ask(&problem, &queries(&evidence), options)?.unwrap_or_default();
        let rows = answers.iter().map(|[certain, _]| certain.rows().map(Tuple::from_slice).collect());
        let mut doubts = Doubts::of_rows(stated, &evidence.into_iter().zip(rows).collect_vec());
        doubts.relax(stated, options)?;
        Ok(doubts)
    }

    /// Finds the doubts, and stays ready for edits.
    pub fn start(stated: &Input, tables: &Tables, options: &Options) -> Result<Doubts, Diagnostic> {
        let mut doubts = Doubts::none(stated);
        doubts.follow(stated, &[], true, tables, options)?;
        doubts.relax(stated, options)?;
        Ok(doubts)
    }

    /// Takes the edits that have led to the stated input, and returns those to its own. If the stated one
    /// `is_reshaped`, they do not tell all. After an error it can only be given the opposite edits, as reshaping.
    pub fn follow(
        &mut self,
        stated: &Input,
        edits: &[Edit],
        is_reshaped: bool,
        tables: &Tables,
        options: &Options,
    ) -> Result<Vec<Edit>, Diagnostic> {
        let (stop, Doubts { evidence, standing, tally, .. }) = (Stop::default(), &mut *self);
        let is_told =
            |edit: &&Edit| !matches!(edit.source, InputTable::Rows(id, truth) if truth == stated.listing(id).rest);
        let told = Vec::from_iter(edits.iter().filter(is_told).cloned());
        let mut count = |evidence: &[Evidence], query: usize, is_certain: bool, row: &[Value], added| {
            if is_certain {
                tally.count(&evidence[query], row, added);
            }
        };
        *standing = standing.take().filter(|_| !is_reshaped).and_then(|standing| {
            standing.follow(&told, &stop, &mut |query, is_certain, row, added| {
                count(evidence, query, is_certain, row, added)
            })
        });
        let mut started = Ok(());
        if standing.is_none() {
            let problem;
            (problem, *evidence) = find(stated, tables);
            let new = StandingQueries::start(
                problem,
                &queries(evidence),
                options.settings(true),
                &stop,
                &mut |_, _, _, _| {},
            );
            tally.clear();
            for (evidence, [certain, _]) in evidence.iter().zip(new.iter().flat_map(|new| &new.rows)) {
                certain.iter().for_each(|row| tally.count(evidence, row, true));
            }
            started = new.map(|new| *standing = Some(new));
        }
        let mut own = self.apply(stated, edits);
        if is_reshaped {
            let theory = self.input.problem.theory.clone();
            self.input = stated.clone();
            self.input.problem.theory = theory;
            for ((symbol, _), [row, blanked]) in &self.set_aside {
                self.input.set(InputTable::Rows(*symbol, Truth::True), row, false);
                self.input.set(InputTable::Missing(*symbol, Truth::True), blanked, true);
            }
        }
        own.retain(|edit| is_told(&edit));
        started.map(|()| own)
    }

    /// Puts the touched rows back, makes the edits, and sets those aside that are in doubt now.
    fn apply(&mut self, stated: &Input, edits: &[Edit]) -> Vec<Edit> {
        let Problem { vocabulary, pool, .. } = &stated.problem;
        let mut touched = std::mem::take(&mut self.tally.touched);
        touched.extend(edits.iter().filter_map(|edit| match edit.source {
            InputTable::Rows(symbol, _) => {
                Some((symbol, Tuple::from_slice(&edit.row[..vocabulary[symbol].args.len()])))
            }
            _ => None,
        }));
        let touched = Vec::from_iter(touched.into_iter().sorted_unstable());
        let (mut net, mut ids) = (NetEdits::default(), HashMap::new());
        let mut set = |source: InputTable, row: &[Value], present: bool| {
            if self.input.set(source, row, present) {
                net.record(source, row, present);
            }
        };
        for application @ (symbol, _) in &touched {
            let Some([row, blanked]) = self.set_aside.remove(application) else { continue };
            set(InputTable::Missing(*symbol, Truth::True), &blanked, false);
            set(InputTable::Rows(*symbol, Truth::True), &row, true);
            self.cells -= blanked.iter().filter(|&&cell| cell == Value::MISSING).count();
            ids.insert(application, blanked[row.len()]);
        }
        edits.iter().for_each(|edit| set(edit.source, &edit.row, edit.added));
        for application @ (symbol, key) in &touched {
            let Some(columns) = self.tally.counts.get(application) else { continue };
            let Some(row) = stated.listing(*symbol).rows(Truth::True).find(pool, key) else { continue };
            let id = ids.get(application).copied().unwrap_or_else(|| {
                self.last_id -= 1;
                pool.integer(self.last_id)
            });
            let mut blanked = Tuple::from_iter(row.iter().copied().chain([id]));
            columns.keys().for_each(|&column| blanked[column] = Value::MISSING);
            set(InputTable::Rows(*symbol, Truth::True), row, false);
            set(InputTable::Missing(*symbol, Truth::True), &blanked, true);
            self.cells += columns.len();
            self.set_aside.insert(application.clone(), [row.into(), blanked]);
        }
        net.to_edits()
    }

    /// Decides anew which constraints are left out, and returns whether those are others than before.
    pub fn relax(&mut self, stated: &Input, options: &Options) -> Result<bool, Diagnostic> {
        let problem = Problem { theory: stated.problem.theory.clone(), ..self.input.to_problem() };
        let left_out = constraints_to_leave_out(&problem, options)?;
        self.input.problem.theory = Arc::clone(&crate::relaxation::without(&problem, &left_out).theory);
        Ok(std::mem::replace(&mut self.left_out, left_out) != self.left_out)
    }

    /// Returns a warning for each constraint that is left out.
    pub fn warnings(&self, sources: &certes_base::Sources) -> Vec<String> {
        let warning = |&span: &Span| {
            let warning = Diagnostic::warning(format!("`{}` is left out", sources.quote(span)));
            sources.render(&warning.note("it cannot hold together with the others, even without the cells in doubt"))
        };
        self.left_out.iter().map(warning).collect()
    }
}
