//! Digests of a knowledge base. They do not depend on where its files are, nor on the order of its rows.

use std::hash::{DefaultHasher, Hash, Hasher};

use certes_base::value::peers::Peers;
use certes_base::value::{Element, Table, Value};
use certes_base::{Diagnostic, Sources};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Interpretation, Problem, SymbolId, ThreeValued, TypeId};

fn digest(thing: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    thing.hash(&mut hasher);
    hasher.finish()
}

/// Checks that all processes have loaded the same knowledge base, apart from what is `divided` among them.
pub fn agree(peers: &Peers, problem: &Problem, sources: &Sources, divided: &[Target]) -> Result<(), Diagnostic> {
    let own = [digest((theory(problem, sources), divided)), data(problem, divided)];
    let all: Vec<[u64; 2]> = peers.exchange(|_| own)?;
    let Some(other) = all.iter().position(|digests| *digests != all[0]) else { return Ok(()) };
    let part = if all[other][0] == all[0][0] { "other data" } else { "another theory" };
    Err(peers.disagree(format_args!("{} has {part} than process 0", peers.names[other])))
}

fn theory(Problem { vocabulary, theory, .. }: &Problem, sources: &Sources) -> u64 {
    let rules = theory.definitions.iter().map(|definition| &definition.rules).chain([&theory.completeness]);
    let spans = rules.map(|rules| Vec::from_iter(rules.iter().map(|rule| rule.span)));
    let statements = spans.chain([theory.sentences.iter().map(|sentence| sentence.span).collect()]);
    let words = |span| digest(Vec::from_iter(sources.text(span).split_whitespace()));
    let statements = statements.map(|spans| Vec::from_iter(spans.into_iter().map(words)));
    let types = vocabulary.types.iter().map(|ty| &ty.name);
    let symbols = vocabulary
        .symbols
        .iter()
        .map(|symbol| (&symbol.name, &symbol.args, symbol.output.map(|to| (to.ty, to.partial))));
    digest((Vec::from_iter(statements), Vec::from_iter(types), Vec::from_iter(symbols)))
}

/// Returns a digest of the structure. The digests of rows are added up, so their order does not matter.
fn data(Problem { pool, structure, vocabulary, .. }: &Problem, divided: &[Target]) -> u64 {
    let is_whole = |symbol: SymbolId| !divided.contains(&Target::Symbol(symbol));
    let types = Vec::from_iter(divided.iter().flat_map(|target| target.columns(vocabulary)));
    // A compound comes after its parts in the pool.
    let mut pooled: Vec<u64> = Vec::new();
    let of = |pooled: &[u64], value: Value| match value.position() {
        Some(position) => pooled.get(position).copied().unwrap_or_default(),
        None => value.to_bits().into(),
    };
    for position in 0..pool.size() {
        pooled.push(match pool.get(Value::at(position)) {
            Element::Compound(name, args) => {
                digest(Vec::from_iter([name].iter().chain(args).map(|&part| of(&pooled, part))))
            }
            element => digest(element),
        });
    }
    let mix = |state: u64, &value: &Value| {
        let product = u128::from(state ^ of(&pooled, value)) * 0x9E37_79B9_7F4A_7C15;
        product as u64 ^ (product >> 64) as u64
    };
    let row = |cells: &[Value]| cells.iter().fold(0x2545_F491_4F6C_DD1D, mix);
    let rows = |table: &Table, width: usize| table.rows().map(|cells| row(&cells[..width])).fold(0, u64::wrapping_add);
    let domains =
        structure.domains.iter().zip(0..).filter(|(_, ty)| !types.contains(&TypeId(*ty))).map(|(domain, _)| {
            let listed = domain.elements().map(|elements| {
                (
                    Vec::from_iter(elements.runs()),
                    elements.others().map(|element| row(&[element])).fold(0, u64::wrapping_add),
                )
            });
            (listed, domain.grid())
        });
    let symbols =
        structure.symbols.iter().zip(0..).filter(|(_, id)| is_whole(SymbolId(*id))).map(|(interpretation, _)| {
            match interpretation {
                Interpretation::Closed(table) => rows(table, table.arity()),
                Interpretation::Open(ThreeValued { listed, runs, rest }) => {
                    let runs = runs
                        .iter()
                        .map(|((truth, args), values)| digest((truth, row(args), Vec::from_iter(values.runs()))));
                    digest((
                        listed.each_ref().map(|table| rows(table, table.arity())),
                        runs.fold(0, u64::wrapping_add),
                        rest,
                    ))
                }
            }
        });
    let missing = structure
        .missing
        .iter()
        .filter(|(list, _)| is_whole(list.0))
        .map(|(list, table)| (list, rows(table, table.arity() - 1)));
    digest((Vec::from_iter(domains), Vec::from_iter(symbols), Vec::from_iter(missing)))
}
