//! Turns what is listed about one symbol into its [`Interpretation`].

use std::sync::Arc;

use hashbrown::HashSet;

use super::merge::{self, RowSet};
use super::ranges::Listed;
use crate::logic::{Extents, Interpretation, RunRow, Symbol, Truth, TypeId};
use crate::syntax::{Diagnostic, Span};
use crate::value::{Pool, Run, Table, Value};

/// Up to this size a type's runs are written out as rows, as the output does.
const SMALL_TYPE: u128 = 1000;

/// `P(a, 1)`, or `F(a) = 1` for a whole row of a function.
pub fn spell(pool: &Pool, symbol: &Symbol, row: &[Value]) -> String {
    let (args, value) = row.split_at(symbol.args.len());
    let args: Vec<String> = args.iter().map(|&arg| pool.display(arg).to_string()).collect();
    let args = if args.is_empty() { String::new() } else { format!("({})", args.join(", ")) };
    format!(
        "{}{args}{}",
        symbol.name,
        value.first().map(|&value| format!(" = {}", pool.display(value))).unwrap_or_default()
    )
}

/// The interpretation, and the arguments of a partial function that has a value for just those, though not a known one
/// for each. `lists` is not empty, and holds the structures in order and then the tables.
pub fn interpret(
    extents: Extents,
    symbol: &Symbol,
    lists: &[&Listed],
) -> Result<(Interpretation, Option<Table>), Diagnostic> {
    // A table adds to the first structure that gives the same side.
    let source =
        |list: &Listed| list.structure.or_else(|| lists.iter().find(|other| other.side == list.side)?.structure);
    let mut sources: Vec<(Option<usize>, bool)> =
        lists.iter().map(|list| (source(list), list.side.is_some())).collect();
    sources.sort_unstable();
    sources.dedup();
    let (mut merged, mut defined_on): (Option<(Interpretation, Span)>, _) = (None, None);
    for (structure, partly) in sources {
        let own: Vec<&Listed> =
            lists.iter().copied().filter(|list| source(list) == structure && list.side.is_some() == partly).collect();
        let interpretation =
            if partly { open(extents, symbol, &own)? } else { closed(extents, symbol, &own, &mut defined_on)? };
        let merge = |(earlier, span)| {
            merge::merge(extents.pool, symbol, earlier, interpretation.clone()).map_err(|message| {
                let error = Diagnostic::error(message).at(own[0].span, "").at(span, "it is also given here");
                error.note("choose one structure with `--structure`, or correct one of the two")
            })
        };
        merged = Some((merged.map(merge).transpose()?.unwrap_or(interpretation), own[0].span));
    }
    Ok((merged.map_or_else(|| Interpretation::unknown(symbol.width()), |(merged, _)| merged), defined_on))
}

fn table<'a>(width: usize, rows: impl Iterator<Item = (&'a [Value], Span)>, pool: &Pool) -> Table {
    let mut table = Table::new(width);
    rows.for_each(|(row, _)| table.push(row));
    table.sort(pool);
    table
}

fn closed(
    extents: Extents,
    symbol: &Symbol,
    lists: &[&Listed],
    defined_on: &mut Option<Table>,
) -> Result<Interpretation, Diagnostic> {
    let (pool, width, arity) = (extents.pool, symbol.width(), symbol.args.len());
    let listed = || lists.iter().flat_map(|list| list.rows.plain(width));
    let rows = table(width, listed(), pool);
    let Some(output) = symbol.output else { return Ok(Interpretation::Closed(Arc::new(rows))) };
    if let Some((first, second)) = rows.rows().zip(rows.rows().skip(1)).find(|(a, b)| a[..arity] == b[..arity]) {
        let error = Diagnostic::error(format!("`{}` has two values", spell(pool, symbol, &first[..arity])));
        let places = [second, first].into_iter().filter_map(|wanted| listed().find(|(row, _)| *row == wanted));
        return Err(
            places.fold(error, |error, (row, span)| error.at(span, format!("here it is {}", pool.display(row[arity]))))
        );
    }
    let missing = || lists.iter().flat_map(|list| list.missing.plain(arity));
    let args = || listed().map(|(row, span)| (&row[..arity], span)).chain(missing());
    let with_missing = missing().next().map(|_| table(arity, args(), pool));
    let valued = with_missing.as_ref().map_or(rows.len(), Table::len);
    if !output.partial && extents.rows(symbol.args.iter().copied()) != Some(valued as u128) {
        return Err(not_total(extents, symbol, args().map(|(args, _)| args).collect(), lists[0].span));
    } else if valued == rows.len() {
        return Ok(Interpretation::Closed(Arc::new(rows)));
    }
    *defined_on = with_missing.filter(|_| output.partial);
    let listed = [rows, Table::new(width), Table::new(width)].map(Arc::new);
    Ok(Interpretation::Open { listed, runs: Vec::new(), rest: Truth::Unknown })
}

fn not_total(extents: Extents, symbol: &Symbol, valued: HashSet<&[Value]>, span: Span) -> Diagnostic {
    // Among one more element of each type than there are rows, some arguments have no value.
    let some_elements = |ty: TypeId| match extents.domains[ty.index()].elements() {
        Some(elements) if elements.others().len() == 0 => {
            Some(elements.iter(extents.pool).take(valued.len() + 1).collect())
        }
        _ => extents
            .size(ty)
            .filter(|&size| size <= 1000 * (valued.len() as u128 + 1000))
            .and_then(|_| extents.elements(ty)),
    };
    let example =
        symbol.args.iter().map(|&ty| some_elements(ty)).collect::<Option<Vec<Vec<Value>>>>().and_then(|columns| {
            let nth = |mut n: usize| {
                let mut args = Vec::new();
                for column in columns.iter().rev() {
                    args.insert(0, column[n % column.len()]);
                    n /= column.len();
                }
                args
            };
            (0..=valued.len()).map(nth).find(|args| !valued.contains(&args[..]))
        });
    let lacking = example
        .map_or("some arguments have".to_owned(), |args| format!("`{}` has", spell(extents.pool, symbol, &args)));
    Diagnostic::error(format!("`{}` is total, but {lacking} no value", symbol.name)).at(
        span,
        format!("give every value, write `{}<ct>` to leave the others open, or declare it `partial`", symbol.name),
    )
}

fn open(extents: Extents, symbol: &Symbol, lists: &[&Listed]) -> Result<Interpretation, Diagnostic> {
    let (pool, width) = (extents.pool, symbol.width());
    let of = |truth| lists.iter().filter(move |list| list.side == Some(truth));
    let given = merge::TRUTHS.map(|truth| of(truth).next().is_some());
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
    let mut listed = merge::TRUTHS.map(|truth| table(width, of(truth).flat_map(|list| list.rows.plain(width)), pool));
    let mut runs = Vec::new();
    if let Some(output) = symbol.output {
        let is_small = extents.size(output.ty).is_some_and(|size| size <= SMALL_TYPE);
        for truth in merge::TRUTHS {
            for (args, run, _) in of(truth).flat_map(|list| &list.runs) {
                for values in within(extents, output.ty, *run) {
                    if is_small {
                        (values.from..=values.to)
                            .for_each(|n| listed[truth as usize].push(&[args, &[pool.integer(n)][..]].concat()));
                    } else {
                        runs.push((truth, RunRow { args: args.clone(), values }));
                    }
                }
            }
        }
        listed.iter_mut().for_each(|table| table.sort(pool));
    }
    let mut listed = listed.map(Arc::new);
    if let Some(unknown) = of(Truth::Unknown).next() {
        let [ct, cf, u] = RowSet::of(pool, &listed, &runs);
        if let Some(row) = ct.union(&cf).intersection(&u).first(pool, width) {
            let error =
                Diagnostic::error(format!("`{}` is listed both as known and as unknown", spell(pool, symbol, &row)));
            return Err(error.at(unknown.span, "take it out of one of the lists"));
        }
    }
    listed[rest as usize] = Arc::new(Table::new(width));
    runs.retain(|(truth, _)| *truth != rest);
    Ok(Interpretation::Open { listed, runs, rest })
}

/// The parts of a run that are in a type.
fn within(extents: Extents, ty: TypeId, run: Run) -> Vec<Run> {
    let whole = match extents.domains[ty.index()].elements() {
        Some(elements) => elements.runs().collect(),
        None if extents.contains(ty, Value::ZERO) => {
            vec![Run { from: if ty == TypeId::NAT { 0 } else { i64::MIN }, to: i64::MAX }]
        }
        None => Vec::new(),
    };
    let parts = whole.into_iter().map(|part| Run { from: part.from.max(run.from), to: part.to.min(run.to) });
    parts.filter(|part| part.from <= part.to).collect()
}
