//! A plan as bytes: all that it takes to run it in another process, short of the pool and of that process's rows.

use std::sync::Arc;

use bincode::Options;

use certes_base::Tuning;
use certes_base::value::{Pool, Run, Table};
use certes_rules::{Column, SortId, Universe};

use crate::plan::Plan;

pub fn encode(plan: &Plan) -> Vec<u8> {
    let columns = Vec::from_iter(plan.universe.columns.iter().map(|column| (column.sort, column.part)));
    let parts = (
        (&plan.universe.sorts, columns, plan.universe.is_divided),
        &plan.nodes,
        &plan.origins,
        &plan.loops,
        &plan.outputs,
        &plan.selections,
        &plan.parts,
    );
    bincode::options().serialize(&parts).unwrap_or_default()
}

/// Makes the plan's columns from this process's `tables`.
pub fn decode(bytes: &[u8], pool: Arc<Pool>, tables: &[Arc<Table>]) -> Option<Plan> {
    let ((sorts, columns, is_divided), nodes, origins, loops, outputs, selections, parts) =
        bincode::options().deserialize(bytes).ok()?;
    let column = |(sort, part): (SortId, Option<usize>)| {
        let rows = tables.get(part?)?;
        let span: Run = rows.part()?.span?;
        Some(Column::new(String::new(), sort, span, rows, &pool))
    };
    let columns = Vec::<_>::into_iter(columns).map(column).collect::<Option<_>>()?;
    let universe = Arc::new(Universe { columns, is_divided, ..Universe::new(pool, sorts, Tuning::DEFAULT) });
    Some(Plan { universe, nodes, origins, loops, outputs, selections, parts, names: Vec::new() })
}
