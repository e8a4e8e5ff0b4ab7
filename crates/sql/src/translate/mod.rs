//! Translates a plan to formulas and terms.
//!
//! A relation is a union of [`Branch`]es. Each tuple of a branch's variables that satisfies its condition is one row,
//! so equal rows stay apart. A value is a list of exclusive [`Cases`], and is NULL where none applies. In each
//! completion of the data, that gives the rows that SQL gives.
//!
//! Where the logic has no finite way to say something, such as the length of a text that is missing, the translation
//! puts a new symbol about which nothing is known. Propagation reads a query upwards, and each instance on its own, so
//! one such symbol stands for a separate unknown in each row. That does not hold for a sentence, which may have none.

mod group;
mod recursion;
mod relation;
mod scalar;

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::{self, Comparison, Operator, Value};
use certes_base::{Diagnostic, Span};
use certes_data::Target;
use certes_lang::logic::{
    Formula, Interpretation, Knowledge, Output, PartMut, Problem, Symbol, SymbolId, Term, TypeId, Variable,
};

use crate::knowledge::{Symbols, has_missing};
use crate::plan::{ColumnId, Expr, Node, Plan};
use crate::schema::{Schema, Table};
use crate::text::too_large;
use crate::types::Type;

pub type Translated<T> = Result<T, Diagnostic>;

#[derive(Clone)]
pub struct Cases {
    pub ty: Type,
    /// Each term has a value wherever its guard holds.
    pub cases: Vec<(Formula, Term)>,
    /// Whether it may be that no guard holds.
    pub is_nullable: bool,
    /// Where it is a stored cell that is missing.
    missing: Formula,
}

#[derive(Clone)]
pub struct Branch {
    pub variables: Vec<Variable>,
    pub condition: Formula,
    /// The values in scope, those of the queries around it included. Any other column is NULL.
    row: HashMap<ColumnId, Rc<Cases>>,
    /// The variables of the queries around it, and their condition.
    context: Rc<(Vec<Variable>, Formula)>,
}

pub struct Translator<'a> {
    pub problem: Problem,
    tables: &'a [Table],
    enums: &'a [Vec<String>],
    symbols: &'a Symbols,
    /// Whether each NULL means that there is no value, as it does in plain SQL.
    pub is_plain: bool,
    /// For each symbol that is not fully known, a closed one with the rows that are listed for it.
    pub listed: HashMap<SymbolId, SymbolId>,
    /// For each column that the theory narrows, a symbol that also has the missing values which that settles.
    settled: HashMap<SymbolId, SymbolId>,
    /// The predicates of the recursive blocks that read missing values.
    uncertain: Vec<SymbolId>,
    /// Formulas that hold if the subquery at a place has more than one row where it must not.
    pub faults: Vec<(Formula, Span)>,
    /// The predicate of each use of a recursive block, by its first column and by `is_plain`.
    blocks: HashMap<(ColumnId, bool), recursion::Block>,
    /// The recursive block whose rules are being made.
    open_block: Option<recursion::Block>,
    /// The whole query, among the texts of the schema and among those of the problem.
    span: Span,
    problem_span: Span,
    next_variable: u32,
}

impl Cases {
    pub fn of(ty: Type, term: Term) -> Cases {
        Cases::new(ty, vec![(Formula::TRUE, term)], false)
    }

    fn new(ty: Type, mut cases: Vec<(Formula, Term)>, is_nullable: bool) -> Cases {
        cases.retain(|case| case.0 != Formula::FALSE);
        let is_nullable = is_nullable && cases.iter().all(|case| case.0 != Formula::TRUE);
        Cases { ty, cases, is_nullable, missing: Formula::FALSE }
    }

    pub fn has_value(&self) -> Formula {
        if self.is_nullable { Formula::any(self.cases.iter().map(|case| case.0.clone())) } else { Formula::TRUE }
    }

    /// Returns where it has a value that passes a test.
    fn satisfies(&self, mut test: impl FnMut(&Term) -> Formula) -> Formula {
        Formula::any(self.cases.iter().map(|(guard, term)| Formula::all([guard.clone(), test(term)])))
    }
}

impl Branch {
    /// Returns the one row that a query starts from.
    pub fn outermost() -> Branch {
        let context = Rc::new((Vec::new(), Formula::TRUE));
        Branch { variables: Vec::new(), condition: Formula::TRUE, row: HashMap::new(), context }
    }

    /// Returns the one row that a subquery of this branch starts from.
    fn inner(&self) -> Branch {
        let variables = [&self.context.0[..], &self.variables].concat();
        let context = Rc::new((variables, Formula::all([self.context.1.clone(), self.condition.clone()])));
        Branch { row: self.row.clone(), context, ..Branch::outermost() }
    }

    fn filtered(self, condition: Formula) -> Branch {
        Branch { condition: Formula::all([self.condition, condition]), ..self }
    }

    /// Returns where some row satisfies a formula.
    fn exists(&self, formula: Formula) -> Formula {
        exists(&self.variables, Formula::all([self.condition.clone(), formula]))
    }
}

fn exists(variables: &[Variable], body: Formula) -> Formula {
    if variables.is_empty() || body == Formula::FALSE {
        body
    } else {
        Formula::Exists(variables.to_vec(), Box::new(body))
    }
}

/// Returns that a value is between the least and the greatest of some numbers, if a condition says that it is among
/// them.
fn hull(condition: &Expr) -> Option<Expr> {
    let Node::Or(options) = &*condition.node else { return None };
    let equation = |option: &Expr| match &*option.node {
        Node::Compare(Comparison::Equal, [value, other]) if let Node::Number(n) = *other.node => {
            Some((value.clone(), n))
        }
        _ => None,
    };
    let (values, numbers): (Vec<_>, Vec<_>) =
        options.iter().map(equation).collect::<Option<Vec<_>>>()?.into_iter().unzip();
    let value = values.into_iter().all_equal_value().ok()?;
    let [least, most] = [numbers.iter().min()?, numbers.iter().max()?].map(|&n| Expr::new(value.ty, Node::Number(n)));
    Some(Expr::condition(Node::And(vec![
        least.compare(Comparison::AtMost, value.clone()),
        value.compare(Comparison::AtMost, most),
    ])))
}

fn is_defined(term: &Term) -> Formula {
    Formula::equal(term.clone(), term.clone())
}

impl<'a> Translator<'a> {
    pub fn new(
        mut problem: Problem,
        Schema { tables, enums, .. }: &'a Schema,
        symbols: &'a Symbols,
        [span, problem_span]: [Span; 2],
    ) -> Translator<'a> {
        let functions = symbols.columns.values().copied().filter(|&id| has_missing(&problem, id)).sorted_unstable();
        let listed =
            HashMap::from_iter(functions.map(|function| (function, problem.twin(function, Knowledge::Listed))));
        Translator {
            problem,
            tables,
            enums,
            symbols,
            is_plain: false,
            listed,
            settled: HashMap::new(),
            uncertain: Vec::new(),
            faults: Vec::new(),
            blocks: HashMap::new(),
            open_block: None,
            span,
            problem_span,
            next_variable: 0,
        }
    }

    /// Has the formulas hold for missing values in any column.
    pub fn expect_missing_values(&mut self) {
        for function in self.symbols.columns.values().copied().sorted_unstable() {
            self.listed.insert(function, self.problem.twin(function, Knowledge::Listed));
        }
    }

    /// Has the formulas take a value that the theory settles as they take a listed one. Only a query can.
    pub fn use_settled_values(&mut self) {
        let mentioned = self.problem.theory.targets();
        for function in
            self.listed.keys().copied().sorted_unstable().filter(|&id| mentioned.contains(&Target::Symbol(id)))
        {
            self.settled.insert(function, self.problem.twin(function, Knowledge::Settled));
        }
    }

    pub fn variable(&mut self, name: &str, ty: TypeId) -> Variable {
        self.next_variable += 1;
        Variable { id: self.next_variable, ty, name: name.into() }
    }

    /// Returns an id above those of all its variables.
    pub fn unused_id(&self) -> u32 {
        self.next_variable + 1
    }

    /// Adds a proposition, or a constant of a type, about which nothing is known.
    fn unknown(&mut self, ty: Option<TypeId>) -> SymbolId {
        let name = format!("#any{}", self.problem.vocabulary.symbols.len());
        let output = ty.map(|ty| Output { ty, partial: false });
        let symbol = Symbol { label: name.clone(), name, span: None, args: Vec::new(), output };
        let width = symbol.width();
        let id = self.problem.introduce(symbol, Interpretation::unknown(width));
        let mut listed = self.problem.vocabulary[id].clone();
        (listed.name, listed.label) = (format!("{}#listed", listed.name), format!("{}#listed", listed.label));
        listed.output.iter_mut().for_each(|output| output.partial = true);
        let listed = self.problem.introduce(listed, Interpretation::Closed(Arc::new(value::Table::new(width))));
        self.listed.insert(id, listed);
        id
    }

    fn any_value(&mut self, ty: Type) -> Term {
        let value = Term::Apply(self.unknown(Some(ty.logical())), Vec::new());
        if let Type::Enum(position) = ty { self.cyclic(value, 0, self.enums[position].len() as i64) } else { value }
    }

    /// Maps an integer to one of so many from the least on.
    fn cyclic(&self, term: Term, least: i64, count: i64) -> Term {
        let rest = Term::Arithmetic(Operator::Remainder, Box::new([term, self.integer(count)]));
        Term::Arithmetic(Operator::Add, Box::new([rest, self.integer(least)]))
    }

    fn any_truth(&mut self) -> Formula {
        Formula::Atom(self.unknown(None), Vec::new())
    }

    fn has_unknown_symbol(&self, formula: &Formula) -> bool {
        formula.symbols().iter().any(|&id| self.problem.vocabulary[id].args.is_empty())
    }

    pub fn is_known(&self, symbols: &[SymbolId]) -> bool {
        symbols.iter().all(|symbol| !self.listed.contains_key(symbol) && !self.uncertain.contains(symbol))
    }

    /// Such a block has no naive evaluation.
    fn reads_uncertain_block(&self, symbols: &[SymbolId]) -> bool {
        symbols.iter().any(|symbol| self.uncertain.contains(symbol))
    }

    fn list(&self, part: PartMut<'_>) {
        if let PartMut::Term(Term::Apply(symbol, _)) | PartMut::Formula(Formula::Atom(symbol, _)) = part {
            // A recursive block is a definition, and so part of the theory.
            let settled = self.settled.get(symbol).filter(|_| !self.is_plain && self.open_block.is_none());
            *symbol = settled.or(self.listed.get(symbol)).copied().unwrap_or(*symbol);
        }
    }

    /// Returns where a column's cell in a row is in the data.
    fn is_stored(&self, function: SymbolId, row: &Variable) -> Formula {
        self.listed.get(&function).map_or(Formula::TRUE, |&listed| is_defined(&Term::Apply(listed, vec![row.into()])))
    }

    /// Returns the naive evaluation of a term, in which a missing cell has no value. It is known, and may be undefined.
    pub fn naive(&self, term: &Term) -> Term {
        let mut term = term.clone();
        term.visit_mut(&mut |part| self.list(part));
        term
    }

    fn naive_formula(&self, formula: &Formula) -> Formula {
        let mut formula = formula.clone();
        formula.visit_mut(&mut |part| self.list(part));
        formula
    }

    /// Returns a formula under which a term equals its naive evaluation. Without aggregates, it is known.
    pub fn agrees(&self, term: &Term) -> Formula {
        match self.naive(term) {
            _ if self.reads_uncertain_block(&term.symbols()) => Formula::FALSE,
            naive if naive == *term => Formula::TRUE,
            naive if term.has_aggregate() => Formula::equal(term.clone(), naive),
            naive => is_defined(&naive),
        }
    }

    pub fn too_large(&self, what: &str) -> Diagnostic {
        too_large(what, self.span)
    }

    /// Returns the sentences that say that no row fails a constraint. A part that needs an unknown symbol is taken to
    /// pass.
    pub fn constraint(&mut self, scan: &Plan, condition: &Expr) -> Translated<Vec<Formula>> {
        if let Node::And(parts) = &*condition.node {
            return Ok(parts.iter().map(|part| self.constraint(scan, part)).collect::<Translated<Vec<_>>>()?.concat());
        }
        let mut sentences = hull(condition).map_or(Ok(Vec::new()), |hull| self.constraint(scan, &hull))?;
        for rows in self.relation(scan, &Branch::outermost())? {
            let [_, fails] = self.condition(condition, &rows)?;
            let fails = self.without_unknown_symbols(fails, true);
            if fails != Formula::FALSE {
                sentences.push(Formula::Forall(rows.variables, Box::new(fails.negated())).renumbered(0));
            }
        }
        Ok(sentences)
    }

    /// Returns a formula without unknown symbols that implies this one if `is_positive`, and else follows from it.
    fn without_unknown_symbols(&self, formula: Formula, is_positive: bool) -> Formula {
        let each = |parts: Vec<Formula>| parts.into_iter().map(|part| self.without_unknown_symbols(part, is_positive));
        match formula {
            _ if !self.has_unknown_symbol(&formula) => formula,
            Formula::And(parts) => Formula::all(each(parts)),
            Formula::Or(parts) => Formula::any(each(parts)),
            Formula::Not(inner) => self.without_unknown_symbols(*inner, !is_positive).negated(),
            _ if is_positive => Formula::FALSE,
            _ => Formula::TRUE,
        }
    }

    fn integer(&self, n: i64) -> Term {
        Term::Element(self.problem.pool.integer(n))
    }

    /// Returns some value of a type, to stand where there is none.
    fn placeholder(&self, ty: Type) -> Term {
        Term::Element(if ty.logical() == TypeId::STRING { self.problem.pool.text("") } else { Value::ZERO })
    }
}
