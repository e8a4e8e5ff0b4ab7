//! Runs a kernel on packed rows, and counts them against the budget.

use std::sync::Arc;

use hashbrown::HashMap;

use certes_base::value::{Comparison, Decimal, Operator, Value};
use certes_base::{Span, activity};
use certes_rules::{Builtin, ColumnId, Expr, Literal, Test, Universe};

use crate::job::Job;
use crate::kernel::{Combiner, Instruction, Kernel, execute};
use crate::plan::NodeId;
use crate::row::{Row, Update};
use crate::signals::Signals;

/// Rows are reported to the budget at least this often.
const REPORT_INTERVAL: u64 = 1 << 12;
/// This many failed tests take about as long as a row does on its way to the next operator.
const TESTS_PER_ROW: u64 = 8;
/// A row that is no wider than this is unpacked and packed whole, which needs no loop.
const WORD: usize = 4;

pub struct Runner {
    /// The kernel's registers, then room for the rest of a word, and then constants.
    registers: Vec<Value>,
    /// Where each incoming row goes, and where the last ends.
    starts: [usize; 4],
    /// The first instructions, as far as they only read columns, each with the register of its row.
    cells: Vec<(ColumnId, usize)>,
    /// The next instructions, as far as they only compare registers, each with whether it must hold.
    tests: Vec<(Comparison, [usize; 2], bool)>,
    /// The other instructions.
    rest: Vec<Instruction>,
    /// The register of each column of the key, and of the value. They are padded to a word.
    columns: [Vec<usize>; 2],
    widths: [usize; 2],
    sign: i64,
    combiner: Option<Combiner>,
    /// For a sum whose members are computed: how, and the weight of each row since they were last combined. The rows
    /// themselves have a missing value then.
    weight: Option<(Expr, Vec<Decimal>)>,
    universe: Arc<Universe>,
    signals: Arc<Signals>,
    /// The number of rows that it has yet to report.
    made: u64,
    /// The other work that it has yet to report, as a number of failed tests.
    tested: u64,
    origin: Option<Span>,
}

impl Runner {
    pub fn new(job: &Job, node: NodeId, kernel: &Kernel) -> Runner {
        let mut registers = vec![Value::ZERO; kernel.registers() + WORD];
        let mut register = |operand: &Expr| match operand {
            Expr::Var(var) => var.id as usize,
            Expr::Const(value) => {
                registers.push(*value);
                registers.len() - 1
            }
            Expr::Call(..) => unreachable!("it is a variable or a constant"),
        };
        let cells = Vec::from_iter(kernel.instructions.iter().map_while(|instruction| match instruction {
            Instruction::Bind(Expr::Call(Builtin::Column(column), args)) => {
                Some((*column, args[0].as_var()?.id as usize))
            }
            _ => None,
        }));
        let weight = kernel.value.first().filter(|_| kernel.combiner == Some(Combiner::Sum));
        let value = if weight.is_some() { vec![Value::MISSING.into()] } else { kernel.value.clone() };
        let tests =
            Vec::from_iter(kernel.instructions[cells.len()..].iter().map_while(|instruction| match instruction {
                Instruction::Filter(Literal { test: Test::Compare(comparison, sides), holds })
                    if sides.iter().all(Expr::is_plain) =>
                {
                    Some((*comparison, sides.each_ref().map(&mut register), *holds))
                }
                _ => None,
            }));
        let padding = register(&Value::default().into());
        let columns = [&kernel.key, &value].map(|columns| {
            let mut columns = Vec::from_iter(columns.iter().map(&mut register));
            columns.resize(columns.len().max(WORD), padding);
            columns
        });
        Runner {
            registers,
            starts: std::array::from_fn(|count| kernel.incoming[..count].iter().sum()),
            rest: kernel.instructions[cells.len() + tests.len()..].to_vec(),
            cells,
            combiner: kernel.combiner,
            weight: weight.map(|weight| (weight.clone(), Vec::new())),
            tests,
            columns,
            widths: [kernel.key.len(), kernel.value.len()],
            sign: if kernel.negated { -1 } else { 1 },
            universe: job.plan.universe.clone(),
            signals: job.signals.clone(),
            made: 0,
            tested: 0,
            origin: job.plan.origins[node.0],
        }
    }

    /// Runs the kernel on one incoming row. `rows` is a key with one value, or with the two of a join.
    #[inline(always)]
    pub fn run<R: Row, const N: usize>(&mut self, rows: [&R; N], copies: i64, out: &mut Vec<Update<R>>) {
        let Runner { registers, starts, .. } = self;
        for (position, row) in rows.into_iter().enumerate() {
            let end = if R::WIDTH <= WORD { starts[position] + R::WIDTH } else { starts[position + 1] };
            row.unpack(&mut registers[starts[position]..end]);
        }
        self.run_on_registers(copies, out);
    }

    #[inline(always)]
    fn run_on_registers<R: Row>(&mut self, copies: i64, out: &mut Vec<Update<R>>) {
        for (&(column, row), register) in self.cells.iter().zip(self.starts[3]..) {
            let Some(cell) = self.universe[column].get(self.registers[row]) else { return };
            self.registers[register] = cell;
        }
        let passes = |&(comparison, [left, right], holds): &(Comparison, [usize; 2], bool)| {
            comparison.holds(&self.universe.pool, self.registers[left], self.registers[right]) == holds
        };
        match self.tests.iter().all(passes) {
            true if self.rest.is_empty() && self.weight.is_none() => {
                self.made += 1;
                out.push((pack(&self.columns, self.widths, &self.registers), copies * self.sign));
            }
            true => self.run_the_rest(copies * self.sign, out),
            false => self.tested += 1,
        }
    }

    /// Runs the instructions after the tests. A walk may be very long, so it ends as soon as the round is halted.
    fn run_the_rest<R: Row>(&mut self, copies: i64, out: &mut Vec<Update<R>>) {
        let Runner { registers, starts, cells, rest, columns, widths, weight, universe, signals, made, origin, .. } =
            self;
        let mut emit = |registers: &[Value]| {
            let (key, mut value) = pack(columns, *widths, registers);
            if let Some((weight, weights)) = weight {
                match weight.decimal(universe, registers).ok_or_else(|| weight.evaluate(universe, registers)) {
                    Ok(decimal) => weights.push(decimal),
                    Err(Ok(Some(other))) => value = R::pack([other].into_iter()),
                    Err(Ok(None)) => return true,
                    Err(Err(overflow)) => {
                        signals.fail(overflow.into(), *origin);
                        return false;
                    }
                }
            }
            out.push(((key, value), copies));
            *made += 1;
            *made < REPORT_INTERVAL || spend(signals, made, 0, *origin)
        };
        if rest.is_empty() {
            emit(registers);
            return;
        }
        if let Err(Some(cause)) = execute(rest, starts[3] + cells.len(), universe, registers, &mut emit) {
            signals.fail(cause, self.origin);
        }
        self.tested += TESTS_PER_ROW / 2;
    }

    /// Runs the kernel on the next rows of a table, and returns nothing if there are none.
    pub fn scan<R: Row>(&mut self, rows: &mut impl Iterator<Item = Value>) -> Option<Vec<Update<R>>> {
        let mut rows = rows.take(self.chunk()).peekable();
        rows.peek().filter(|_| self.should_continue())?;
        let mut out = Vec::with_capacity(self.chunk());
        for row in rows {
            self.registers[0] = row;
            self.run_on_registers(1, &mut out);
        }
        Some(self.finish(out))
    }

    /// Counts the work of selecting from so many rows. A word of bits costs about what a test on one row does.
    pub fn count_scan(&mut self, rows: usize) {
        self.tested += rows as u64 / u64::from(u64::BITS);
        self.report();
    }

    /// Ends a chunk: reports it, and applies the combiner.
    pub fn finish<R: Row>(&mut self, rows: Vec<Update<R>>) -> Vec<Update<R>> {
        self.report();
        if self.combiner.is_none() {
            return rows;
        }
        let mut weights = self.weight.iter_mut().flat_map(|(_, weights)| weights.drain(..));
        let unweighed = R::pack([Value::MISSING].into_iter());
        let (mut positions, mut groups) = (HashMap::new(), Vec::<(Update<R>, Option<Decimal>)>::new());
        let mut last = 0;
        for (row, copies) in rows {
            let weight = if row.1 == unweighed { weights.next() } else { None };
            if groups.get(last).is_none_or(|group| group.0.0 != row) {
                last = *positions.entry(row.clone()).or_insert(groups.len());
            }
            let product = weight.map(|weight| weight.apply(Operator::Multiply, copies.into()));
            let so_far = groups.get(last).and_then(|group| group.1).unwrap_or_default();
            match (product.map(|product| so_far.apply(Operator::Add, product?)), weight) {
                // A sum that leaves the machine word is for the fold.
                (Some(None), Some(weight)) => {
                    positions.extract_if(|_, &mut at| at == groups.len()).for_each(drop);
                    groups.push((((row.0, R::pack([self.universe.pool.decimal(weight)].into_iter())), copies), None));
                }
                (sum, _) if let Some(group) = groups.get_mut(last) => {
                    (group.0.1, group.1) = (group.0.1 + copies, sum.flatten())
                }
                (sum, _) => groups.push(((row, copies), sum.flatten())),
            }
        }
        let mut out = Vec::with_capacity(groups.len());
        for (((key, value), copies), sum) in groups {
            let Some(sum) = sum else {
                out.push(((key, value), copies));
                continue;
            };
            out.extend((copies != 1).then(|| ((key.clone(), R::pack([Value::ZERO].into_iter())), copies - 1)));
            out.push(((key, R::pack([self.universe.pool.decimal(sum)].into_iter())), 1));
        }
        out
    }

    pub fn map<R: Row>(&mut self, updates: &[Update<R>]) -> Vec<Update<R>> {
        let mut out = Vec::with_capacity(updates.len());
        for ((key, value), copies) in updates {
            if !self.should_continue() {
                break;
            }
            self.run([key, value], *copies, &mut out);
        }
        self.finish(out)
    }

    /// Returns how many rows to pass on at a time.
    pub fn chunk(&self) -> usize {
        self.universe.tuning.chunk
    }

    /// Returns whether the round goes on, and reports to the budget when that is due.
    #[inline]
    pub fn should_continue(&mut self) -> bool {
        if self.made + self.tested / TESTS_PER_ROW >= REPORT_INTERVAL {
            self.report();
        }
        !self.signals.is_halted()
    }

    /// Reports the rows made so far. Once every row is reported, whether the budget suffices does not depend on how the
    /// workers shared them.
    pub fn report(&mut self) {
        spend(&self.signals, &mut self.made, self.tested / TESTS_PER_ROW, self.origin);
        self.tested %= TESTS_PER_ROW;
    }
}

fn spend(signals: &Signals, made: &mut u64, other: u64, origin: Option<Span>) -> bool {
    activity::work_for(origin.filter(|_| *made > 0));
    signals.spend(std::mem::take(made), other)
}

#[inline(always)]
fn pack<R: Row>(columns: &[Vec<usize>; 2], widths: [usize; 2], registers: &[Value]) -> (R, R) {
    let row = |side: usize| {
        let width = if R::WIDTH <= WORD { R::WIDTH } else { widths[side] };
        R::pack(columns[side][..width].iter().map(|&register| registers[register]))
    };
    (row(0), row(1))
}
