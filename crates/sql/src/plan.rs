//! Relational algebra over bags, with every name resolved and every conversion spelt out.

use certes_base::Span;
use certes_base::value::{Comparison, Direction, Function, Number, Operator};

use crate::types::Type;

/// Names one column of one operator. A subquery reads the columns around it by their ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColumnId(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub ty: Type,
    pub node: Box<Node>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Column(ColumnId),
    Null,
    Number(Number),
    Text(String),
    /// It is NULL if an operand is, or if the operator has no result.
    Call(Operator, [Expr; 2]),
    Abs(Expr),
    Compare(Comparison, [Expr; 2]),
    Not(Expr),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// Whether it is NULL in the completion, where no cell is missing.
    HasNoValue(Expr),
    /// SQL's `IS NULL`, which also holds for a stored cell that is missing.
    IsNull(Expr),
    IsTrue(Expr),
    /// The value of the first pair whose condition is true, or else NULL.
    Case(Vec<[Expr; 2]>),
    /// The three-valued disjunction of a condition over some rows.
    Any(Plan, Expr),
    /// The value in the only row, or NULL if there is none.
    Subquery(Plan, Expr, Span),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reducer {
    Count,
    Sum,
    Average,
    Extreme(Direction),
}

/// An aggregate of the values that are not NULL.
#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    pub reducer: Reducer,
    pub argument: Expr,
    pub is_distinct: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SortKey {
    pub expr: Expr,
    pub is_descending: bool,
    pub has_nulls_first: bool,
}

/// `ORDER BY`, `OFFSET` and `LIMIT`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Window {
    pub order: Vec<SortKey>,
    pub offset: u64,
    pub limit: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Plan {
    /// One row without columns.
    Unit,
    /// A table of the schema, with an id for each of its columns.
    Scan(usize, Vec<ColumnId>),
    /// A join, with whether it keeps the unmatched rows of each side.
    Join(Box<[Plan; 2]>, Expr, [bool; 2]),
    Filter(Box<Plan>, Expr),
    Extend(Box<Plan>, Vec<(ColumnId, Expr)>),
    /// Without keys there is one group, even if there is no row.
    Group(Box<Plan>, Vec<(ColumnId, Expr)>, Vec<(ColumnId, Aggregate)>),
    Union(Vec<Plan>),
    /// Pairs each row of the second side with at most one equal row of the first. It keeps the rows of the first that
    /// are paired (`true`), or those that are not.
    Paired(Box<[(Plan, Vec<Expr>); 2]>, bool),
    Limit(Box<Plan>, Window),
    /// The rows of a recursive `WITH` block, with an id for each column.
    Recursive(Box<Recursion>, Vec<ColumnId>),
    /// The rows that the innermost recursive block has so far.
    Previous(Vec<ColumnId>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Recursion {
    /// The first rows, and those that follow from one row, each with its values.
    pub parts: [(Plan, Vec<Expr>); 2],
    pub keeps_duplicates: bool,
    pub span: Span,
}

impl Window {
    pub fn keeps_all(&self) -> bool {
        self.offset == 0 && self.limit.is_none()
    }
}

impl Expr {
    pub fn new(ty: Type, node: Node) -> Expr {
        Expr { ty, node: Box::new(node) }
    }

    pub fn condition(node: Node) -> Expr {
        Expr::new(Type::Boolean, node)
    }

    pub fn truth(holds: bool) -> Expr {
        Expr::condition(if holds { Node::And(Vec::new()) } else { Node::Or(Vec::new()) })
    }

    pub fn integer(n: i64) -> Expr {
        Expr::new(Type::Integer, Node::Number(n.into()))
    }

    pub fn text(text: &str) -> Expr {
        Expr::new(Type::Text, Node::Text(text.to_owned()))
    }

    /// Returns the same value under another type.
    pub fn typed(self, ty: Type) -> Expr {
        Expr { ty, ..self }
    }

    /// Applies an operator. The result has the type of the first operand.
    pub fn with(self, operator: Operator, other: Expr) -> Expr {
        Expr::new(self.ty, Node::Call(operator, [self, other]))
    }

    pub fn call(self, function: Function, other: Expr, ty: Type) -> Expr {
        self.with(Operator::Function(function), other).typed(ty)
    }

    pub fn apply(self, function: Function, ty: Type) -> Expr {
        self.call(function, Expr::integer(0), ty)
    }

    pub fn compare(self, comparison: Comparison, other: Expr) -> Expr {
        Expr::condition(Node::Compare(comparison, [self, other]))
    }

    pub fn signed(self, holds: bool) -> Expr {
        if holds { self } else { Expr::condition(Node::Not(self)) }
    }

    pub fn has_value(&self) -> Expr {
        Expr::condition(Node::HasNoValue(self.clone())).signed(false)
    }

    /// Returns `then` where this condition is true, and `otherwise` elsewhere.
    pub fn choose(self, then: Expr, otherwise: Expr) -> Expr {
        Expr::new(otherwise.ty, Node::Case(vec![[self, then], [Expr::truth(true), otherwise]]))
    }

    /// Returns `IS NOT DISTINCT FROM`.
    pub fn same(self, other: Expr) -> Expr {
        let are_null =
            Expr::condition(Node::And(vec![self.has_value().signed(false), other.has_value().signed(false)]));
        let are_equal = Expr::condition(Node::IsTrue(self.compare(Comparison::Equal, other)));
        Expr::condition(Node::Or(vec![are_equal, are_null]))
    }
}
