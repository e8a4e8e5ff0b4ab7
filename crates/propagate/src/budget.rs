//! When an update is to give way to a new start.
//!
//! An update may do about as much work as a start would. Past that it is abandoned, so the two together cost little
//! more than two starts, and the new plan is made for the present sizes. See Zhao, Raghothaman, Subotić and Scholz,
//! *Towards Elastic Incrementalization for Datalog*, 2021. Work is counted in rows, so the choice is the same in every
//! run.
//!
//! Small updates never reach that limit, but they too can outgrow a plan. So a new start also follows once an input has
//! grown fourfold and the updates have paid for it. That happens a logarithmic number of times.

use hashbrown::HashMap;

use certes_base::Tuning;
use certes_dataflow::Change;
use certes_rules::{Kind, Program, RelationId};

/// Reading a row of the input takes at least as long as making this many.
const WORK_PER_INPUT_ROW: u64 = 2;
/// A plan is outgrown when an input has this many times the rows that it was made for.
const GROWTH: u64 = 4;

pub struct UpdateBudget {
    /// What a start costs whatever the data.
    fixed_work: u64,
    first_work: u64,
    /// For each input that the rules read, its present number of rows, and the most that the plan is meant for.
    sizes: HashMap<RelationId, [u64; 2]>,
    /// The number of rows in all those inputs, at the start and at present.
    rows: [u64; 2],
    is_outgrown: bool,
    /// The work of all updates so far.
    spent: u64,
}

impl UpdateBudget {
    /// Returns the budget of a program whose first round has done this much work.
    pub fn new(program: &Program, first_work: u64) -> UpdateBudget {
        let Tuning { least_update_work, work_per_rule, small_relation, .. } = *program.universe.tuning;
        let live = program.live();
        let sizes = program.relation_ids().filter(|id| live[id.index()]).filter_map(|id| match program[id].kind {
            Kind::Input { rows } => Some((id, [rows as u64, GROWTH * rows.max(small_relation) as u64])),
            _ => None,
        });
        let sizes: HashMap<_, _> = sizes.collect();
        let rows = [sizes.values().map(|[rows, _]| rows).sum(); 2];
        let fixed_work = least_update_work + work_per_rule * program.rules.len() as u64;
        UpdateBudget { fixed_work, first_work, sizes, rows, is_outgrown: false, spent: 0 }
    }

    /// Returns the most work that an update may do.
    pub fn limit(&self) -> u64 {
        let [first, present] = self.rows.map(|rows| u128::from(rows) + 1);
        // Taking back all that the first round derived is about as much work again, and should just fit.
        let derived = u128::from(self.first_work + self.first_work / 4) * present.min(first) / first;
        self.fixed_work + derived as u64 + WORK_PER_INPUT_ROW * self.rows[1]
    }

    /// Takes note of changes to the inputs, and returns whether the plan may stay.
    pub fn admit(&mut self, changes: &[Change]) -> bool {
        for Change { relation, added, removed } in changes {
            let Some([rows, most]) = self.sizes.get_mut(relation) else { continue };
            let after = |rows: u64| (rows + added.len() as u64).saturating_sub(removed.len() as u64);
            (*rows, self.rows[1]) = (after(*rows), after(self.rows[1]));
            self.is_outgrown |= *rows > *most;
        }
        !self.is_outgrown || self.spent < self.limit()
    }

    pub fn spend(&mut self, work: u64) {
        self.spent += work;
    }
}
