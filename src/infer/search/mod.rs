#![allow(unused)]
use super::{Statistics, input::Input, listing::Listing, round::Conflict, row_set::Tuple};
use crate::{logic::*, search::*, syntax::Diagnostic, value::*};
/// x
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Grounding {
    Auto,
    Lazy,
    Eager,
}
#[derive(Clone)]
pub struct Task<'a> {
    pub semantics: Semantics,
    pub grounding: Grounding,
    pub workers: usize,
    pub stop: Stop,
    pub shown: &'a [SymbolId],
    pub costs: &'a [Term],
    pub queries: &'a [Query],
    pub any_will_do: bool,
}
pub struct Search;
impl Search {
    pub fn new(input: &Input, task: &Task) -> Result<Search, Diagnostic> {
        todo!()
    }
    pub fn conflict(&self) -> Option<&Conflict> {
        todo!()
    }
    pub fn set_stop(&mut self, stop: Stop) {
        todo!()
    }
    pub fn solve(&mut self, assumptions: &[Lit]) -> Result<Verdict, Diagnostic> {
        todo!()
    }
    pub fn truncation(&self) -> Option<&str> {
        todo!()
    }
    pub fn solver(&mut self) -> &mut Solver {
        todo!()
    }
    pub fn known(&self, symbol: SymbolId) -> &Listing {
        todo!()
    }
    pub fn literal(&mut self, symbol: SymbolId, row: &[Value]) -> Result<Lit, Diagnostic> {
        todo!()
    }
    pub fn open_rows(&mut self, symbol: SymbolId) -> Result<Option<Vec<(Tuple, Lit)>>, Diagnostic> {
        todo!()
    }
    pub fn value_at_most(&mut self, function: SymbolId, args: &[Value], bound: i64) -> Result<Lit, Diagnostic> {
        todo!()
    }
    pub fn value(&self, function: SymbolId, args: &[Value]) -> Option<Value> {
        todo!()
    }
    pub fn model(&mut self, symbol: SymbolId) -> Result<Listing, Diagnostic> {
        todo!()
    }
    pub fn begin_enumeration(&mut self, symbols: &[SymbolId]) -> Result<(), Diagnostic> {
        todo!()
    }
    pub fn exclude_model(&mut self) {
        todo!()
    }
    pub fn end_enumeration(&mut self) {
        todo!()
    }
    pub fn cost(&self, term: usize) -> Option<Value> {
        todo!()
    }
    pub fn bound(
        &mut self,
        term: usize,
        comparison: Comparison,
        flipped: bool,
        value: Value,
    ) -> Result<Lit, Diagnostic> {
        todo!()
    }
    pub fn cost_range(&self, term: usize) -> Option<[Value; 2]> {
        todo!()
    }
    pub fn answer_literal(&mut self, query: usize, row: &[Value]) -> Result<Lit, Diagnostic> {
        todo!()
    }
    pub fn statistics(&self) -> Statistics {
        todo!()
    }
    pub fn ground(input: &Input, task: &Task, plain: bool) -> Result<crate::ground::export::Ground, Diagnostic> {
        todo!()
    }
}
