//! The outputs that show an inconsistency, and what to say about their rows.

use certes_base::value::Value;
use certes_base::{Diagnostic, Span};
use certes_lang::logic::SymbolId;
use certes_rules::cond::Cond;
use certes_rules::{Expr, Kind, RelationId, Var};

use crate::lower::Lowering;

/// A relation that has no row while the input has a model.
pub struct ConflictSite {
    pub relation: RelationId,
    pub span: Option<Span>,
    pub subject: Subject,
    /// The names of its columns, if they are a sentence's variables.
    pub variables: Vec<Value>,
    /// The words that say what is wrong with the subject.
    pub complaint: &'static str,
}

/// What a row stands for, in the user's terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Row(SymbolId),
    /// A function at these arguments.
    Application(SymbolId),
    /// A row of a symbol with missing values, as the theory derives it.
    Shadow(SymbolId),
    /// Some missing value of this symbol.
    Missing(SymbolId),
    /// An instance of the sentence.
    Sentence,
}

impl ConflictSite {
    pub const VIOLATED: &str = "cannot hold";
    pub(crate) const NO_ELEMENT: &str = "can be no element";
}

impl Subject {
    /// Returns the subject for the arguments of the function whose rows this subject stands for.
    pub(crate) fn application(self) -> Subject {
        if let Subject::Row(symbol) = self { Subject::Application(symbol) } else { self }
    }
}

/// The conflict sites of a program, in the order in which they were added.
#[derive(Default)]
pub struct ConflictSites(pub Vec<ConflictSite>);

impl ConflictSites {
    /// Adds a site that says that there is no model if `cond` holds for some `columns`.
    pub fn forbid(
        &mut self,
        lower: &mut Lowering,
        subject: Subject,
        complaint: &'static str,
        columns: &[Var],
        cond: Cond,
    ) -> Result<(), Diagnostic> {
        if cond.is_false() {
            return Ok(());
        }
        let name = format!("conflict{}", self.0.len() + 1);
        let relation = lower.declare(name, columns.iter().map(|var| var.sort).collect(), Kind::View);
        let variables = columns.iter().filter(|_| subject == Subject::Sentence).map(|var| var.name).collect();
        self.0.push(ConflictSite { relation, span: lower.origin, subject, variables, complaint });
        let head: Vec<Expr> = columns.iter().map(Expr::from).collect();
        lower.derive(relation, &head, cond)
    }
}
