//! Answers of which each process of a cluster gets a part.

use certes_base::value::Table;
use certes_base::value::peers::Peers;
use certes_base::{Error, Statistics, Status};
use certes_compile::Questions;
use certes_lang::logic::{Formula, Query, SymbolId, row_variables, terms};
use certes_propagate::parts;
use certes_propagate::propagator::Propagator;
use certes_propagate::round::Outcome;
use certes_solve::options::Options;

use crate::answer::Answer;
use crate::knowledge_base::KnowledgeBase;

/// One process's rows of some queries.
#[doc(hidden)]
pub struct Parts {
    /// In another process than the first, this is [`Status::Unknown`] if there is no answer for any reason.
    pub status: Status,
    /// The name of each symbol that was asked for, with its rows. There are none without an answer.
    pub answers: Vec<(String, Answer)>,
    pub statistics: Statistics,
}

impl KnowledgeBase {
    /// Answers a query, or else asks for the rows of each symbol that the input does not give in full. Every process
    /// calls this.
    #[doc(hidden)]
    pub fn parts(&self, query: Option<&str>, options: &Options, peers: Option<&Peers>) -> Result<Parts, Error> {
        let problem = self.input.to_problem();
        let (query, sources) = query.map(|text| self.origin.names.query(text, &problem)).transpose()?.unzip();
        let queries = |symbols: &[u32]| -> Vec<(String, Query)> {
            let of_symbol = |id: SymbolId| {
                let (declared, mut variables) = (&problem.vocabulary[id], row_variables(&problem.vocabulary, id, 0));
                let names = (1..=declared.args.len()).map(|n| format!("argument{n}")).chain(["value".to_owned()]);
                variables.iter_mut().zip(names).for_each(|(variable, name)| variable.name = name.into());
                let formula = Formula::row(&problem.vocabulary, id, terms(&variables));
                Some((declared.label.clone(), Query::new(variables, formula, declared.span?)))
            };
            let own = query.iter().map(|query| (String::new(), query.clone()));
            own.chain(symbols.iter().filter_map(|&id| of_symbol(SymbolId(id)))).collect()
        };
        let answer = |((name, query), rows): ((String, Query), [Table; 2])| {
            let outcome = &Outcome::Consistent;
            (name, Answer::new(&problem, &query, rows, outcome, Status::Ok, Statistics::default(), Vec::new()))
        };
        if let Some(peers) = peers.filter(|peers| peers.process > 0) {
            let own = parts::receive::<Vec<u32>>(peers, &problem.pool)?;
            let status = if own.is_some() { Status::Ok } else { Status::Unknown };
            let answers = own.into_iter().flat_map(|(symbols, rows)| queries(&symbols).into_iter().zip(rows));
            return Ok(Parts { status, answers: answers.map(answer).collect(), statistics: Statistics::default() });
        }
        let is_open = |id: &&SymbolId| query.is_none() && !self.input.is_given(**id);
        let symbols = Vec::from_iter(problem.vocabulary.in_use.iter().filter(is_open).map(|id| id.0));
        let named = queries(&symbols);
        let asked = Vec::from_iter(named.iter().map(|(_, query)| query.clone()));
        let mut settings = options.settings(false);
        let is_divided = |at: &usize| peers.is_some() && !asked[*at].variables.is_empty();
        settings.divided_queries = (0..asked.len()).filter(is_divided).collect();
        let (propagator, round) = Propagator::start(&problem, Questions { symbols: false, queries: &asked }, settings)
            .map_err(|diagnostic| Error::new(sources.as_ref().unwrap_or(&self.origin.sources), vec![diagnostic]))?;
        let status = round.outcome.status(&self.input, &self.origin);
        let is_answered = status == Status::Ok;
        peers
            .into_iter()
            .try_for_each(|peers| parts::announce(peers, is_answered.then_some((&propagator, &symbols))))?;
        let mut rows = Vec::from_iter(asked.iter().map(|query| [(); 2].map(|()| Table::new(query.variables.len()))));
        round.answers.into_iter().for_each(|change| rows[change.query][usize::from(!change.certain)] = change.added);
        let answers = named.into_iter().zip(rows).filter(|_| is_answered).map(answer).collect();
        Ok(Parts { status, answers, statistics: Statistics::new(round.phases, round.sizes) })
    }
}
