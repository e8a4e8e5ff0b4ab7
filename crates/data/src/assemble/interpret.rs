//! Turns what is listed about one symbol into its [`Interpretation`].

use std::sync::Arc;

use hashbrown::HashMap;

use certes_base::value::{Grid, Pool, Run, Table, Value};
use certes_base::{Diagnostic, Span};
use certes_lang::logic::{Extents, Interpretation, Runs, Symbol, TRUTHS, ThreeValued, Truth, Tuple, TypeId};

use super::merge::{self, RowsByPrefix};
use crate::integrity::{functions, truths};
use crate::row_list::RowList;

/// Up to this size a type's runs are written out as rows, as the output does.
const SMALL_TYPE: u128 = 1000;

/// The rows with a missing value, indexed by [`Truth`].
pub type Missing = [Table; 3];

/// Returns the symbol's interpretation and its rows with a missing value. `lists` is not empty, and holds the
/// structures in order and then the tables.
pub fn interpret(
    extents: Extents,
    symbol: &Symbol,
    lists: &[&RowList],
) -> Result<(Interpretation, Missing), Diagnostic> {
    // A table adds to the first structure that gives the same side.
    let source =
        |list: &RowList| list.structure.or_else(|| lists.iter().find(|other| other.side == list.side)?.structure);
    let mut sources: Vec<(Option<usize>, bool)> =
        lists.iter().map(|list| (source(list), list.side.is_some())).collect();
    sources.sort_unstable();
    sources.dedup();
    let mut merged = None::<(Interpretation, Span)>;
    let mut missing = TRUTHS.map(|_| Table::new(symbol.width() + 1));
    let mut is_any_full = false;
    for (structure, partly) in sources {
        let group: Vec<&RowList> =
            lists.iter().copied().filter(|list| source(list) == structure && list.side.is_some() == partly).collect();
        let interpretation = if partly { open } else { closed }(extents, symbol, &group, &mut missing)?;
        is_any_full |= !matches!(interpretation, Interpretation::Open(ThreeValued { rest: Truth::Unknown, .. }));
        if let Some((_, span)) = merged.as_ref().filter(|_| is_any_full && missing.iter().any(|rows| !rows.is_empty()))
        {
            return Err(truths::missing_and_given_twice(symbol, [group[0].span, *span]));
        }
        let merge = |(earlier, span)| {
            merge::merge(extents.pool, symbol, earlier, interpretation.clone())
                .map_err(|contradiction| contradiction.between(extents.pool, symbol, [group[0].span, span]))
        };
        merged = Some((merged.map(merge).transpose()?.unwrap_or(interpretation), group[0].span));
    }
    Ok((merged.map_or_else(|| Interpretation::unknown(symbol.width()), |(merged, _)| merged), missing))
}

/// Returns the sorted rows that have no missing value, and adds the others to `missing`.
fn table<'a>(width: usize, lists: impl Iterator<Item = &'a &'a RowList>, pool: &Pool, missing: &mut Table) -> Table {
    let mut table = Table::new(width);
    lists.for_each(|list| list.split(pool, &mut table, missing));
    table.sort(pool);
    table
}

/// Drops the rows that say nothing new. A function's missing value says only that there is a value. So for each
/// argument the row with the least id is kept, and only if no row gives the value.
fn drop_redundant_missing(missing: &mut Table, rows: &Table, pool: &Pool) {
    let arity = rows.arity() - 1;
    let has_value = |args: &[Value]| {
        let (mut low, mut high) = (0, rows.len());
        while low < high {
            let middle = low.midpoint(high);
            (low, high) =
                if pool.compare_rows(rows.row(middle), args).is_lt() { (middle + 1, high) } else { (low, middle) };
        }
        low < rows.len() && rows.row(low).starts_with(args)
    };
    let mut least: HashMap<Vec<Value>, Value> = HashMap::new();
    for row in missing.rows().filter(|row| !has_value(&row[..arity])) {
        let id = least.entry(row[..arity].to_vec()).or_insert(row[arity + 1]);
        *id = std::cmp::min_by(*id, row[arity + 1], |&a, &b| pool.compare(a, b));
    }
    missing.retain(|_, row| least.get(&row[..arity]) == Some(&row[arity + 1]));
}

/// Interprets a symbol whose lists give all of its true rows (the closed-world assumption).
fn closed(
    extents: Extents,
    symbol: &Symbol,
    lists: &[&RowList],
    missing: &mut Missing,
) -> Result<Interpretation, Diagnostic> {
    let pool = extents.pool;
    let arity = symbol.args.len();
    let missing = &mut missing[Truth::True as usize];
    let rows = table(symbol.width(), lists.iter(), pool, missing);
    if symbol.output.is_none() {
        return Ok(Interpretation::Closed(Arc::new(rows)));
    }
    if let Some(violation) = functions::two_values(symbol, rows.rows()) {
        return Err(violation.at_load(pool, lists));
    }
    drop_redundant_missing(missing, &rows, pool);
    if functions::lacks_a_value(extents, symbol, rows.len() + missing.len()) {
        let valued = rows.rows().chain(missing.rows()).map(|row| &row[..arity]);
        return Err(functions::no_value_at_load(extents, symbol, valued.collect(), lists[0].span));
    }
    Ok(Interpretation::Closed(Arc::new(rows)))
}

/// Interprets a three-valued symbol, from its `<ct>`, `<cf>` and `<u>` lists.
fn open(
    extents: Extents,
    symbol: &Symbol,
    lists: &[&RowList],
    missing: &mut Missing,
) -> Result<Interpretation, Diagnostic> {
    let pool = extents.pool;
    let width = symbol.width();
    let of = |truth| lists.iter().filter(move |list| list.side == Some(truth));
    let given = TRUTHS.map(|truth| of(truth).next().is_some());
    let rest = match given {
        [true, false, true] => Truth::False,
        [false, true, true] => Truth::True,
        [false, false, true] => {
            let error = Diagnostic::error(format!(
                "`{}<u>` does not say whether the other rows are true or false",
                symbol.name
            ));
            return Err(error.at(lists[0].span, format!("add `{0}<ct>` or `{0}<cf>`", symbol.name)));
        }
        _ => Truth::Unknown,
    };
    let mut listed = TRUTHS.map(|truth| table(width, of(truth), pool, &mut missing[truth as usize]));
    let mut runs = Runs::new();
    if let Some(output) = symbol.output {
        let is_small = extents.size(output.ty).is_some_and(|size| size <= SMALL_TYPE);
        for truth in TRUTHS {
            for (args, run, _) in of(truth).flat_map(|list| &list.runs) {
                for values in within(extents, output.ty, *run) {
                    if is_small {
                        (values.from..=values.to)
                            .for_each(|n| listed[truth as usize].push(&[args, &[pool.integer(n)][..]].concat()));
                    } else {
                        runs.entry((truth, Tuple::from_slice(args))).or_default().insert_run(values);
                    }
                }
            }
        }
        listed.iter_mut().for_each(|table| table.sort(pool));
        drop_redundant_missing(&mut missing[Truth::True as usize], &listed[Truth::True as usize], pool);
    }
    let mut table = ThreeValued { listed: listed.map(Arc::new), runs, rest };
    if let Some(unknown) = of(Truth::Unknown).next() {
        let [ct, cf, u] = RowsByPrefix::of(pool, &table);
        if let Some(row) = ct.union(&cf).intersection(&u).first(pool, width) {
            return Err(truths::known_and_unknown(pool, symbol, &row, unknown.span));
        }
    }
    table.listed[rest as usize] = Arc::new(Table::new(width));
    table.runs.retain(|(truth, _), _| *truth != rest);
    Ok(Interpretation::Open(table))
}

/// Returns the parts of a run that are in a type.
fn within(extents: Extents, ty: TypeId, run: Run) -> Vec<Run> {
    let whole = match extents.domains[ty.index()].elements() {
        Some(elements) => elements.runs().collect(),
        None if let Some([from, to]) = extents.domains[ty.index()].grid().map(Grid::ends) => {
            vec![Run { from: from.ceiling() as i64, to: to.floor() as i64 }]
        }
        None if extents.contains(ty, Value::ZERO) => {
            vec![Run { from: if ty == TypeId::NAT { 0 } else { i64::MIN }, to: i64::MAX }]
        }
        None => Vec::new(),
    };
    let parts = whole.into_iter().map(|part| Run { from: part.from.max(run.from), to: part.to.min(run.to) });
    parts.filter(|part| part.from <= part.to).collect()
}
