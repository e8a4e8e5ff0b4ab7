//! Digests of a knowledge base. They do not depend on where its files are, nor on the order of its rows.

use std::hash::{DefaultHasher, Hash, Hasher};

use certes_base::value::{Element, Table, Value};
use certes_dataflow::Identity;
use certes_lang::logic::{Interpretation, Problem, ThreeValued};

use crate::knowledge_base::KnowledgeBase;

fn digest(thing: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    thing.hash(&mut hasher);
    hasher.finish()
}

/// Returns the digests by which the processes of a cluster check that they have loaded the same knowledge base.
pub fn identity(base: &KnowledgeBase) -> Identity {
    let problem = base.input.to_problem();
    let Problem { vocabulary, theory, .. } = &problem;
    let rules = theory.definitions.iter().map(|definition| &definition.rules).chain([&theory.completeness]);
    let spans = rules.map(|rules| Vec::from_iter(rules.iter().map(|rule| rule.span)));
    let statements = spans.chain([theory.sentences.iter().map(|sentence| sentence.span).collect()]);
    let words = |span| digest(Vec::from_iter(base.origin.sources.text(span).split_whitespace()));
    let statements = statements.map(|spans| Vec::from_iter(spans.into_iter().map(words)));
    let types = vocabulary.types.iter().map(|ty| &ty.name);
    let symbols = vocabulary
        .symbols
        .iter()
        .map(|symbol| (&symbol.name, &symbol.args, symbol.output.map(|to| (to.ty, to.partial))));
    let theory = digest((Vec::from_iter(statements), Vec::from_iter(types), Vec::from_iter(symbols)));
    Identity { theory, data: data(&problem) }
}

/// Returns a digest of the structure. The digests of rows are added up, so their order does not matter.
fn data(Problem { pool, structure, .. }: &Problem) -> u64 {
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
    let domains = structure.domains.iter().map(|domain| {
        let listed = domain.elements().map(|elements| {
            (
                Vec::from_iter(elements.runs()),
                elements.others().map(|element| row(&[element])).fold(0, u64::wrapping_add),
            )
        });
        (listed, domain.grid())
    });
    let symbols = structure.symbols.iter().map(|interpretation| match interpretation {
        Interpretation::Closed(table) => rows(table, table.arity()),
        Interpretation::Open(ThreeValued { listed, runs, rest }) => {
            let runs =
                runs.iter().map(|((truth, args), values)| digest((truth, row(args), Vec::from_iter(values.runs()))));
            digest((listed.each_ref().map(|table| rows(table, table.arity())), runs.fold(0, u64::wrapping_add), rest))
        }
    });
    let missing = structure.missing.iter().map(|(list, table)| (list, rows(table, table.arity() - 1)));
    digest((Vec::from_iter(domains), Vec::from_iter(symbols), Vec::from_iter(missing)))
}
