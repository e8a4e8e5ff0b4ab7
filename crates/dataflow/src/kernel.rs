//! The work on one row between two stateful operators: tests, arithmetic and the new key, fused into one pass.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use certes_base::value::{Run, Value};
use certes_rules::{Expr, Limits, Literal, Printer, SortId, Universe, Var};

use crate::signals::Cause;

/// No formula is taken to confine a variable to more values than this.
const MAX_WALK: u128 = 100_000_000;

/// A program for one row. A variable's id is a register. The incoming columns fill the first registers, and each
/// binding the next.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Kernel {
    /// The lengths of the incoming key, of its value, and of the second value of a join.
    pub incoming: [usize; 3],
    pub instructions: Vec<Instruction>,
    pub key: Vec<Expr>,
    pub value: Vec<Expr>,
    /// Whether it negates the multiplicities of its rows, as for the matches of an antijoin.
    pub negated: bool,
    /// How it adds up the rows of one chunk that have the same key, in a single run.
    pub combiner: Option<Combiner>,
}

/// A partial aggregation ahead of a fold, which spares sorting and exchanging the rows of large groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Combiner {
    /// Adds up the copies of equal rows.
    Copies,
    /// Adds up the one value, which may be any expression. A row of zeros makes up the number of copies.
    Sum,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Instruction {
    /// Drops the row unless the literal holds. The literal is never an atom.
    Filter(Literal),
    /// Puts a value in the next register, and drops the row if the expression is undefined.
    Bind(Expr),
    /// Makes a row for each element within the limits. The name is the variable's.
    Walk { sort: SortId, limits: Limits, name: Value },
}

impl Kernel {
    pub fn registers(&self) -> usize {
        let bindings = self.instructions.iter().filter(|instruction| !matches!(instruction, Instruction::Filter(_)));
        self.incoming.iter().sum::<usize>() + bindings.count()
    }

    pub fn is_identity(&self) -> bool {
        let columns = (0..self.registers()).map(|register| Expr::Var(Var::numbered(register, None)));
        !self.negated
            && self.combiner.is_none()
            && self.instructions.is_empty()
            && self.key.len() == self.incoming[0]
            && self.key.iter().chain(&self.value).cloned().eq(columns)
    }

    pub fn describe(&self, universe: &Universe) -> String {
        let printer = Printer::for_registers(universe);
        let mut next = 0..;
        let mut registers =
            |count: usize| next.by_ref().take(count).map(|r| format!("r{r}")).collect::<Vec<_>>().join(" ");
        let mut parts =
            vec![format!("({} | {})", registers(self.incoming[0]), registers(self.incoming[1] + self.incoming[2]))];
        parts.extend(self.instructions.iter().map(|instruction| match instruction {
            Instruction::Filter(literal) => format!("if {}", printer.literal(literal)),
            Instruction::Bind(expr) => format!("let {} = {}", registers(1), printer.expr(expr)),
            Instruction::Walk { sort, limits, .. } => {
                let ends = [("from", &limits.lower), ("to", &limits.upper)];
                let ends = ends.iter().filter(|(_, ends)| !ends.is_empty());
                let ends: String = ends.map(|(word, ends)| format!(" {word} {}", printer.exprs(ends))).collect();
                format!("for {} in {}{ends}", registers(1), universe[*sort].name)
            }
        }));
        let arrow = if self.negated { "=> minus" } else { "=>" };
        let [key, value] = [&self.key, &self.value].map(|exprs| printer.exprs(exprs).replace(", ", " "));
        let combined = if self.combiner.is_some() { " combined" } else { "" };
        format!("{} {arrow} ({key} | {value}){combined}", parts.join(" "))
    }
}

/// Calls `emit` with the registers of each outgoing row, until that returns false or there is a cause to stop. `next`
/// is the register of the first binding.
pub fn execute(
    instructions: &[Instruction],
    mut next: usize,
    universe: &Universe,
    registers: &mut [Value],
    emit: &mut dyn FnMut(&[Value]) -> bool,
) -> Result<(), Option<Cause>> {
    for (position, instruction) in instructions.iter().enumerate() {
        match instruction {
            Instruction::Filter(literal) => {
                if literal.test.passes(universe, registers).map_err(Cause::from)? != literal.holds {
                    return Ok(());
                }
            }
            Instruction::Bind(expr) => {
                let Some(value) = expr.evaluate(universe, registers).map_err(Cause::from)? else { return Ok(()) };
                registers[next] = value;
                next += 1;
            }
            Instruction::Walk { sort, limits, name } => {
                let window = window(limits, universe, registers)?;
                if !universe[*sort].is_walkable()
                    && universe[*sort].runs(window).iter().map(|run| run.size()).sum::<u128>() > MAX_WALK
                {
                    return Err(Some(Cause::TooMany { variable: *name }));
                }
                let walked = universe.walk(*sort, window, |value| {
                    registers[next] = value;
                    let result = execute(&instructions[position + 1..], next + 1, universe, registers, emit);
                    result.err().map_or(ControlFlow::Continue(()), ControlFlow::Break)
                });
                return walked.break_value().map_or(Ok(()), Err);
            }
        }
    }
    emit(registers).then_some(()).ok_or(None)
}

/// Returns the integers that the limits allow for this row.
fn window(limits: &Limits, universe: &Universe, registers: &[Value]) -> Result<Run, Cause> {
    let integer = |expr: &Expr| -> Result<Option<i64>, Cause> {
        Ok(expr.evaluate(universe, registers)?.and_then(|value| match value {
            Value::NEG_INFINITY => Some(i64::MIN),
            Value::INFINITY => Some(i64::MAX),
            _ => Some(universe.pool.as_number(value)?.floor().clamp(i64::MIN.into(), i64::MAX.into()) as i64),
        }))
    };
    let mut window = Run { from: i64::MIN, to: i64::MAX };
    for limit in &limits.lower {
        window.from = window.from.max(integer(limit)?.unwrap_or(i64::MIN));
    }
    for limit in &limits.upper {
        window.to = window.to.min(integer(limit)?.unwrap_or(i64::MAX));
    }
    Ok(window)
}
