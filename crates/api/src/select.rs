//! `SELECT` statements over tables with missing values.

use certes_base::Error;
pub use certes_base::value::Number;
use certes_solve::options::Options;
pub use certes_sql::{Answer, Cell, Datum, Row};
use certes_sql::{Database, Form, Tables};

use crate::knowledge_base::KnowledgeBase;
use crate::loader::Loader;

impl Loader {
    /// Adds `CREATE TABLE` statements, which give tables their types and their constraints. Messages call them
    /// by `name`.
    pub fn schema(mut self, name: impl Into<String>, statements: impl Into<String>) -> Loader {
        self.declarations.schemas.push((name.into(), statements.into()));
        self
    }

    /// Adds a `CHECK` constraint, as `TABLE: CONDITION`.
    pub fn constraint(mut self, check: impl Into<String>) -> Loader {
        self.declarations.checks.push(check.into());
        self
    }

    #[doc(hidden)]
    pub fn database(&self) -> Database<'_> {
        Database { request: &self.request, declarations: &self.declarations }
    }

    /// Answers a `SELECT` statement, and reads only the columns that it needs. The theories of any files narrow the
    /// answer.
    ///
    /// # Errors
    ///
    /// If the statement is malformed or not supported, or a table cannot be read.
    pub fn select(&self, query: &str, options: &Options) -> Result<Answer, Error> {
        Ok(self
            .database()
            .select(query, Form::Whole, || options.clone())?
            .expect("outside a cluster there is an answer"))
    }

    /// Prints the knowledge base that the tables get when there is no file.
    ///
    /// # Errors
    ///
    /// If a table cannot be read, or a schema or a constraint is malformed.
    pub fn describe(&self) -> Result<String, Error> {
        self.database().describe()
    }
}

impl KnowledgeBase {
    /// Answers a `SELECT` statement on the tables, which are those that it holds as [`Loader::describe`] says.
    ///
    /// # Errors
    ///
    /// As [`Loader::select`].
    pub fn select(&self, query: &str, options: &Options) -> Result<Answer, Error> {
        let mut answer =
            Tables { layout: &self.layout, input: &self.input, origin: &self.origin }.select(query, options)?;
        answer.doubted = self.doubted();
        Ok(answer)
    }
}
